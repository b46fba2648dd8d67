//! The file of an acoustic model: a shipped one, or a user's own.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::convnet::ConvNet;
use super::fixed_point::{self, FixedPointNet};
use super::session::SessionNet;
use crate::Error;
use crate::shared::whole_file::read_whole;

static PIANO: Embedded = Embedded::new(include_bytes!("../../../models/convnet.onnx"));
const LARGEST_BYTES: u64 = 1 << 30;

/// An acoustic model that meets the contract in `models/README.md`. Clones share its weights.
#[derive(Clone)]
pub struct Model(Origin);

#[derive(Clone)]
enum Origin {
    Embedded(&'static Embedded),
    Opened { bytes: Arc<[u8]>, has_touch: bool },
}

/// A shipped model. It is loaded only when it is needed.
pub struct Embedded {
    bytes: &'static [u8],
    has_touch: OnceLock<bool>,
    /// Every instance of the plugin runs a clone, so one copy of the weights fills the cache.
    fixed_point: OnceLock<Option<FixedPointNet>>,
}

impl Embedded {
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self { bytes, has_touch: OnceLock::new(), fixed_point: OnceLock::new() }
    }
}

impl Model {
    /// Loads an ONNX file and tries it out. The error names what does not meet the contract.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = read_whole(path, LARGEST_BYTES, "a model")?;
        let net = SessionNet::new(&bytes).map_err(|error| match error {
            Error::Model(_) => Error::file(path, error),
            _ => error,
        })?;
        Ok(Self(Origin::Opened { bytes: bytes.into(), has_touch: net.has_touch() }))
    }

    pub(crate) fn piano() -> Self {
        Self::embedded(&PIANO)
    }

    pub(crate) fn embedded(model: &'static Embedded) -> Self {
        Self(Origin::Embedded(model))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.0 {
            Origin::Embedded(model) => model.bytes,
            Origin::Opened { bytes, .. } => bytes,
        }
    }

    /// Loads the model in fixed point where the file and the CPU allow it, and otherwise in ONNX
    /// Runtime.
    pub(crate) fn load(&self) -> Result<Box<dyn ConvNet>, Error> {
        let read = || fixed_point::is_accelerated().then(|| FixedPointNet::read(self.bytes()))?;
        let in_fixed_point = match self.0 {
            Origin::Embedded(model) => model.fixed_point.get_or_init(read).clone(),
            Origin::Opened { .. } => read(),
        };
        Ok(match in_fixed_point {
            Some(net) => Box::new(net),
            None => Box::new(SessionNet::new(self.bytes())?),
        })
    }

    /// Returns whether this is the shipped piano's ConvNet, the only one that the second pass was
    /// trained to correct.
    pub(crate) fn suits_second_pass(&self) -> bool {
        self.bytes() == PIANO.bytes
    }

    /// Returns whether the model has contract 2's outputs for the keys and the pedal.
    pub(crate) fn has_touch(&self) -> Result<bool, Error> {
        match self.0 {
            Origin::Opened { has_touch, .. } => Ok(has_touch),
            Origin::Embedded(Embedded { has_touch, .. }) => match has_touch.get() {
                Some(known) => Ok(*known),
                None => self.load().map(|net| *has_touch.get_or_init(|| net.has_touch())),
            },
        }
    }

    /// Returns whether the two are clones of one model.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self.bytes(), other.bytes())
    }
}
