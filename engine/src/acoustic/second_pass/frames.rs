//! Stores the last third of a second of spectra and ConvNet outputs.

use std::collections::VecDeque;

use super::attack::{self, ATTACK_AGES, Attack};
use crate::KEYS;
use crate::acoustic::convnet::STREAMS;
use crate::features::cqt::{BINS, BINS_PER_SEMITONE, PLANES, Spectrum};
use crate::shared::activations::{Activations, CHANNELS};

/// How many of a stream's steps are kept.
pub const STEPS: usize = 11;
/// The farthest that a net looks before an onset, in frames.
const LEAD_IN: usize = 3;
/// The spectrum's floor relative to the reference, as in the ConvNet.
const FLOOR_DB: f32 = -80.0;

/// The ConvNet's outputs for one frame. Pairs are for now and for `SOUNDING_LAG` frames ago.
#[derive(Clone)]
pub struct Outputs {
    pub sounding: [[f32; KEYS]; 2],
    pub key_down: [[f32; KEYS]; 2],
    pub pedal: [f32; 2],
    pub reference_db: f32,
    /// The last layer's channels, for the active keys only. The other keys' channels would hardly
    /// be read.
    channels: Vec<(usize, [f32; CHANNELS])>,
}

impl Outputs {
    const LEAST_ACTIVE: f32 = 0.02;

    fn new(activations: &Activations) -> Self {
        let (struck, sounding) = (attack::struck(activations), activations.sounding);
        let is_active = |key: &usize| {
            struck[*key].max(sounding[0][*key]).max(sounding[1][*key]) > Self::LEAST_ACTIVE
        };
        let layer = activations.channels.as_ref();
        let column = |key| std::array::from_fn(|at| layer.map_or(0.0, |layer| layer[at][key]));
        Self {
            sounding,
            key_down: activations.touch.as_ref().map_or([[0.0; KEYS]; 2], |touch| touch.key_down),
            pedal: activations.pedal(),
            reference_db: activations.reference_db,
            channels: (0..KEYS).filter(is_active).map(|key| (key, column(key))).collect(),
        }
    }

    /// Returns the key's two `sounding` values, and then its two `key_down` values.
    pub fn held(&self, key: usize) -> [f32; 4] {
        [&self.sounding[0], &self.sounding[1], &self.key_down[0], &self.key_down[1]]
            .map(|keys| keys[key])
    }

    /// Returns the last layer's channels for the key, or zeros if it was not active.
    pub fn channels(&self, key: usize) -> [f32; CHANNELS] {
        let found = self.channels.iter().find(|(active, _)| *active == key);
        found.map_or([0.0; CHANNELS], |(_, channels)| *channels)
    }
}

pub struct Frames {
    count: u64,
    /// Lower levels are clamped to this.
    pub floor_db: f32,
    /// The spectra and the outputs are both stored newest first.
    spectra: VecDeque<Box<Spectrum>>,
    outputs: VecDeque<Outputs>,
}

impl Default for Frames {
    fn default() -> Self {
        let silence = Box::new([[f32::MIN; BINS]; PLANES]);
        Self {
            count: 0,
            floor_db: FLOOR_DB,
            spectra: vec![silence; ATTACK_AGES + LEAD_IN].into(),
            outputs: vec![Outputs::new(&Activations::SILENT); STEPS * STREAMS].into(),
        }
    }
}

impl Frames {
    pub fn push(&mut self, spectrum_db: &Spectrum, activations: &Activations) {
        self.advance(spectrum_db, Outputs::new(activations));
    }

    /// Adds a skipped frame. As in the ConvNet, it copies the outputs of the frame before.
    pub fn push_skipped(&mut self, spectrum_db: &Spectrum) {
        self.advance(spectrum_db, self.outputs[0].clone());
    }

    fn advance(&mut self, spectrum_db: &Spectrum, outputs: Outputs) {
        self.spectra.rotate_right(1);
        *self.spectra[0] = *spectrum_db;
        self.floor_db = outputs.reference_db + FLOOR_DB;
        self.outputs.pop_back();
        self.outputs.push_front(outputs);
        self.count += 1;
    }

    /// Returns the newest frame's number.
    pub fn now(&self) -> u64 {
        self.count.saturating_sub(1)
    }

    /// Returns earlier outputs of the newest frame's own stream.
    pub fn steps_ago(&self, steps: usize) -> &Outputs {
        &self.outputs[steps * STREAMS]
    }

    /// Returns the spectrum `frames` after the onset, or the newest one if that is still to come.
    pub fn spectrum(&self, attack: &Attack, frames: isize) -> &Spectrum {
        &self.spectra[attack.age.saturating_add_signed(-frames)]
    }

    /// Returns the level `place` bins from the key's fundamental. It takes the loudest of three
    /// bins, since upper partials lie sharp, and tunings differ.
    pub fn peak_db(&self, plane: &[f32; BINS], key: usize, place: isize) -> f32 {
        let first = (BINS_PER_SEMITONE * key).checked_add_signed(place);
        match first.and_then(|first| plane.get(first..first + BINS_PER_SEMITONE)) {
            Some([below, at, above]) => below.max(*at).max(above.max(self.floor_db)),
            _ => self.floor_db,
        }
    }
}
