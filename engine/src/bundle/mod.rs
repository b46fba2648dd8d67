//! Loads a *bundle*: a ConvNet, the prior and the note model that were trained on its outputs, and
//! the thresholds that were tuned for the three. A bare ONNX file is a bundle with the shipped
//! prior, no note model and default thresholds. Uses `acoustic`, `decode`, `notes` and `shared`.

mod manifest;

use std::path::Path;
use std::sync::{Arc, LazyLock};

use manifest::Manifest;
use overhear_support::has_extension;

use crate::acoustic::{ConvNetFile, Outputs};
use crate::decode::prior::RnnNade;
use crate::notes::model::NoteModel;
use crate::shared::weights::Weights;
use crate::shared::whole_file::read_whole;
use crate::{Error, Timing, decode, notes};

/// The names of a bundle's files, which lie in one folder.
const MANIFEST: &str = "bundle.json";
const CONVNET: &str = "convnet.onnx";
const PRIOR: &str = "prior.safetensors";
const NOTE_MODEL: &str = "notes.safetensors";
const LARGEST_ONNX_BYTES: u64 = 1 << 30;
const LARGEST_PART_BYTES: u64 = 1 << 24;

/// The thresholds for bare models. Each pair was tuned for the first model on its contract.
const CONTRACT_1: decode::Thresholds =
    decode::Thresholds { aligned: 0.1, live: 2.7, early_slope: 0.7, late_slope: 0.15 };
const CONTRACT_2: decode::Thresholds =
    decode::Thresholds { aligned: -0.6, live: 1.55, early_slope: 0.45, late_slope: 0.2 };

static SHIPPED: LazyLock<Model> = LazyLock::new(|| {
    let convnet = include_bytes!("../../../models/convnet.onnx");
    let manifest = Manifest::parse(include_bytes!("../../../models/bundle.json"));
    Bundle::join(
        ConvNetFile::embedded(convnet, Outputs::Bundled),
        manifest.expect("the shipped manifest is valid"),
        include_bytes!("../../../models/prior.safetensors"),
        include_bytes!("../../../models/notes.safetensors"),
    )
    .map(|bundle| Model(bundle.into()))
    .expect("the shipped bundle is whole")
});

/// A bundle, or a bare acoustic model that meets the contract. `models/README.md` describes both.
/// Clones share its weights.
#[derive(Clone)]
pub struct Model(pub(crate) Arc<Bundle>);

pub(crate) struct Bundle {
    pub convnet: Arc<ConvNetFile>,
    pub prior: Arc<RnnNade>,
    pub note_model: Option<NoteModel>,
    pub onsets: decode::Thresholds,
    aligned: notes::Thresholds,
    live: notes::Thresholds,
}

impl Model {
    /// Loads a bundle's folder or its `bundle.json`, or else an ONNX file, and tries it out. The
    /// error names the file, and what in it does not fit.
    pub fn open(path: &Path) -> Result<Self, Error> {
        if path.is_dir() {
            return Self::open_bundle(&path.join(MANIFEST));
        }
        if has_extension(path, &["json"]) {
            return Self::open_bundle(path);
        }
        let convnet = open_convnet(path, false)?;
        let is_shipped = convnet.bytes() == SHIPPED.0.convnet.bytes();
        Ok(if is_shipped { Self::piano() } else { Self::bare(convnet.into()) })
    }

    pub(crate) fn piano() -> Self {
        SHIPPED.clone()
    }

    pub(crate) fn bare(convnet: Arc<ConvNetFile>) -> Self {
        Self(Arc::new(Bundle {
            onsets: if convnet.outputs == Outputs::Contract1 { CONTRACT_1 } else { CONTRACT_2 },
            convnet,
            prior: SHIPPED.0.prior.clone(),
            note_model: None,
            aligned: notes::Thresholds::DEFAULT,
            live: notes::Thresholds::DEFAULT,
        }))
    }

    /// Returns whether the model has contract 2's outputs for the keys and the pedal.
    pub(crate) fn has_touch(&self) -> bool {
        self.0.convnet.outputs != Outputs::Contract1
    }

    fn open_bundle(path: &Path) -> Result<Self, Error> {
        let manifest = Manifest::parse(&read_whole(path, LARGEST_PART_BYTES, "a bundle")?)
            .map_err(|cause| Error::file(path, cause))?;
        let read = |name| read_whole(&path.with_file_name(name), LARGEST_PART_BYTES, "weights");
        let (prior, note_model) = (read(PRIOR)?, read(NOTE_MODEL)?);
        let convnet = open_convnet(&path.with_file_name(CONVNET), true)?;
        match Bundle::join(convnet, manifest, &prior, &note_model) {
            Ok(bundle) => Ok(Self(bundle.into())),
            Err((MANIFEST, cause)) => Err(Error::file(path, cause)),
            Err((name, cause)) => Err(Error::file(&path.with_file_name(name), cause)),
        }
    }
}

pub fn open_convnet(path: &Path, is_bundled: bool) -> Result<ConvNetFile, Error> {
    let bytes = read_whole(path, LARGEST_ONNX_BYTES, "a model")?;
    ConvNetFile::checked(bytes, is_bundled).map_err(|error| match error {
        Error::Model(_) => Error::file(path, error),
        _ => error,
    })
}

impl Bundle {
    /// Checks that the parts were made for the ConvNet. The error has a part's name, and its fault.
    fn join(
        convnet: ConvNetFile,
        manifest: Manifest,
        prior: &[u8],
        note_model: &[u8],
    ) -> Result<Self, (&'static str, String)> {
        let checksum = format!("{:08x}", crc32fast::hash(convnet.bytes()));
        let check = |made_for: Option<&str>| match made_for == Some(&checksum) {
            true => Ok(()),
            false => Err(format!(
                "it was made for another ConvNet than the {CONVNET} beside it; keep a bundle's \
                 files together, or finish its training"
            )),
        };
        let weights =
            |file| Weights::new(file).and_then(|x| check(x.metadata("convnet")).map(|()| x));
        let prior = weights(prior).and_then(|weights| RnnNade::read(&weights));
        let note_model = weights(note_model).and_then(|weights| NoteModel::read(&weights));
        let bundle = Self {
            convnet: convnet.into(),
            prior: prior.map_err(|cause| (PRIOR, cause))?.into(),
            note_model: Some(note_model.map_err(|cause| (NOTE_MODEL, cause))?),
            onsets: manifest.onsets,
            aligned: manifest.aligned,
            live: manifest.live,
        };
        check(Some(&manifest.convnet)).map(|()| bundle).map_err(|cause| (MANIFEST, cause))
    }

    pub fn note_thresholds(&self, timing: Timing) -> notes::Thresholds {
        match timing {
            Timing::Aligned => self.aligned,
            Timing::Live => self.live,
        }
    }
}

#[cfg(test)]
mod tests;
