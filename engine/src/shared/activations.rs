//! The acoustic model's outputs for one frame.

use std::sync::Arc;

use super::KEYS;
use super::active_key::{ActiveKey, CHANNELS};
use super::encoding::Fixed;
use super::spectrum::Spectrum;
use super::strength::{Curve, Strength};

/// The model estimates onsets in this many of the latest frames.
pub const AGES: usize = 18;
/// The model's lagged outputs describe the frame this many frames back, using what followed it.
pub const SOUNDING_LAG: usize = 12;
/// An interleaved model takes turns among this many streams of frames.
pub const STREAMS: usize = 3;
/// Onsets this many frames apart are one chord.
pub const CHORD_FRAMES: usize = 3;
/// A key is active if its probability of having been struck, or of sounding, is above this.
const LEAST_ACTIVE: f32 = 0.02;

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
    /// The values that only a bundle's prior and note model read.
    pub detail: Option<Detail>,
    /// The keys that are struck or sounding. A bundle's ConvNet gives them in its first stream only,
    /// which Aligned never skips.
    pub active_keys: Option<Arc<[ActiveKey]>>,
    /// The level of the loudest of each key's first partials, in whole dBFS.
    pub partials_db: [i8; KEYS],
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

#[derive(Clone)]
pub struct Detail {
    /// The ConvNet's input.
    pub spectrum_db: Arc<Spectrum>,
    /// The ConvNet's last layer.
    pub channels: Arc<[[f32; KEYS]; CHANNELS]>,
}

impl Activations {
    pub const SILENT: Self = Self {
        onset: [[0.0; KEYS]; AGES],
        sounding: [[0.0; KEYS]; 2],
        level_db: [-100.0; KEYS],
        touch: None,
        detail: None,
        active_keys: None,
        partials_db: [i8::MIN; KEYS],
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

    /// Collects the outputs of the keys that are struck or sounding, if there is `detail`.
    pub fn find_active_keys(&self) -> Option<Arc<[ActiveKey]>> {
        let channels = &self.detail.as_ref()?.channels;
        let is_active = |key: &usize| {
            let struck: f32 = self.onset.iter().map(|keys| keys[*key]).sum();
            struck.max(self.sounding[0][*key]).max(self.sounding[1][*key]) > LEAST_ACTIVE
        };
        let outputs = |key: usize| ActiveKey {
            key: key as u16,
            onset: std::array::from_fn(|age| Fixed::new(self.onset[age][key])),
            sounding: self.sounding.each_ref().map(|keys| Fixed::new(keys[key])),
            key_down: self.key_down(key).map(Fixed::new),
            channels: channels.each_ref().map(|keys| Fixed::new(keys[key])),
        };
        Some((0..KEYS).filter(is_active).map(outputs).collect())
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
        self.active_keys = None;
    }
}
