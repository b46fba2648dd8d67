//! What Overhear's own plugin, command, renderer and benchmarks need beyond the stable interface.
//! It may change in any release. Uses every other module.

pub mod bench;
mod replay;
pub mod training;

pub use overhear_onnxruntime::NOTICES as RUNTIME_NOTICES;

pub use crate::files::extensions::{AUDIO_EXTENSIONS, has_extension};
pub use crate::input::Downmix;
pub use crate::shared::names::printable;
pub use replay::Replay;
