//! Stores the notes of the take and of an opened recording.
//!
//! In: the worker's Aligned events (`recorder`), the editor's edits (`document`), and the host's
//! saved state (`stored`). Out: that state, a journal on disk (`journal`), the notes, passages and
//! bars to draw and play (`rendition`), and a performance or a score for a file (`export`). The slow
//! search for bars and hands is in `analysis`. It may use the engine and `zones`, and nothing else of
//! the plugin.

pub mod analysis;
pub mod bar_marks;
mod clip;
mod document;
pub mod export;
pub mod findings;
pub mod grid;
pub mod journal;
mod library;
pub mod markers;
mod note;
pub mod passage_bars;
mod passage_edits;
pub mod passages;
pub mod pedal;
mod quantize;
pub mod recorder;
pub mod rendition;
mod rows;
pub mod sound;
pub mod stored;
pub mod tempo_map;

pub use clip::{AudioFile, Clip, Measures, Origin, OwnTempo, Recording, Rhythm};
pub use document::Document;
pub use library::Library;
pub use note::{Note, Played, Press};
pub use passages::Passage;
pub use rendition::{Conditions, Rendition};

#[cfg(test)]
pub(crate) mod tests;
