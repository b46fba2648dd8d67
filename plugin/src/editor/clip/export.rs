//! Saves the roll's notes as MIDI or CSV, or drags them out of the window as a MIDI clip.

use std::collections::HashSet;
use std::path::Path;

use egui::{Button, CursorIcon, Sense, Ui};
use overhear_engine::files::{self, Tempo};
use overhear_support::printable;
use tempfile::TempDir;

use super::{ClipEditor, document};
use crate::editor::app::Tab;
use crate::editor::browser::{Browser, Purpose};
use crate::editor::widgets;
use crate::params::{Parameters, PedalChoice};
use crate::take::Clip;
use crate::take::export::{self, Options};

/// What the user chooses when saving.
#[derive(Default)]
pub struct Choices {
    /// `None` follows the Pedal parameter.
    with_pedal: Option<bool>,
    splits_hands: bool,
}

impl Choices {
    fn with_pedal(&self, parameters: &Parameters) -> bool {
        self.with_pedal.unwrap_or(parameters.pedal.value() == PedalChoice::Controller)
    }

    pub fn show(&mut self, ui: &mut Ui, parameters: &Parameters) {
        ui.horizontal(|ui| {
            ui.label(widgets::quiet("Pedal"));
            for (with_pedal, name, about) in [
                (false, "As long notes", "Each note lasts as long as it sounds"),
                (
                    true,
                    "As a controller",
                    "Each note ends with its key, and the pedal is written as CC64",
                ),
            ] {
                let button = Button::new(name).selected(self.with_pedal(parameters) == with_pedal);
                if ui.add(button).on_hover_text(about).clicked() {
                    self.with_pedal = Some(with_pedal);
                }
            }
            if parameters.settings().ensemble.is_none() {
                ui.add_space(12.0);
                ui.checkbox(&mut self.splits_hands, "A track for each hand");
            }
        });
    }
}

impl ClipEditor {
    /// From right to left.
    pub(super) fn show_saving(&mut self, ui: &mut Ui, clip: &Clip, host: Tempo, index: usize) {
        let (has_notes, has_selection) =
            (!clip.notes.is_empty(), self.rolls[index].selected_notes(clip).next().is_some());
        if ui
            .add_enabled(has_notes, widgets::primary("Save MIDI…"))
            .on_hover_text("Ctrl+S")
            .clicked()
        {
            self.ask_where_to_save(Purpose::SaveAll, clip);
        }
        if ui.add_enabled(has_selection, Button::new("Save selection…")).clicked() {
            self.ask_where_to_save(Purpose::SaveSelection, clip);
        }
        if self.drag_and_drop.is_none() {
            return;
        }
        let handle = ui.add_enabled(has_notes, Button::new("Drag out").sense(Sense::drag()));
        let handle = handle
            .on_hover_cursor(CursorIcon::Grab)
            .on_hover_text("Drag this onto a track of your DAW: the selection, or else every note");
        if handle.dragged() {
            ui.ctx().set_cursor_icon(CursorIcon::Copy);
        }
        if handle.drag_started() {
            // A clip starts at its first bar, wherever it lay in the song.
            let all = || clip.notes.iter().map(|note| note.id).collect();
            let selection = if has_selection { self.rolls[index].selection.clone() } else { all() };
            if let Err(problem) = self.drag_out(clip, host, &selection) {
                self.messages.error(problem);
            }
        }
    }

    fn drag_out(
        &mut self,
        clip: &Clip,
        host: Tempo,
        selection: &HashSet<u64>,
    ) -> Result<(), String> {
        let folder = TempDir::with_prefix("overhear-").map_err(|cause| {
            format!("The clip could not be written to a temporary folder ({})", cause.kind())
        })?;
        let path = folder.path().join(file_name(clip));
        self.write(&path, clip, host, Some(selection))?;
        self.dragged.push(folder);
        self.drag_and_drop.iter_mut().for_each(|system| system.drag_out(path.clone()));
        Ok(())
    }

    pub(super) fn ask_where_to_save(&mut self, purpose: Purpose, clip: &Clip) {
        self.browser = Some(Browser::new(purpose, self.folder.clone(), file_name(clip)));
    }

    pub(super) fn save(&mut self, path: &Path, tab: Tab, only_selection: bool) {
        let (host, clip) = {
            let mut library = self.parameters.library.0.lock();
            (library.host_time.tempo(), document(&mut library, tab).clip().clone())
        };
        let selection =
            only_selection.then_some(&self.rolls[usize::from(tab == Tab::Recording)].selection);
        match self.write(path, &clip, host, selection) {
            Ok(count) => self.messages.success(format!(
                "Saved {} to {}",
                widgets::notes(count),
                printable(path.display())
            )),
            Err(problem) => self.messages.error(problem),
        }
    }

    /// Returns the number of notes.
    fn write(
        &self,
        path: &Path,
        clip: &Clip,
        host: Tempo,
        selection: Option<&HashSet<u64>>,
    ) -> Result<usize, String> {
        let settings = self.parameters.settings();
        let options = Options {
            selection,
            with_pedal: self.choices.with_pedal(&self.parameters),
            splits_hands: self.choices.splits_hands && settings.ensemble.is_none(),
        };
        let (performance, tempo) = export::export(clip, host, options);
        files::write_performance(path, &performance, tempo, "Overhear take", &settings)
            .map_err(printable)?;
        Ok(performance.notes.len())
    }
}

fn file_name(clip: &Clip) -> String {
    let name = clip.recording.as_ref().and_then(|recording| Path::new(&recording.name).file_stem());
    format!("{}.mid", name.unwrap_or("Take".as_ref()).display())
}
