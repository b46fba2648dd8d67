//! The roll's buttons and keyboard shortcuts.

use std::collections::HashSet;

use egui::{Button, Key, Modifiers, Ui};

use super::change::Change;
use super::snap::Snap;
use super::state::Roll;
use crate::editor::widgets;
use crate::take::{Clip, Document, Note, Press, Rendition};

const NUDGE_SECONDS: f64 = 0.01;

/// The clipboard that the take and the recording share. The system clipboard is not used.
#[derive(Default)]
pub struct Clipboard {
    notes: Vec<Note>,
    pedal: Vec<Press>,
}

impl Roll {
    /// Shows the row of tools. Returns whether the user has begun to drag the selection out.
    pub(super) fn show_tools(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        shown: &Rendition,
        can_drag_out: bool,
    ) -> bool {
        let button = |ui: &mut Ui, name: &str, enabled: bool, about: &str| {
            ui.add_enabled(enabled, Button::new(name)).on_hover_text(about).clicked()
        };
        if button(ui, "Undo", document.can_undo(), "Ctrl+Z") {
            document.undo();
        }
        if button(ui, "Redo", document.can_redo(), "Ctrl+Y") {
            document.redo();
        }
        if button(ui, "Delete", !self.selection.is_empty(), "Delete what is selected") {
            self.delete(document);
        }
        if button(
            ui,
            "Clear",
            !document.notes().is_empty(),
            "Delete every note. This can be undone.",
        ) {
            document.edit(|_| true, Vec::new());
        }
        ui.add_space(6.0);
        self.show_doubts(ui, shown);
        let mut drags_out = false;
        widgets::right_aligned(ui, |ui| {
            self.show_zoom(ui, document.clip(), shown);
            ui.add_space(6.0);
            let count = self.selected_count();
            if count > 0 && can_drag_out {
                let about = "Drag the selected notes alone onto a track of your DAW";
                drags_out =
                    widgets::drag_handle(ui, true, format!("Drag out {count} selected"), about);
            } else if count > 0 {
                ui.label(widgets::quiet(format!("{count} selected")));
            }
        });
        drags_out
    }

    /// Shows the buttons that zoom the notes or the score, from right to left.
    fn show_zoom(&mut self, ui: &mut Ui, clip: &Clip, shown: &Rendition) {
        let about = if self.shows_score {
            "Show the score at its usual size"
        } else {
            "Show all of the chosen passage"
        };
        if ui.button("Fit").on_hover_text(about).clicked() {
            match self.shows_score {
                true => self.score_zoom_steps = 0,
                false => self.view.fit(shown, self.chosen(shown)),
            }
        }
        for (symbol, name, steps) in [("+", "Zoom in", 1), ("−", "Zoom out", -1)] {
            if !widgets::symbol_button(ui, true, symbol, name).clicked() {
                continue;
            }
            if self.shows_score {
                self.score_zoom_steps = (self.score_zoom_steps + steps).clamp(-3, 3);
            } else {
                let anchors: Vec<f64> =
                    self.selected_notes(clip).map(|note| note.onset_seconds).collect();
                self.view.zoom_keeping(1.5f64.powi(steps), &anchors, self.cursor_seconds);
            }
        }
    }

    pub(super) fn handle_keys(
        &mut self,
        ui: &Ui,
        document: &mut Document,
        shown: &Rendition,
        snap: Snap,
        clipboard: &mut Clipboard,
    ) {
        let pressed = |modifiers, key| ui.input_mut(|input| input.consume_key(modifiers, key));
        let command = |key| pressed(Modifiers::COMMAND, key);
        if pressed(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z) || command(Key::Y) {
            document.redo();
        } else if command(Key::Z) {
            document.undo();
        } else if command(Key::A) {
            let passage = self.chosen(shown).map(|index| shown.passages[index].bounds.clone());
            *self.selection = document.clip().ids_in(&passage.unwrap_or(f64::MIN..f64::MAX));
        } else if pressed(Modifiers::COMMAND | Modifiers::SHIFT, Key::D) {
            self.step_doubt(shown, false);
        } else if command(Key::D) {
            self.step_doubt(shown, true);
        } else if pressed(Modifiers::NONE, Key::PageUp) {
            self.step_passage(shown, -1);
        } else if pressed(Modifiers::NONE, Key::PageDown) {
            self.step_passage(shown, 1);
        } else if command(Key::C) {
            self.copy(document.clip(), clipboard);
        } else if command(Key::X) {
            self.copy(document.clip(), clipboard);
            self.delete(document);
        } else if command(Key::V) {
            self.paste(document, clipboard, snap);
        } else if pressed(Modifiers::NONE, Key::Delete) || pressed(Modifiers::NONE, Key::Backspace)
        {
            self.delete(document);
        } else if pressed(Modifiers::NONE, Key::Home) {
            self.jump_seconds = Some(shown.span_of(self.chosen(shown)).0);
        } else if pressed(Modifiers::NONE, Key::End) {
            self.jump_seconds = Some(shown.span_of(self.chosen(shown)).1);
        } else if ui.memory(|memory| memory.focused().is_none()) {
            self.handle_arrows(ui, document, snap);
        }
    }

    fn handle_arrows(&mut self, ui: &Ui, document: &mut Document, snap: Snap) {
        let first = self.selected_notes(document.clip()).next().copied();
        let from = first.map_or(self.cursor_seconds, |note| note.onset_seconds);
        let [back, forward] = [snap.previous_step_seconds(from), snap.step_seconds(from)]
            .map(|step| step.unwrap_or(NUDGE_SECONDS));
        let leap = if ui.input(|input| input.modifiers.shift) { 12 } else { 1 };
        for (key, seconds, semitones) in [
            (Key::ArrowUp, 0.0, leap),
            (Key::ArrowDown, 0.0, -leap),
            (Key::ArrowLeft, -back, 0),
            (Key::ArrowRight, forward, 0),
        ] {
            if ui.input_mut(|input| input.consume_key(Modifiers::NONE, key)) {
                Change::Move { seconds, semitones }.commit(document, &self.selection);
                self.touched = first.map(|note| note.id);
            }
        }
    }

    fn copy(&self, clip: &Clip, clipboard: &mut Clipboard) {
        if !self.selection.is_empty() {
            clipboard.notes = self.selected_notes(clip).copied().collect();
            clipboard.pedal = clip
                .pedal
                .iter()
                .copied()
                .filter(|press| self.selection.contains(&press.id))
                .collect();
        }
    }

    /// Pastes with the first note at the cursor, and selects what was pasted.
    fn paste(
        &mut self,
        document: &mut Document,
        Clipboard { notes, pedal }: &Clipboard,
        snap: Snap,
    ) {
        let first_press = pedal.first().map(|press| press.down_seconds);
        let Some(start) = notes.first().map(|note| note.onset_seconds).or(first_press) else {
            return;
        };
        let seconds = (snap.nearest(self.cursor_seconds) - start)
            .max(-start.min(first_press.unwrap_or(start)));
        let change = Change::Move { seconds, semitones: 0 };
        let notes: Vec<_> =
            notes.iter().map(|note| Note { id: document.new_id(), ..change.note(*note) }).collect();
        let pedal: Vec<_> = pedal
            .iter()
            .map(|press| Press { id: document.new_id(), ..change.press(*press) })
            .collect();
        *self.selection =
            notes.iter().map(|note| note.id).chain(pedal.iter().map(|press| press.id)).collect();
        document.edit_with_pedal(&HashSet::new(), notes, pedal);
    }

    fn delete(&mut self, document: &mut Document) {
        document.edit_with_pedal(&self.selection, Vec::new(), Vec::new());
    }
}
