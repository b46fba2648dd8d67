//! The engine's one error type.

use std::path::{Path, PathBuf};

/// What went wrong, in words meant for the user.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file's path.
        path: PathBuf,
        /// The cause and, where there is one, the way out.
        cause: String,
    },
    /// The sample rate, the number of channels or a setting is out of range.
    #[error("{0}")]
    Unsupported(String),
    /// ONNX Runtime could not be unpacked or loaded.
    #[error("ONNX Runtime could not load: {0}")]
    Runtime(String),
    /// A model could not be loaded or run.
    #[error("the model is unusable: {0}")]
    Model(String),
}

impl Error {
    pub(crate) fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

impl From<ort::Error> for Error {
    fn from(error: ort::Error) -> Self {
        Self::Model(error.to_string())
    }
}
