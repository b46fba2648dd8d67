//! The file of an acoustic model: a shipped one, or a user's own.

use std::path::Path;
use std::sync::Arc;

use super::convnet::ConvNet;
use crate::Error;
use crate::shared::whole_file::read_whole;

static PIANO: &[u8] = include_bytes!("../../../models/convnet.onnx");
const LARGEST_BYTES: u64 = 1 << 30;

/// An acoustic model that meets the contract in `models/README.md`. Clones share its weights.
#[derive(Clone)]
pub struct Model(Bytes);

#[derive(Clone)]
enum Bytes {
    Embedded(&'static [u8]),
    Opened(Arc<[u8]>),
}

impl Model {
    /// Loads an ONNX file and tries it out. The error names what does not meet the contract.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = read_whole(path, LARGEST_BYTES, "a model")?;
        ConvNet::new(&bytes).map_err(|error| match error {
            Error::Model(_) => Error::file(path, error),
            _ => error,
        })?;
        Ok(Self(Bytes::Opened(bytes.into())))
    }

    pub(crate) fn piano() -> Self {
        Self::embedded(PIANO)
    }

    pub(crate) fn embedded(bytes: &'static [u8]) -> Self {
        Self(Bytes::Embedded(bytes))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.0 {
            Bytes::Embedded(bytes) => bytes,
            Bytes::Opened(bytes) => bytes,
        }
    }

    /// Whether the two are clones of one model.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        std::ptr::eq(self.bytes(), other.bytes())
    }
}
