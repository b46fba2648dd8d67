//! Frames to input samples, and the delays that each timing is made of.

use crate::decode::aligned::COMMIT_DELAY;
use crate::front::{FRAMES_PER_SECOND, resample};

/// Live's allowance for a note to travel from the worker thread to the host: a block of 128
/// samples at 44.1 kHz. It is part of the engine so that files and the plugin agree.
const LIVE_HAND_OVER_SECONDS: f64 = 0.003;

#[derive(Clone, Copy)]
pub struct Clock {
    samples_per_frame: f64,
    resampler_delay: u64,
    /// Input frames so far.
    pub heard: u64,
}

impl Clock {
    pub fn new(sample_rate: u32) -> Self {
        let resampler_delay = resample::delay_samples(sample_rate);
        Self {
            samples_per_frame: f64::from(sample_rate) / FRAMES_PER_SECOND,
            resampler_delay,
            heard: 0,
        }
    }

    /// Where in the input the sound of a frame position was.
    pub fn sample_at(&self, frame: f64) -> u64 {
        ((frame * self.samples_per_frame) as u64).saturating_sub(self.resampler_delay)
    }

    /// When a note that is decided now can leave.
    pub fn live_sample(&self) -> u64 {
        self.heard + (LIVE_HAND_OVER_SECONDS * FRAMES_PER_SECOND * self.samples_per_frame) as u64
    }

    /// An onset's own frame, the frames until its note is committed, and the resampler with the
    /// two samples that rounding can cost it.
    pub fn aligned_delay_samples(&self) -> u64 {
        ((1 + COMMIT_DELAY) as f64 * self.samples_per_frame).ceil() as u64
            + self.resampler_delay
            + 2
    }
}
