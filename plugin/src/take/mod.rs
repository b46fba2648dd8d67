//! The notes that the plugin keeps: the take, and those of an opened recording.
//!
//! In: the worker's Aligned events (`recorder`), the editor's edits (`document`), and the host's
//! saved state (`stored`). Out: that state, a journal on disk (`journal`), and a performance at its
//! song position (`tempo_map`, `export`). It may use the engine, and nothing else of the plugin.

mod clip;
mod document;
pub mod export;
pub mod grid;
pub mod journal;
pub mod pedal;
pub mod recorder;
mod rendition;
mod rows;
pub mod sound;
pub mod stored;
pub mod tempo_map;

pub use clip::{Clip, Measures, Note, Origin, OwnTempo, Recording, Rhythm};
pub use document::Document;
pub use rendition::Rendition;

use grid::HostTime;

/// All that the worker, the editor, the journal and the host's main thread share under one lock.
#[derive(Default)]
pub struct Library {
    pub take: Document,
    /// The last recording that was opened.
    pub recording: Document,
    pub host_time: HostTime,
    /// A saved take that this version could not read. It is saved again, untouched.
    pub unreadable: Option<serde_json::Value>,
    /// Counts the states that the host has loaded.
    pub loads: u64,
    pub journal: journal::Status,
    /// While the editor calibrates, what is played is not recorded.
    pub is_paused: bool,
    /// Makes saving panic.
    #[cfg(test)]
    pub must_panic: bool,
}

impl Library {
    /// Goes up with each change by the user, which the host has to be told of.
    pub fn edits(&self) -> u64 {
        self.take.edits + self.recording.edits
    }

    /// The number of the newest load that can be undone in one step.
    pub fn newest_load(&self) -> Option<u64> {
        self.take.last_load().max(self.recording.last_load())
    }

    /// Brings back all that it replaced.
    pub fn undo_load(&mut self) {
        let Some(load) = self.newest_load() else { return };
        for document in [&mut self.take, &mut self.recording] {
            if document.last_load() == Some(load) {
                document.undo();
            }
        }
    }
}

#[cfg(test)]
pub(crate) mod tests;
