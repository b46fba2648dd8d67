//! The settings that a note tracker needs.

use crate::{LOWEST_NOTE, decode};

#[derive(Clone, Copy)]
pub struct Options {
    pub decode: decode::Options,
    /// The range to listen in, as MIDI notes before transposing.
    pub lowest_note: u8,
    pub highest_note: u8,
    pub transpose: i8,
    /// The MIDI channel of each part.
    pub channels: [u8; 16],
    pub shortest_frames: f64,
    pub fixed_velocity: Option<u8>,
    pub velocity_gain_db: f32,
    pub treble_db_per_key: f32,
    pub has_pedal: bool,
    /// Whether every note's sound decays, as a piano's does.
    pub has_decay: bool,
}

impl Options {
    /// Returns `None` if the key is outside the range, or is transposed out of MIDI's.
    pub fn midi_note(&self, key: usize) -> Option<u8> {
        let played = LOWEST_NOTE + key as u8;
        let in_range = (self.lowest_note..=self.highest_note).contains(&played);
        played.checked_add_signed(self.transpose).filter(|note| in_range && *note <= 127)
    }
}
