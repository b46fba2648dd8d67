//! What a transcription can be given from files, beside its settings.

use std::path::Path;
use std::sync::Arc;

use crate::models::convnet::{self, ConvNet};
use crate::{Error, Profile, Settings};

const LARGEST_MODEL_BYTES: u64 = 1 << 30;

/// An acoustic model that meets the contract in `models/README.md`. Clones share its weights.
#[derive(Clone)]
pub struct Model(Arc<[u8]>);

impl Model {
    /// Loads an ONNX file and tries it out. The error names what does not meet the contract.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = crate::files::read_whole(path, LARGEST_MODEL_BYTES, "a model")?;
        ConvNet::new(&bytes).map_err(|error| match error {
            Error::Model(_) => Error::file(path, error),
            _ => error,
        })?;
        Ok(Self(bytes.into()))
    }
}

/// Parts of a method that the benchmarks switch off, to show what each is worth.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Without {
    pub convnet: bool,
    pub loudness: bool,
    pub lstm: bool,
}

/// Start from `Setup::default()`, which is the shipped model and no profile.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Setup {
    /// Takes the place of the shipped ConvNet.
    pub model: Option<Model>,
    /// The piano that is played. An ensemble makes no use of it.
    pub profile: Option<Profile>,
    #[doc(hidden)]
    pub without: Without,
}

pub enum Weights {
    Piano,
    Ensemble,
    Given(Model),
}

impl Weights {
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Piano => convnet::SHIPPED,
            Self::Ensemble => convnet::FOR_ENSEMBLES,
            Self::Given(model) => &model.0,
        }
    }
}

impl PartialEq for Weights {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.bytes(), other.bytes())
    }
}

impl Setup {
    pub(crate) fn weights(&self, settings: &Settings) -> Weights {
        let shipped = if settings.ensemble.is_some() { Weights::Ensemble } else { Weights::Piano };
        self.model.clone().map_or(shipped, Weights::Given)
    }

    pub(crate) fn piano(&self, settings: &Settings) -> Option<&Profile> {
        self.profile.as_ref().filter(|_| settings.ensemble.is_none())
    }

    /// A tuning that the user has set outranks the profile's.
    pub(crate) fn tuning_hz(&self, settings: &Settings) -> f32 {
        let is_unset = settings.tuning_hz == Settings::default().tuning_hz;
        self.piano(settings).filter(|_| is_unset).map_or(settings.tuning_hz, Profile::tuning_hz)
    }
}
