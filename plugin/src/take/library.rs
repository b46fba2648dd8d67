//! The take and the opened recording, as the threads share them.

use std::path::PathBuf;
use std::sync::Arc;

use super::document::Document;
use super::grid::HostTime;
use super::sound::Store;

/// The state that the worker, the editor, the journal and the main thread share under one lock.
#[derive(Default)]
pub struct Library {
    pub take: Document,
    /// The last recording that was opened.
    pub recording: Document,
    pub host_time: HostTime,
    /// A saved take that this version could not read. It is saved again unchanged.
    pub unreadable: Option<serde_json::Value>,
    /// Counts the states that the host has loaded.
    pub loads: u64,
    pub journal: JournalStatus,
    /// The store for the sound of all this instance's takes, once there is any.
    pub sound_store: Option<Arc<Store>>,
    /// The first failure to write the journal or the sound. The editor clears it when it shows it.
    pub warning: Option<String>,
    /// Pauses recording while the editor calibrates.
    pub is_paused: bool,
    /// Makes saving panic.
    #[cfg(test)]
    pub must_panic: bool,
}

impl Library {
    /// Returns a count of the user's changes. The host must be notified when it rises.
    pub fn edits(&self) -> u64 {
        self.take.edits + self.recording.edits
    }

    /// Returns the number of the newest state load that can be undone in one step.
    pub fn newest_load(&self) -> Option<u64> {
        self.take.last_load().max(self.recording.last_load())
    }

    /// Restores the clips that the newest state load replaced.
    pub fn undo_load(&mut self) {
        let Some(load) = self.newest_load() else { return };
        for document in [&mut self.take, &mut self.recording] {
            if document.last_load() == Some(load) {
                document.undo();
            }
        }
    }
}

pub struct JournalStatus {
    /// The journals' folder, or `None` if the system has no data folder.
    pub folder: Option<PathBuf>,
    /// The file that was written last, with the serial of its clip.
    pub file: Option<(u64, PathBuf)>,
}

impl Default for JournalStatus {
    fn default() -> Self {
        Self { folder: default_journal_folder(), file: None }
    }
}

fn default_journal_folder() -> Option<PathBuf> {
    let chosen = std::env::var_os("OVERHEAR_TAKES").filter(|path| !path.is_empty());
    chosen
        .map(PathBuf::from)
        .or_else(|| Some(dirs::data_local_dir()?.join("overhear").join("takes")))
}
