//! The settings that a note tracker needs.

use serde::Deserialize;

use super::model::NoteModel;
use crate::{LOWEST_NOTE, decode};

/// One timing's thresholds for notes' ends and the pedal.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Thresholds {
    /// A note ends when the note model's probability that it is silent exceeds this.
    pub silent: f32,
    /// A key is released when the note model's probability that it is up exceeds this.
    pub released: f32,
    /// The pedal is pressed when the acoustic model's probability that it is down exceeds this.
    pub press: f32,
    /// The pedal is lifted when this share of the notes that it holds are silent, if the acoustic
    /// model is sure that it is up.
    pub lift_if_up: f32,
    /// The share that lifts the pedal if the acoustic model is sure that it is down.
    pub lift_if_down: f32,
}

impl Thresholds {
    /// The thresholds for a bare model. They were tuned for the first model on contract 2.
    pub const DEFAULT: Self =
        Self { silent: 0.5, released: 0.55, press: 0.4, lift_if_up: 0.45, lift_if_down: 0.75 };
}

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub decode: decode::Options<'a>,
    pub model: Option<&'a NoteModel>,
    pub thresholds: Thresholds,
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

impl Options<'_> {
    /// Returns `None` if the key is outside the range, or is transposed out of MIDI's.
    pub fn midi_note(&self, key: usize) -> Option<u8> {
        let played = LOWEST_NOTE + key as u8;
        let in_range = (self.lowest_note..=self.highest_note).contains(&played);
        played.checked_add_signed(self.transpose).filter(|note| in_range && *note <= 127)
    }
}
