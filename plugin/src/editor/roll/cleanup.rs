//! The tools for checking and cleaning up notes: stepping through the doubtful ones, and the context
//! menu.

use std::collections::{HashMap, HashSet};

use egui::{Button, Ui, Vec2};
use overhear_engine::notation::Hand;

use super::state::Roll;
use crate::editor::widgets;
use crate::take::{Clip, Document, Note, Rendition, passages};
use crate::zones::Key;

/// The cursor is put this long before a doubtful note, so that playback leads into it.
const LEAD_IN_SECONDS: f64 = 0.7;
/// A note that sounds for less than this is short. Even a staccato is longer.
const SHORT_SECONDS: f64 = 0.06;
/// A note below this share of the median velocity is soft.
const SOFT_SHARE: f32 = 0.55;
const SHORTEST_PART_SECONDS: f64 = 0.01;

impl Roll {
    /// Returns the indices of the doubtful notes in the chosen passage, or else in the whole clip.
    fn doubtful<'a>(&self, shown: &'a Rendition) -> &'a [usize] {
        let notes = shown.notes_of(self.chosen(shown));
        let [from, to] = [notes.start, notes.end]
            .map(|end| shown.doubtful.partition_point(|index| *index < end));
        &shown.doubtful[from..to]
    }

    pub(super) fn show_doubts(&mut self, ui: &mut Ui, shown: &Rendition) {
        let count = self.doubtful(shown).len();
        if widgets::arrow_button(ui, count > 0, Vec2::LEFT, "Previous doubtful note (Ctrl+Shift+D)")
            .clicked()
        {
            self.step_doubt(shown, false);
        }
        let label = egui::Label::new(widgets::quiet(format!("{count} doubtful"))).truncate();
        ui.add_sized([74.0, 24.0], label)
            .on_hover_text("The notes with a red outline, which Overhear was least sure of");
        if widgets::arrow_button(ui, count > 0, Vec2::RIGHT, "Next doubtful note (Ctrl+D)")
            .clicked()
        {
            self.step_doubt(shown, true);
        }
    }

    /// Selects the next or the previous doubtful note, going round at the ends.
    pub(super) fn step_doubt(&mut self, shown: &Rendition, is_forward: bool) {
        let doubtful = self.doubtful(shown);
        let (current, next) =
            match shown.notes.iter().position(|note| self.selection.contains(&note.id)) {
                Some(selected) => (selected, selected + 1),
                None => {
                    let at = self.cursor_seconds + if is_forward { 0.0 } else { LEAD_IN_SECONDS };
                    let index = shown.notes.partition_point(|note| note.onset_seconds < at);
                    (index, index)
                }
            };
        let found = match is_forward {
            true => doubtful.iter().find(|index| **index >= next).or(doubtful.first()),
            false => doubtful.iter().rfind(|index| **index < current).or(doubtful.last()),
        };
        let Some(note) = found.map(|index| shown.notes[*index]) else { return };
        (*self.selection, self.touched) = ([note.id].into(), Some(note.id));
        self.jump_seconds = Some(note.onset_seconds - LEAD_IN_SECONDS);
        self.view.reveal(&note);
    }

    /// Shows the context menu. Returns whether the user asked to save the selection.
    pub(super) fn show_menu(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        shown: &Rendition,
    ) -> bool {
        let item = |ui: &mut Ui, name: &str, is_possible: bool| {
            ui.add_enabled(is_possible, Button::new(name)).clicked()
        };
        let (selected, seconds): (Vec<Note>, _) =
            (self.selected_notes(document.clip()).copied().collect(), self.menu_seconds);
        let (joined_ids, joined) = join(document.clip(), &selected);
        if item(ui, "Join notes", !joined.is_empty()) {
            document.edit(|note| joined_ids.contains(&note.id), joined);
        }
        let can_split = |note: &&Note| {
            note.onset_seconds + SHORTEST_PART_SECONDS < seconds
                && seconds < note.end_seconds - SHORTEST_PART_SECONDS
        };
        if item(ui, "Split notes here", selected.iter().any(|note| can_split(&note))) {
            split(document, selected.iter().filter(can_split), seconds);
        }
        if item(ui, "Mark as right", selected.iter().any(Note::is_doubtful)) {
            let checked = selected.iter().map(|note| note.checked()).collect();
            document.edit(|note| self.selection.contains(&note.id), checked);
        }
        for (name, hand) in
            [("Give to the left hand", Hand::Left), ("Give to the right hand", Hand::Right)]
        {
            if item(ui, name, !selected.is_empty() && !shown.conditions.zones.is_ensemble) {
                let given =
                    selected.iter().map(|note| Note { hand: Some(hand), ..*note }).collect();
                document.edit(|note| self.selection.contains(&note.id), given);
            }
        }
        ui.separator();
        self.show_selecting(ui, shown);
        ui.separator();
        let passage =
            passages::index_at(&shown.passages, seconds).map(|index| &shown.passages[index]);
        let gap = passage.and_then(|passage| document.clip().gap_at(passage, seconds));
        if let (true, Some(gap)) = (item(ui, "Split the passage here", gap.is_some()), gap) {
            document.mark(|markers| markers.split(gap));
        }
        item(ui, "Save selection…", self.selected_count() > 0)
    }

    /// Shows the items that select notes in the chosen passage, or else in the whole clip.
    fn show_selecting(&mut self, ui: &mut Ui, shown: &Rendition) {
        let indices = shown.notes_of(self.chosen(shown));
        let notes =
            || shown.notes[indices.clone()].iter().zip(&shown.sounding_ends[indices.clone()]);
        let mut select = |is_wanted: &dyn Fn(&Note, f64) -> bool| {
            *self.selection = notes()
                .filter(|(note, end)| is_wanted(note, **end))
                .map(|(note, _)| note.id)
                .collect();
        };
        if ui.button("Select short notes").clicked() {
            select(&|note, end| end - note.onset_seconds < SHORT_SECONDS);
        }
        if ui.button("Select soft notes").clicked() {
            let velocity =
                |note: &Note| note.played.map_or(note.velocity.into(), |played| played.velocity);
            let mut velocities: Vec<f32> = notes().map(|(note, _)| velocity(note)).collect();
            velocities.sort_by(f32::total_cmp);
            let median = velocities.get(velocities.len() / 2).copied().unwrap_or(0.0);
            select(&|note, _| velocity(note) < SOFT_SHARE * median);
        }
        if ui.button("Select doubtful notes").clicked() {
            select(&|note, _| note.is_doubtful());
        }
    }
}

/// Joins the selected notes of each key into one. A single selected note is joined with the next of
/// its key. Returns the IDs to remove, and the notes that replace them.
fn join(clip: &Clip, selected: &[Note]) -> (HashSet<u64>, Vec<Note>) {
    let next = match selected {
        [only] => clip
            .notes
            .iter()
            .find(|note| note.key() == only.key() && note.onset_seconds > only.onset_seconds),
        _ => None,
    };
    let mut by_key: HashMap<Key, Vec<&Note>> = HashMap::new();
    selected.iter().chain(next).for_each(|note| by_key.entry(note.key()).or_default().push(note));
    by_key.retain(|_, notes| notes.len() > 1);
    let joined = |notes: &Vec<&Note>| {
        let mut first = notes[0].checked();
        first.end_seconds = notes.iter().map(|note| note.end_seconds).fold(0.0, f64::max);
        first
    };
    (by_key.values().flatten().map(|note| note.id).collect(), by_key.values().map(joined).collect())
}

fn split<'a>(document: &mut Document, notes: impl Iterator<Item = &'a Note>, seconds: f64) {
    let mut parts = Vec::new();
    for note in notes {
        let (mut before, mut after) =
            (note.checked(), Note { id: document.new_id(), ..note.checked() });
        (before.end_seconds, after.onset_seconds) = (seconds, seconds);
        parts.extend([before, after]);
    }
    let ids: HashSet<u64> = parts.iter().map(|note| note.id).collect();
    document.edit(|note| ids.contains(&note.id), parts);
}
