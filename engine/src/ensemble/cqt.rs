//! The constant-Q transform at 60 bins an octave, in which a player's intonation is a shift.

use crate::features::kernels::{Bank, Kernels, LONGEST_FFT, Transform, apply};
use crate::shared::{HOP, Hop};

pub const BINS_PER_SEMITONE: usize = 5;
/// The bins run from G1 to 7.1 kHz.
pub const BINS: usize = 432;
const LOWEST_NOTE: f64 = 31.0;
const BANK: Bank = Bank { periods: 90.0, shortest: 512, longest: 2048, fall: 400 };

pub struct FineCqt {
    history: Vec<f32>,
    transforms: Vec<Transform>,
    kernels: Kernels,
    pub a4_hz: f32,
}

impl FineCqt {
    pub fn new(a4_hz: f32) -> Self {
        let (mut transforms, mut kernels) = (Transform::all(), Kernels::default());
        for bin in 0..BINS {
            let note = LOWEST_NOTE + bin as f64 / BINS_PER_SEMITONE as f64;
            kernels.push(&BANK, f64::from(a4_hz) * ((note - 69.0) / 12.0).exp2(), &mut transforms);
        }
        Self { history: vec![0.0; LONGEST_FFT], transforms, kernels, a4_hz }
    }

    pub fn clear(&mut self) {
        self.history.fill(0.0);
    }

    pub fn push(&mut self, hop: &Hop) {
        self.history.copy_within(HOP.., 0);
        self.history[LONGEST_FFT - HOP..].copy_from_slice(hop);
    }

    /// Returns the magnitudes at the end of the audio so far.
    pub fn magnitudes(&mut self) -> [f32; BINS] {
        self.transforms.iter_mut().for_each(|transform| transform.run(&self.history));
        let (mut re, mut im) = ([0.0; BINS], [0.0; BINS]);
        apply(&self.kernels, &self.transforms, &mut re, &mut im);
        std::array::from_fn(|bin| (re[bin] * re[bin] + im[bin] * im[bin]).sqrt())
    }
}
