//! What the acoustic model hears in one frame.

use super::KEYS;

/// The model tells onsets apart up to this many frames back.
pub const AGES: usize = 18;
/// The model also judges the frame this many frames back, with the benefit of what followed.
pub const SOUNDING_LAG: usize = 12;

/// One frame. Arrays are by key, from A0.
#[derive(Clone)]
pub struct Activations {
    /// By age: the probability that a note began that many frames ago.
    pub onset: [[f32; KEYS]; AGES],
    /// The probability that the key sounds now, and that it sounded `SOUNDING_LAG` frames ago.
    pub sounding: [[f32; KEYS]; 2],
    /// How loud a note that has just begun was played, in dBFS.
    pub level_db: [f32; KEYS],
    /// The recent peak loudness, in dBFS.
    pub reference_db: f32,
    /// Of this frame's own hop, in dBFS.
    pub loudness_db: f32,
    /// Which part would be playing the key. Each has a MIDI channel, and a piano is part 0.
    pub part: [u8; KEYS],
    /// Aligned skips every third frame, so the model need not be run for it unless Live is on.
    pub is_skipped: bool,
}

impl Activations {
    pub const SILENT: Self = Self {
        onset: [[0.0; KEYS]; AGES],
        sounding: [[0.0; KEYS]; 2],
        level_db: [-100.0; KEYS],
        reference_db: -100.0,
        loudness_db: -100.0,
        part: [0; KEYS],
        is_skipped: false,
    };

    /// Makes this stand for a later frame in which nothing new was heard.
    pub fn age(&mut self, frames: usize) {
        self.onset.rotate_right(frames);
        self.onset[..frames].as_flattened_mut().fill(0.0);
    }
}
