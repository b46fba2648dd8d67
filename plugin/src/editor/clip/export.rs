//! Saves the roll's notes as MIDI or CSV, or drags them out of the window as a MIDI clip.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use egui::{Button, CursorIcon, Sense, Ui};
use overhear_engine::files::{self, Tempo};
use overhear_support::printable;
use tempfile::TempDir;

use crate::editor::drag_and_drop::DragAndDrop;
use crate::editor::roll::Roll;
use crate::editor::widgets;
use crate::params::{Parameters, PedalChoice};
use crate::take::Clip;
use crate::take::export::{self, Options};

pub struct Exporter {
    parameters: Arc<Parameters>,
    /// Whether the pedal is written as a controller. `None` follows the Pedal parameter.
    with_pedal: Option<bool>,
    splits_hands: bool,
    /// Holds the files that were dragged out, since a host may read them at any later time.
    dragged: Vec<TempDir>,
}

impl Exporter {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self { parameters, with_pedal: None, splits_hands: false, dragged: Vec::new() }
    }

    fn with_pedal(&self) -> bool {
        self.with_pedal.unwrap_or(self.parameters.pedal.value() == PedalChoice::Controller)
    }

    pub fn show_choices(&mut self, ui: &mut Ui) {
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
                let button = Button::new(name).selected(self.with_pedal() == with_pedal);
                if ui.add(button).on_hover_text(about).clicked() {
                    self.with_pedal = Some(with_pedal);
                }
            }
            if self.parameters.settings().ensemble.is_none() {
                ui.add_space(12.0);
                ui.checkbox(&mut self.splits_hands, "A track for each hand");
            }
        });
    }

    pub fn show_drag_handle(
        &mut self,
        ui: &mut Ui,
        clip: &Clip,
        host: Tempo,
        roll: &Roll,
        system: &mut DragAndDrop,
    ) -> Result<(), String> {
        let has_notes = !clip.notes.is_empty();
        let handle = ui.add_enabled(has_notes, Button::new("Drag out").sense(Sense::drag()));
        let handle = handle
            .on_hover_cursor(CursorIcon::Grab)
            .on_hover_text("Drag this onto a track of your DAW: the selection, or else every note");
        if handle.dragged() {
            ui.ctx().set_cursor_icon(CursorIcon::Copy);
        }
        if !handle.drag_started() {
            return Ok(());
        }
        // Export all notes as a selection, so that the clip starts at its first bar.
        let selection = match roll.selected_notes(clip).next() {
            Some(_) => roll.selection.clone(),
            None => clip.notes.iter().map(|note| note.id).collect(),
        };
        let folder = TempDir::with_prefix("overhear-").map_err(|cause| {
            format!("The clip could not be written to a temporary folder ({})", cause.kind())
        })?;
        let path = folder.path().join(file_name(clip));
        self.write(&path, clip, host, Some(&selection))?;
        self.dragged.push(folder);
        system.drag_out(path);
        Ok(())
    }

    /// Writes the clip or the selection to `path`, and returns the number of notes written.
    pub fn write(
        &self,
        path: &Path,
        clip: &Clip,
        host: Tempo,
        selection: Option<&HashSet<u64>>,
    ) -> Result<usize, String> {
        let settings = self.parameters.settings();
        let options = Options {
            selection,
            with_pedal: self.with_pedal(),
            splits_hands: self.splits_hands && settings.ensemble.is_none(),
        };
        let (performance, tempo) = export::export(clip, host, options);
        files::write_performance(path, &performance, tempo, "Overhear take", &settings)
            .map_err(printable)?;
        Ok(performance.notes.len())
    }
}

pub fn file_name(clip: &Clip) -> String {
    let name = clip.recording.as_ref().and_then(|recording| Path::new(&recording.name).file_stem());
    format!("{}.mid", name.unwrap_or("Take".as_ref()).display())
}
