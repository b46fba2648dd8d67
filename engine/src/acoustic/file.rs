//! The ONNX file of an acoustic model: a shipped one, or a user's own.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::convnet::ConvNet;
use super::fixed_point::{self, FixedPointNet};
use super::session::SessionNet;
use crate::Error;
use crate::shared::active_key::CHANNELS;

/// What an acoustic model outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outputs {
    /// Onsets, sounding keys and levels.
    Contract1,
    /// Also the keys, the pedal and velocities.
    Contract2,
    /// Also its last layer, which the prior and the note model of its bundle read.
    Bundled,
}

pub struct ConvNetFile {
    bytes: Cow<'static, [u8]>,
    pub outputs: Outputs,
    /// Every instance of the plugin runs a clone, so one copy of the weights fills the cache.
    fixed_point: OnceLock<Option<FixedPointNet>>,
}

impl ConvNetFile {
    /// Wraps a shipped model, without loading it.
    pub const fn embedded(bytes: &'static [u8], outputs: Outputs) -> Self {
        Self { bytes: Cow::Borrowed(bytes), outputs, fixed_point: OnceLock::new() }
    }

    /// Tries a model out. The error names what does not meet the contract.
    pub fn checked(bytes: Vec<u8>, is_bundled: bool) -> Result<Self, Error> {
        let net = SessionNet::new(&bytes)?;
        let suits_bundle =
            net.has_touch() && net.is_interleaved() && net.channels().len() == CHANNELS;
        let outputs = match is_bundled {
            true if suits_bundle => Outputs::Bundled,
            true => {
                return Err(Error::Model(format!(
                    "a bundle's ConvNet must be on contract 2, run as three streams, and output \
                     {CHANNELS} channels; open this file by itself instead"
                )));
            }
            false if net.has_touch() => Outputs::Contract2,
            false => Outputs::Contract1,
        };
        Ok(Self { bytes: bytes.into(), outputs, fixed_point: OnceLock::new() })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Loads the model in fixed point where the file and the CPU allow it, and otherwise in ONNX
    /// Runtime.
    pub fn load(&self) -> Result<Box<dyn ConvNet>, Error> {
        let read = || fixed_point::is_accelerated().then(|| FixedPointNet::read(&self.bytes))?;
        Ok(match self.fixed_point.get_or_init(read) {
            Some(net) => Box::new(net.clone()),
            None => Box::new(SessionNet::new(&self.bytes)?),
        })
    }
}
