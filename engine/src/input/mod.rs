//! Converts interleaved samples at any rate into hops of clean mono audio at 16 kHz, and keeps a
//! clock that maps frames back to input samples. It uses only `shared`.

mod clock;
mod downmix;
mod resample;

use std::slice::ChunksExact;

pub use clock::Clock;
pub use downmix::Downmix;
use resample::Resampler;

use crate::Error;
use crate::shared::{Hop, limits};

pub struct Input {
    channels: usize,
    downmix: Downmix,
    resampler: Resampler,
    clock: Clock,
}

impl Input {
    pub fn new(sample_rate: u32, channels: usize) -> Result<Self, Error> {
        limits::check_format(sample_rate, channels)?;
        Ok(Self {
            channels,
            downmix: Downmix::new(sample_rate, channels),
            resampler: Resampler::new(sample_rate),
            clock: Clock::new(sample_rate),
        })
    }

    /// Resets the state, as at the start of a stream.
    pub fn clear(&mut self) {
        self.downmix.clear();
        self.resampler.clear();
        self.clock.samples = 0;
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn samples_to_next_hop(&self) -> u64 {
        self.resampler.samples_to_next_hop()
    }

    /// Splits a block into samples for `push`, each with a value for every channel.
    pub fn split<'a>(&self, interleaved: &'a [f32]) -> Result<ChunksExact<'a, f32>, Error> {
        let (values, channels) = (interleaved.len(), self.channels);
        if values.is_multiple_of(channels) {
            return Ok(interleaved.chunks_exact(channels));
        }
        Err(Error::Unsupported(format!("{values} values do not divide among {channels} channels")))
    }

    /// Takes a value for each channel, and returns a hop when one is complete. `only_channel`
    /// selects one channel in place of the mix.
    pub fn push(&mut self, sample: &[f32], only_channel: Option<usize>) -> Option<Hop> {
        self.clock.samples += 1;
        self.resampler.push(self.downmix.mix(sample, only_channel))
    }
}
