//! Converts between frames and the input's samples.

use super::resample;
use crate::shared::FRAMES_PER_SECOND;

#[derive(Clone, Copy)]
pub struct Clock {
    pub samples_per_frame: f64,
    /// How late the hops are, in input samples.
    pub resampler_delay: u64,
    /// Input samples so far.
    pub samples: u64,
}

impl Clock {
    pub fn new(sample_rate: u32) -> Self {
        Self {
            samples_per_frame: f64::from(sample_rate) / FRAMES_PER_SECOND,
            resampler_delay: resample::delay_samples(sample_rate),
            samples: 0,
        }
    }

    /// Where in the input the sound of a frame position was.
    pub fn sample_at(&self, frame: f64) -> u64 {
        ((frame * self.samples_per_frame) as u64).saturating_sub(self.resampler_delay)
    }
}
