//! The file of an acoustic model: a shipped one, or a user's own.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::convnet::ConvNet;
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
}

impl Embedded {
    pub const fn new(bytes: &'static [u8]) -> Self {
        Self { bytes, has_touch: OnceLock::new() }
    }
}

impl Model {
    /// Loads an ONNX file and tries it out. The error names what does not meet the contract.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = read_whole(path, LARGEST_BYTES, "a model")?;
        let net = ConvNet::new(&bytes).map_err(|error| match error {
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

    /// Whether it hears keys and the pedal, as contract 2 does.
    pub(crate) fn has_touch(&self) -> Result<bool, Error> {
        match self.0 {
            Origin::Opened { has_touch, .. } => Ok(has_touch),
            Origin::Embedded(Embedded { bytes, has_touch }) => match has_touch.get() {
                Some(known) => Ok(*known),
                None => ConvNet::new(bytes).map(|net| *has_touch.get_or_init(|| net.has_touch())),
            },
        }
    }

    /// Whether the two are clones of one model.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self.bytes(), other.bytes())
    }
}
