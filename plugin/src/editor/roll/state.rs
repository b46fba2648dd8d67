//! The roll's state between repaints. The other files of this folder add its behaviour.

use std::collections::HashSet;

use egui::Rect;

use super::change::Change;
use super::snap::Snapping;
use super::view::{Geometry, View};
use crate::take::{Clip, Note, Press};

const SHORTEST_LOOP_SECONDS: f64 = 0.1;

pub enum Gesture {
    /// A rectangle selection. `kept` holds the IDs that were selected before it began.
    Lasso {
        area: Rect,
        kept: HashSet<u64>,
    },
    /// A change to the selection. `id` is the note or press under the pointer.
    Drag {
        change: Change,
        id: Option<u64>,
    },
    NewPress(Press),
}

#[derive(Default)]
pub struct Roll {
    pub(super) view: View,
    /// The IDs of notes and pedal presses.
    pub selection: HashSet<u64>,
    pub(super) gesture: Option<Gesture>,
    pub(super) cursor_seconds: f64,
    pub(super) loop_seconds: Option<(f64, f64)>,
    pub(super) is_looping: bool,
    pub(super) snapping: Snapping,
    /// The ID of a note that was just clicked, added or moved to another key.
    pub(super) touched: Option<u64>,
    /// The geometry of the last repaint.
    pub geometry: Option<Geometry>,
}

pub fn ids(clip: &Clip) -> impl Iterator<Item = u64> {
    clip.notes.iter().map(|note| note.id).chain(clip.pedal.iter().map(|press| press.id))
}

impl Roll {
    pub fn selected_notes<'a>(&self, clip: &'a Clip) -> impl Iterator<Item = &'a Note> {
        let notes = if self.selection.is_empty() { &[] } else { &clip.notes[..] };
        notes.iter().filter(|note| self.selection.contains(&note.id))
    }

    /// Returns the looped range while Loop is on: the one marked on the ruler, or the whole clip.
    pub fn looped(&self, clip: &Clip) -> Option<(f64, f64)> {
        let (start, end) = self.loop_seconds.unwrap_or_else(|| clip.span_seconds());
        (self.is_looping && end - start >= SHORTEST_LOOP_SECONDS).then_some((start, end))
    }

    /// Returns where playback starts: the cursor if it is in the played range, or else the start.
    pub fn start_seconds(&self, clip: &Clip, end_seconds: f64) -> f64 {
        let (start, end) = self.looped(clip).unwrap_or((clip.span_seconds().0, end_seconds));
        if (start..end).contains(&self.cursor_seconds) { self.cursor_seconds } else { start }
    }
}
