//! What Overhear's own plugin, command, renderer and benchmarks need beyond the stable interface.
//! It may change in any release. Uses every other module.

pub mod bench;
mod replay;
pub mod training;

pub use crate::files::extensions::{AUDIO_EXTENSIONS, has_extension};
pub use crate::files::output::{is_unchanged, write_with_checksum};
pub use crate::input::Downmix;
pub use crate::runtime::{is_loaded as is_runtime_loaded, load as load_runtime};
pub use crate::shared::names::printable;
pub use crate::shared::whole_file::write_whole;
pub use replay::Replay;
