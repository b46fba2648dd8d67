//! The roll's state between repaints. The other files of this folder add its behaviour.

use std::collections::HashSet;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use egui::{Rect, Ui};
use overhear_engine::notation::Beat;

use super::cache::Cache;
use super::change::Change;
use super::snap::Snapping;
use super::taps::Taps;
use super::view::{Geometry, View};
use crate::take::{Clip, Conditions, Document, Note, Press, Rendition, passages, rendition};

const SHORTEST_LOOP_SECONDS: f64 = 0.1;
const SCORE_ZOOM_STEP: f32 = 1.2;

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

/// A beat of a passage's found bars that is being dragged.
#[derive(Clone, Copy)]
pub struct BeatDrag {
    pub beat: Beat,
    /// A time in the beat's passage.
    pub passage_seconds: f64,
    pub to_seconds: f64,
}

/// The IDs of the selected notes and pedal presses.
#[derive(Default)]
pub struct Selection {
    ids: HashSet<u64>,
    /// The number of MIDI notes that they send, or `None` if the IDs may have changed since.
    sent_count: Option<usize>,
    /// The onset of the first selected note, as of the last count.
    first_seconds: Option<f64>,
}

impl Deref for Selection {
    type Target = HashSet<u64>;

    fn deref(&self) -> &HashSet<u64> {
        &self.ids
    }
}

impl DerefMut for Selection {
    fn deref_mut(&mut self) -> &mut HashSet<u64> {
        self.sent_count = None;
        &mut self.ids
    }
}

#[derive(Default)]
pub struct Roll {
    cache: Cache,
    pub(super) view: View,
    pub selection: Selection,
    pub(super) gesture: Option<Gesture>,
    pub(super) cursor_seconds: f64,
    pub(super) loop_seconds: Option<(f64, f64)>,
    pub(super) is_looping: bool,
    /// Whether playback clicks the beats.
    pub is_clicking: bool,
    /// Whether the score is shown in place of the notes.
    pub shows_score: bool,
    /// How many times the score has been zoomed in, or out if negative.
    pub(super) score_zoom_steps: i32,
    pub(super) snapping: Snapping,
    pub(super) taps: Taps,
    pub(super) beat_drag: Option<BeatDrag>,
    /// Whether the rhythm has changed in the drag, typing or run of taps that is in progress.
    pub(super) is_adjusting_rhythm: bool,
    /// A time in the chosen passage, or `None` for the whole clip.
    chosen_seconds: Option<f64>,
    has_new_choice: bool,
    /// A position that the cursor is to move to in this frame.
    pub(super) jump_seconds: Option<f64>,
    /// The time at which the context menu was opened.
    pub(super) menu_seconds: f64,
    /// The ID of a note that was just clicked, added or moved to another key.
    pub(super) touched: Option<u64>,
    /// The geometry of the last repaint.
    pub geometry: Option<Geometry>,
}

impl Roll {
    /// Returns the clip's rendition. It also brings the selection up to date with it.
    pub fn refresh(
        &mut self,
        ui: &Ui,
        document: &Document,
        conditions: Conditions,
    ) -> Arc<Rendition> {
        let before = self.cache.current().cloned();
        let shown = self.cache.update(ui, document, conditions);
        if !before.is_some_and(|before| Arc::ptr_eq(&before, &shown)) {
            self.selection.sent_count = None;
        }
        if self.selection.sent_count.is_none() && self.gesture.is_none() {
            self.check_selection(&shown);
        }
        shown
    }

    /// Returns the rendition of the last `refresh`.
    pub fn shown(&self) -> Option<&Arc<Rendition>> {
        self.cache.current()
    }

    /// Counts the selection, and removes from it whatever no longer exists.
    fn check_selection(&mut self, shown: &Rendition) {
        let ids = &self.selection.ids;
        let notes =
            shown.notes.iter().zip(&shown.targets).filter(|(note, _)| ids.contains(&note.id));
        let first = (!ids.is_empty()).then(|| notes.clone().next()).flatten();
        self.selection.first_seconds = first.map(|(note, _)| note.onset_seconds);
        let (mut existing, targets): (Vec<_>, Vec<_>) = match ids.is_empty() {
            true => Default::default(),
            false => notes.map(|(note, targets)| (note.id, *targets)).unzip(),
        };
        existing.extend(shown.pedal.iter().map(|press| press.id).filter(|id| ids.contains(id)));
        if existing.len() < ids.len() {
            self.selection.ids = existing.into_iter().collect();
        }
        self.selection.sent_count = Some(rendition::sent_count(&targets));
    }

    pub fn selected_notes<'a>(&self, clip: &'a Clip) -> impl Iterator<Item = &'a Note> {
        let notes = if self.selection.is_empty() { &[] } else { &clip.notes[..] };
        notes.iter().filter(|note| self.selection.contains(&note.id))
    }

    /// Returns the number of MIDI notes that the selection gives.
    pub fn selected_count(&self) -> usize {
        self.selection.sent_count.unwrap_or(self.selection.len())
    }

    /// Returns the time of the first selected note, or else of the cursor.
    pub fn focus_seconds(&self, clip: &Clip) -> f64 {
        self.selected_notes(clip).next().map_or(self.cursor_seconds, |note| note.onset_seconds)
    }

    /// Returns the index of the chosen passage, or `None` if the whole clip is chosen.
    pub fn chosen(&self, shown: &Rendition) -> Option<usize> {
        passages::index_at(&shown.passages, self.chosen_seconds?)
    }

    /// Returns whether the first selected note is in a passage, or else the cursor is at it.
    pub(super) fn is_focus_in(&self, shown: &Rendition, index: usize) -> bool {
        match self.selection.first_seconds {
            Some(seconds) => shown.passages[index].bounds.contains(&seconds),
            None => shown.bars[index].reach.contains(&self.cursor_seconds),
        }
    }

    /// Returns the passage that the controls for bars act on. That is the chosen one, or else the
    /// one at the selection or the cursor if that is in view, or else the last one in view.
    pub fn focus_passage(&self, shown: &Rendition) -> Option<usize> {
        let (focus, last) = (
            self.selection.first_seconds.unwrap_or(self.cursor_seconds),
            shown.passages.len().checked_sub(1)?,
        );
        let in_view =
            self.geometry.filter(|_| !self.shows_score).map(|geometry| geometry.seconds());
        let nearest = match in_view.filter(|seconds| !seconds.contains(&focus)) {
            Some(seconds) => shown.passages_in(&seconds).end.saturating_sub(1),
            None => shown.passages_in(&(focus..f64::INFINITY)).start.min(last),
        };
        self.chosen(shown).or(Some(nearest))
    }

    /// Chooses a passage or the whole clip, shows it, and puts the cursor at its start.
    pub fn choose(&mut self, shown: &Rendition, index: Option<usize>) {
        self.chosen_seconds = index.map(|index| shown.passages[index].middle_seconds());
        (self.has_new_choice, self.loop_seconds) = (true, None);
        self.jump_seconds = Some(shown.span_of(index).0);
        self.view.fit(shown, index);
    }

    pub fn choose_last(&mut self, shown: &Rendition) {
        self.choose(shown, shown.passages.len().checked_sub(1));
    }

    /// Chooses the next or the previous passage. From the whole clip, that is the first or the last.
    pub fn step_passage(&mut self, shown: &Rendition, step: isize) {
        let Some(last) = shown.passages.len().checked_sub(1) else { return };
        let next = self.chosen(shown).map(|index| index.saturating_add_signed(step).min(last));
        self.choose(shown, Some(next.unwrap_or(if step > 0 { 0 } else { last })));
    }

    /// Returns the size of the score, where 1 is the usual.
    pub fn score_zoom(&self) -> f32 {
        SCORE_ZOOM_STEP.powi(self.score_zoom_steps)
    }

    /// Returns whether a passage has been chosen since the last call.
    pub fn take_new_choice(&mut self) -> bool {
        std::mem::take(&mut self.has_new_choice)
    }

    /// Returns the looped range while Loop is on: the one marked on the ruler, or else what is chosen.
    pub fn looped(&self, shown: &Rendition) -> Option<(f64, f64)> {
        let (start, end) = self.loop_seconds.unwrap_or_else(|| shown.span_of(self.chosen(shown)));
        (self.is_looping && end - start >= SHORTEST_LOOP_SECONDS).then_some((start, end))
    }

    /// Returns where playback starts: at the cursor if it is in this range, and otherwise at its start.
    pub fn start_seconds(&self, (start, end): (f64, f64)) -> f64 {
        if (start..end).contains(&self.cursor_seconds) { self.cursor_seconds } else { start }
    }
}
