//! Input frames to activations: every stage before the decoders.

use crate::Error;
use crate::clock::Clock;
use crate::front::downmix::Downmix;
use crate::front::resample::Resampler;
use crate::listener::Listener;

pub struct Ear {
    pub downmix: Downmix,
    pub resampler: Resampler,
    pub clock: Clock,
    pub listener: Listener,
}

impl Ear {
    pub fn new(sample_rate: u32, channels: usize, tuning_hz: f32) -> Result<Self, Error> {
        Ok(Self {
            downmix: Downmix::new(sample_rate, channels),
            resampler: Resampler::new(sample_rate),
            clock: Clock::new(sample_rate),
            listener: Listener::new(tuning_hz)?,
        })
    }

    pub fn clear(&mut self) -> Result<(), Error> {
        self.downmix.clear();
        self.resampler.clear();
        self.clock.heard = 0;
        self.listener.clear()
    }

    /// Returns whether the listener has a new frame.
    pub fn push(&mut self, frame: &[f32], only_channel: Option<usize>) -> Result<bool, Error> {
        self.clock.heard += 1;
        let hop = self.resampler.push(self.downmix.mix(frame, only_channel));
        hop.map_or(Ok(false), |hop| self.listener.push(&hop).map(|()| true))
    }
}
