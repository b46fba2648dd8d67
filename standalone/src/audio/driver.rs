//! The interface of an audio system that opens its input and its output as separate streams.

use std::any::Any;
use std::sync::Arc;

use super::health::Health;
use crate::choices::Device;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Copy)]
pub struct StreamFormat {
    pub sample_rate: u32,
    pub channels: u16,
    pub buffer_samples: u32,
}

type Hear = dyn FnMut(&[f32]) + Send;
type Fill = dyn FnMut(&mut [f32]) + Send;

/// Each takes interleaved samples, on an audio thread.
pub enum Callback {
    Input(Box<Hear>),
    Output(Box<Fill>),
}

/// Runs until it is dropped.
pub struct Stream {
    pub health: Arc<Health>,
    pub _running: Box<dyn Any>,
}

/// An error goes after the device's name, as in "is busy".
pub trait Driver {
    fn is_running(&self) -> bool {
        true
    }
    /// Whether a device can be opened at another sample rate than its own.
    fn takes_other_rates(&self, _: Direction) -> bool {
        true
    }
    fn list(&self, direction: Direction) -> Vec<Device>;
    fn default_device(&self, direction: Direction) -> Option<Device>;
    /// The device's own, with the nearest buffer size that it allows.
    fn format(
        &self,
        device: &Device,
        direction: Direction,
        buffer_samples: u32,
    ) -> Result<StreamFormat, String>;
    fn open(
        &self,
        device: &Device,
        format: StreamFormat,
        callback: Callback,
    ) -> Result<Stream, String>;
}

pub const MISSING: &str = "is missing";
