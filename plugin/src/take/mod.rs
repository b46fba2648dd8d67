//! Stores the notes of the take and of an opened recording.
//!
//! In: the worker's Aligned events (`recorder`), the editor's edits (`document`), and the host's
//! saved state (`stored`). Out: that state, a journal on disk (`journal`), and a performance at its
//! song position (`tempo_map`, `export`). It may use the engine, and nothing else of the plugin.

mod clip;
mod document;
pub mod export;
pub mod grid;
pub mod journal;
mod library;
mod note;
pub mod pedal;
pub mod recorder;
mod rendition;
mod rows;
pub mod sound;
pub mod stored;
pub mod tempo_map;

pub use clip::{Clip, Measures, Origin, OwnTempo, Recording, Rhythm};
pub use document::Document;
pub use library::Library;
pub use note::{Note, Press};
pub use rendition::Rendition;

#[cfg(test)]
pub(crate) mod tests;
