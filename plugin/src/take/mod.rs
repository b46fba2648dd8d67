//! The notes that the plugin keeps: the take, and those of an opened recording.
//!
//! In: the worker's Aligned events (`recorder`), the editor's edits, and the host's saved state
//! (`stored`). Out: that state, and notes at their song position (`grid`). It may use the engine,
//! and nothing else of the plugin.

pub mod grid;
pub mod recorder;
pub mod sound;
pub mod stored;

use std::collections::HashSet;

use grid::{Anchor, HostTime};

/// Old notes go only when there are more than this many, and they are older than `KEPT_SECONDS`.
const KEPT_NOTES: usize = 50_000;
const KEPT_SECONDS: f64 = 30.0 * 60.0;
const UNDO_STEPS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// Unique in its document while the plugin is loaded.
    pub id: u64,
    pub onset_seconds: f64,
    pub end_seconds: f64,
    pub note: u8,
    pub velocity: u8,
    pub channel: u8,
}

/// Edits name their notes, so that undoing one leaves alone what was recorded since.
struct Edit {
    removed: Vec<Note>,
    added: Vec<Note>,
}

#[derive(Default)]
pub struct Document {
    /// By onset.
    notes: Vec<Note>,
    /// By time. Empty for an opened recording, whose times are its own.
    anchors: Vec<Anchor>,
    undo: Vec<Edit>,
    redo: Vec<Edit>,
    last_id: u64,
    /// The latest time that a note has reached, even one that is now deleted.
    latest_seconds: f64,
    /// Counts the edits, so that playback can follow them.
    revision: u64,
}

impl Document {
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    pub fn anchors(&self) -> &[Anchor] {
        &self.anchors
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// From the first onset to the last end. A recording starts at zero.
    pub fn span_seconds(&self) -> (f64, f64) {
        let start = self
            .notes
            .first()
            .filter(|_| !self.anchors.is_empty())
            .map_or(0.0, |first| first.onset_seconds);
        (start, self.notes.iter().fold(start, |end, note| end.max(note.end_seconds)))
    }

    pub fn new_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// One step that can be undone. A changed note is added under its old ID.
    pub fn edit(&mut self, remove: impl Fn(&Note) -> bool, added: Vec<Note>) {
        let removed: Vec<Note> = self.notes.iter().copied().filter(remove).collect();
        if removed != added {
            let done = self.apply(Edit { removed, added });
            self.undo.push(done);
            self.undo.drain(..self.undo.len().saturating_sub(UNDO_STEPS));
            self.redo.clear();
        }
    }

    pub fn can_undo(&self) -> bool {
        !self.undo.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.redo.is_empty()
    }

    pub fn undo(&mut self) {
        let undone = self.undo.pop().map(|edit| self.apply(edit));
        self.redo.extend(undone);
    }

    pub fn redo(&mut self) {
        let redone = self.redo.pop().map(|edit| self.apply(edit));
        self.undo.extend(redone);
    }

    /// Returns the edit that reverses it.
    fn apply(&mut self, Edit { removed, added }: Edit) -> Edit {
        let gone: HashSet<u64> = removed.iter().map(|note| note.id).collect();
        let removed = self.notes.extract_if(.., |note| gone.contains(&note.id)).collect();
        self.notes.extend(&added);
        self.notes
            .sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds).then(a.id.cmp(&b.id)));
        self.latest_seconds =
            added.iter().fold(self.latest_seconds, |latest, note| latest.max(note.end_seconds));
        self.revision += 1;
        Edit { removed: added, added: removed }
    }

    /// Adds a note that was played. That is no edit, so it cannot be undone.
    fn record(&mut self, note: Note) {
        self.notes.insert(
            self.notes.partition_point(|earlier| earlier.onset_seconds <= note.onset_seconds),
            note,
        );
        self.latest_seconds = self.latest_seconds.max(note.end_seconds);
        // Trimming in batches keeps it rare.
        if self.notes.len() > KEPT_NOTES + KEPT_NOTES / 10 {
            let old = self
                .notes
                .partition_point(|old| old.end_seconds < note.onset_seconds - KEPT_SECONDS);
            self.notes.drain(..old.min(self.notes.len() - KEPT_NOTES));
            let needed = self
                .anchors
                .partition_point(|anchor| anchor.seconds <= self.notes[0].onset_seconds);
            self.anchors.drain(..needed.saturating_sub(1));
        }
    }

    /// Lets a note that still sounds grow, unless it has been deleted.
    fn extend_note(&mut self, id: u64, end_seconds: f64) {
        if let Some(note) = self.notes.iter_mut().rev().take(2_000).find(|note| note.id == id) {
            note.end_seconds = end_seconds.max(note.onset_seconds + 0.001);
            self.latest_seconds = self.latest_seconds.max(note.end_seconds);
        }
    }
}

#[derive(Default)]
pub struct Library {
    pub take: Document,
    /// The notes of the last recording that was opened, and its name.
    pub recording: Document,
    pub recording_name: Option<String>,
    pub host_time: HostTime,
    /// A saved take that this version could not read. It is saved again, untouched.
    pub unreadable: Option<serde_json::Value>,
    /// Counts loaded states, after which note IDs mean something else.
    pub generation: u64,
}

#[cfg(test)]
mod tests;
