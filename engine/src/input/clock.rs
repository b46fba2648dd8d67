//! Converts between frames and the input's samples.

use super::resample::delay_samples;
use crate::shared::FRAMES_PER_SECOND;

#[derive(Clone, Copy)]
pub struct Clock {
    pub samples_per_frame: f64,
    /// The resampler's delay in input samples.
    pub resampler_delay: u64,
    /// The number of input samples so far.
    pub samples: u64,
}

impl Clock {
    pub fn new(sample_rate: u32) -> Self {
        Self {
            samples_per_frame: f64::from(sample_rate) / FRAMES_PER_SECOND,
            resampler_delay: delay_samples(sample_rate),
            samples: 0,
        }
    }

    /// Returns the input sample of a frame position, corrected for the resampler's delay.
    pub fn sample_at(&self, frame: f64) -> u64 {
        ((frame * self.samples_per_frame) as u64).saturating_sub(self.resampler_delay)
    }
}
