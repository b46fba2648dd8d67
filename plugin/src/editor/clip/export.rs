//! Saves a clip's notes as MIDI or CSV, or drags them out of the window as a MIDI clip.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use egui::{Button, Ui};
use overhear_engine::files;
use overhear_support::printable;
use tempfile::TempDir;

use crate::editor::drag_and_drop::DragAndDrop;
use crate::editor::widgets;
use crate::params::{Parameters, PedalChoice};
use crate::take::export::{self, Export, Options};
use crate::take::{Clip, Conditions, Rendition};

/// A longer name may exceed a file system's limit of 255 bytes.
const LONGEST_FILE_NAME_CHARACTERS: usize = 60;

/// The notes to export.
#[derive(Clone)]
pub struct Scope {
    /// The IDs of the notes, or `None` for the whole clip.
    pub ids: Option<HashSet<u64>>,
    pub name: String,
}

impl Scope {
    pub fn whole(clip: &Clip) -> Self {
        let file_name = clip.recording.as_ref().map(|recording| Path::new(&recording.name));
        let name = match (clip.markers.name.as_str(), file_name.and_then(Path::file_stem)) {
            ("", Some(stem)) => stem.display().to_string(),
            ("", None) => "Take".into(),
            (name, _) => name.into(),
        };
        Self { ids: None, name }
    }

    pub fn passage(clip: &Clip, shown: &Rendition, index: usize) -> Self {
        let passage = &shown.passages[index];
        let name = match passage.name.as_str() {
            "" => format!("{}, passage {}", Self::whole(clip).name, index + 1),
            name => name.into(),
        };
        Self { ids: Some(clip.ids_in(&passage.bounds)), name }
    }

    /// Returns a file name that every system accepts, whatever the user has typed.
    pub fn file_name(&self, extension: &str) -> String {
        let is_reserved =
            |character: char| character.is_control() || r#"/\:*?"<>|"#.contains(character);
        let name: String = self
            .name
            .replace(is_reserved, "-")
            .chars()
            .take(LONGEST_FILE_NAME_CHARACTERS)
            .collect();
        let name = Some(name.trim_matches([' ', '.'])).filter(|name| !name.is_empty());
        format!("{}.{extension}", name.unwrap_or("Take"))
    }
}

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

    /// Returns the file's contents. Only a whole clip that is saved keeps its song position.
    pub fn export(
        &self,
        clip: &Clip,
        conditions: Conditions,
        scope: &Scope,
        is_drag: bool,
    ) -> Export {
        let options = Options {
            selection: scope.ids.as_ref(),
            keeps_song_position: scope.ids.is_none() && !is_drag,
            with_pedal: self.with_pedal(),
            splits_hands: self.splits_hands && !conditions.zones.is_ensemble,
        };
        export::export(clip, conditions, options)
    }

    pub fn write(&self, path: &Path, export: &Export, title: &str) -> Result<(), String> {
        let settings = self.parameters.zones().with_channel(self.parameters.settings());
        files::write_performance(path, &export.performance, export.tempo, title, &settings)
            .map_err(printable)
    }

    pub fn drag_out(
        &mut self,
        clip: &Clip,
        conditions: Conditions,
        scope: &Scope,
        system: &mut DragAndDrop,
    ) -> Result<(), String> {
        let folder = TempDir::with_prefix("overhear-").map_err(|cause| {
            format!("The clip could not be written to a temporary folder ({})", cause.kind())
        })?;
        let path = folder.path().join(scope.file_name("mid"));
        self.write(&path, &self.export(clip, conditions, scope, true), &scope.name)?;
        self.dragged.push(folder);
        system.drag_out(path);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_gives_a_plain_file_name() {
        let file_name = |name: &str| Scope { ids: None, name: name.into() }.file_name("mid");
        assert_eq!(
            ["../a: b?", "Op. 9", " .. "].map(file_name),
            ["-a- b-.mid", "Op. 9.mid", "Take.mid"]
        );
        assert!(file_name(&"𝄞".repeat(300)).len() < 255);
    }
}
