//! The last third of a second: the spectra, and what the ConvNet made of them.

use std::collections::VecDeque;

use super::attack::{self, ATTACK_AGES, Attack};
use crate::KEYS;
use crate::acoustic::convnet::STREAMS;
use crate::features::cqt::{BINS, BINS_PER_SEMITONE, PLANES, Spectrum};
use crate::shared::activations::Activations;

/// The width of the ConvNet's last layer.
pub const CHANNELS: usize = 56;
/// How many of a stream's steps are kept.
pub const STEPS: usize = 11;
/// The farthest that a net looks before an onset, in frames.
const LEAD_IN: usize = 3;
/// Against the reference, as for the ConvNet.
const FLOOR_DB: f32 = -80.0;

/// One frame's. Pairs are for now and for `SOUNDING_LAG` frames ago.
#[derive(Clone)]
pub struct Outputs {
    pub struck: [f32; KEYS],
    pub sounding: [[f32; KEYS]; 2],
    pub key_down: [[f32; KEYS]; 2],
    pub pedal: [f32; 2],
    pub reference_db: f32,
    /// The last layer's, by key, for the keys that were heard. The others' would hardly be read.
    channels: Vec<(usize, [f32; CHANNELS])>,
}

impl Outputs {
    const LEAST_HEARD: f32 = 0.02;

    fn new(heard: &Activations, channels: &[[f32; KEYS]]) -> Self {
        let (struck, sounding) = (attack::struck(heard), heard.sounding);
        let is_heard = |key: &usize| {
            struck[*key].max(sounding[0][*key]).max(sounding[1][*key]) > Self::LEAST_HEARD
        };
        let column = |key| std::array::from_fn(|at| channels.get(at).map_or(0.0, |row| row[key]));
        Self {
            struck,
            sounding,
            key_down: heard.touch.as_ref().map_or([[0.0; KEYS]; 2], |touch| touch.key_down),
            pedal: heard.pedal(),
            reference_db: heard.reference_db,
            channels: (0..KEYS).filter(is_heard).map(|key| (key, column(key))).collect(),
        }
    }

    /// Sounding, and then key down.
    pub fn held(&self, key: usize) -> [f32; 4] {
        [&self.sounding[0], &self.sounding[1], &self.key_down[0], &self.key_down[1]]
            .map(|keys| keys[key])
    }

    /// Zeros for a key that was not heard.
    pub fn channels(&self, key: usize) -> [f32; CHANNELS] {
        let found = self.channels.iter().find(|(heard, _)| *heard == key);
        found.map_or([0.0; CHANNELS], |(_, channels)| *channels)
    }
}

pub struct Frames {
    count: u64,
    /// Nothing quieter is heard.
    pub floor_db: f32,
    /// Both are newest first.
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
            outputs: vec![Outputs::new(&Activations::SILENT, &[]); STEPS * STREAMS].into(),
        }
    }
}

impl Frames {
    pub fn push(&mut self, spectrum_db: &Spectrum, channels: &[[f32; KEYS]], heard: &Activations) {
        self.advance(spectrum_db, Outputs::new(heard, channels));
    }

    /// As in the ConvNet, the skipped stream takes over the frame before.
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

    /// The newest frame's number.
    pub fn now(&self) -> u64 {
        self.count.saturating_sub(1)
    }

    /// From the newest frame's own stream.
    pub fn steps_ago(&self, steps: usize) -> &Outputs {
        &self.outputs[steps * STREAMS]
    }

    /// This many frames after the onset. One that is yet to come is the newest.
    pub fn spectrum(&self, attack: &Attack, frames: isize) -> &Spectrum {
        &self.spectra[attack.age.saturating_add_signed(-frames)]
    }

    /// At `place` bins from the key's fundamental: the loudest of three bins, since upper partials lie
    /// sharp, and tunings differ.
    pub fn peak_db(&self, plane: &[f32; BINS], key: usize, place: isize) -> f32 {
        let first = (BINS_PER_SEMITONE * key).checked_add_signed(place);
        match first.and_then(|first| plane.get(first..first + BINS_PER_SEMITONE)) {
            Some([below, at, above]) => below.max(*at).max(above.max(self.floor_db)),
            _ => self.floor_db,
        }
    }
}
