//! Input frames to activations: every stage before the decoders.

use crate::clock::Clock;
use crate::front::HOP;
use crate::front::downmix::Downmix;
use crate::front::resample::Resampler;
use crate::listener::Listener;
use crate::{Error, Settings, Setup};

pub struct Ear {
    pub downmix: Downmix,
    pub resampler: Resampler,
    pub clock: Clock,
    pub listener: Listener,
}

impl Ear {
    pub fn new(
        sample_rate: u32,
        channels: usize,
        settings: &Settings,
        setup: &Setup,
    ) -> Result<Self, Error> {
        crate::settings::check_format(sample_rate, channels)?;
        settings.check()?;
        Ok(Self {
            downmix: Downmix::new(sample_rate, channels),
            resampler: Resampler::new(sample_rate),
            clock: Clock::new(sample_rate),
            listener: Listener::new(settings, setup)?,
        })
    }

    pub fn clear(&mut self) -> Result<(), Error> {
        self.downmix.clear();
        self.resampler.clear();
        self.clock.heard = 0;
        self.listener.clear()
    }

    /// Returns the hop, when the listener has a new frame.
    pub fn push(
        &mut self,
        frame: &[f32],
        only_channel: Option<usize>,
    ) -> Result<Option<[f32; HOP]>, Error> {
        self.clock.heard += 1;
        let hop = self.resampler.push(self.downmix.mix(frame, only_channel));
        hop.map(|hop| self.listener.push(&hop).map(|()| hop)).transpose()
    }
}
