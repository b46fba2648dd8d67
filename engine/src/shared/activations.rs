//! The acoustic model's outputs for one frame.

use std::sync::Arc;

use super::KEYS;
use super::strength::{Curve, Strength};

/// The model estimates onsets in this many of the latest frames.
pub const AGES: usize = 18;
/// The model's lagged outputs describe the frame this many frames back, using what followed it.
pub const SOUNDING_LAG: usize = 12;
/// An `Ending` is for the frame this many frames back.
pub const ENDING_LAG: usize = 21;
/// The width of the shipped ConvNet's last layer.
pub const CHANNELS: usize = 56;

/// One frame's outputs. Arrays are indexed by key, from A0.
#[derive(Clone)]
pub struct Activations {
    /// Row `n` is the probability that a note began `n` frames ago.
    pub onset: [[f32; KEYS]; AGES],
    /// The probability that the key sounds now, and that it sounded `SOUNDING_LAG` frames ago.
    pub sounding: [[f32; KEYS]; 2],
    /// How loud a note that has just begun was played, in dBFS.
    pub level_db: [f32; KEYS],
    /// The outputs that only a model on contract 2 has.
    pub touch: Option<Touch>,
    /// The last layer, if the model is the shipped ConvNet, which the prior was trained on.
    pub channels: Option<Arc<[[f32; KEYS]; CHANNELS]>>,
    /// The level of the loudest of each key's first partials, in whole dBFS.
    pub partials_db: [i8; KEYS],
    /// The endings of the notes that the shipped model's second pass tracks.
    pub endings: [Option<Ending>; KEYS],
    /// The recent peak loudness, in dBFS.
    pub reference_db: f32,
    /// The loudness of this frame's own hop, in dBFS.
    pub loudness_db: f32,
    /// Which part would be playing the key. Each has a MIDI channel, and a piano is part 0.
    pub part: [u8; KEYS],
    /// Aligned skips every third frame, so the model need not be run for it unless Live is on.
    pub is_skipped: bool,
}

/// The model's estimates of the keys and the pedal. Pairs are for now and for `SOUNDING_LAG` frames
/// ago.
#[derive(Clone)]
pub struct Touch {
    /// The probability that the key is down.
    pub key_down: [[f32; KEYS]; 2],
    /// The probability that the sustain pedal is down.
    pub pedal: [f32; 2],
    /// The velocity of a note that has just begun. With `velocity_per_db` it makes a `Strength`.
    pub velocity: [f32; KEYS],
    pub velocity_per_db: f32,
}

/// Whether a note's key has come up, and whether its sound has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ending {
    /// The frames since the note's onset, which distinguish it from other notes on its key.
    pub frames_held: f32,
    pub is_released: bool,
    pub is_silent: bool,
}

impl Activations {
    pub const SILENT: Self = Self {
        onset: [[0.0; KEYS]; AGES],
        sounding: [[0.0; KEYS]; 2],
        level_db: [-100.0; KEYS],
        touch: None,
        channels: None,
        partials_db: [i8::MIN; KEYS],
        endings: [None; KEYS],
        reference_db: -100.0,
        loudness_db: -100.0,
        part: [0; KEYS],
        is_skipped: false,
    };

    pub fn key_down(&self, key: usize) -> [f32; 2] {
        self.touch
            .as_ref()
            .map_or([0.0; 2], |touch| touch.key_down.each_ref().map(|keys| keys[key]))
    }

    pub fn pedal(&self) -> [f32; 2] {
        self.touch.as_ref().map_or([0.0; 2], |touch| touch.pedal)
    }

    pub fn strength(&self, key: usize) -> Option<Strength> {
        let Touch { velocity, velocity_per_db, .. } = self.touch.as_ref()?;
        Some(Strength {
            velocity: velocity[key],
            curve: Curve::Straight { velocity_per_db: *velocity_per_db },
        })
    }

    /// Returns the model's outputs in the contract's order, to compare with the trainer's. The
    /// pedal's two values fill a row each.
    pub fn rows(&self) -> Vec<[f32; KEYS]> {
        let mut rows = [&self.onset[..], &self.sounding, &[self.level_db]].concat();
        if let Some(Touch { key_down, pedal, velocity, .. }) = &self.touch {
            rows.extend([&key_down[..], &pedal.map(|value| [value; KEYS]), &[*velocity]].concat());
        }
        rows
    }

    /// Advances these outputs by `frames` in which there was no new onset.
    pub fn age(&mut self, frames: usize) {
        self.onset.rotate_right(frames);
        self.onset[..frames].as_flattened_mut().fill(0.0);
        self.endings = [None; KEYS];
    }
}
