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

type InputCallback = dyn FnMut(&[f32]) + Send;
type OutputCallback = dyn FnMut(&mut [f32]) + Send;

/// A stream's callback, which runs on an audio thread with interleaved samples.
pub enum Callback {
    Input(Box<InputCallback>),
    Output(Box<OutputCallback>),
}

/// An open stream, which runs until it is dropped.
pub struct Stream {
    pub health: Arc<Health>,
    pub _running: Box<dyn Any>,
}

/// Errors are phrases such as "is missing", which the caller appends to the device's name.
pub trait Driver {
    fn is_running(&self) -> bool {
        true
    }
    /// Returns whether a device can be opened at a sample rate other than its own.
    fn takes_other_rates(&self, _: Direction) -> bool {
        true
    }
    fn list(&self, direction: Direction) -> Vec<Device>;
    fn default_device(&self, direction: Direction) -> Option<Device>;
    /// Returns the device's native format, with the supported buffer size nearest to the request.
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
