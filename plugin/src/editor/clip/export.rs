//! Saves the roll's notes as MIDI or CSV.

use std::path::Path;

use egui::Ui;
use overhear_engine::files;

use super::{ClipEditor, document};
use crate::editor::app::Tab;
use crate::editor::browser::{Browser, Purpose};
use crate::editor::widgets;
use crate::take::{Document, grid};

impl ClipEditor {
    /// `name` is the opened recording's, which the saved file is offered too.
    pub(super) fn show_saving(
        &mut self,
        ui: &mut Ui,
        document: &Document,
        index: usize,
        name: Option<String>,
    ) {
        let all =
            ui.add_enabled(!document.notes().is_empty(), widgets::primary("Save MIDI…")).clicked();
        let selection = self.rolls[index].has_selection() && ui.button("Save selection…").clicked();
        if all || selection {
            let purpose = if all { Purpose::SaveAll } else { Purpose::SaveSelection };
            let suggestion = Path::new(name.as_deref().unwrap_or("Take")).with_extension("mid");
            self.browser =
                Some(Browser::new(purpose, self.folder.clone(), suggestion.display().to_string()));
        }
    }

    pub(super) fn save(&mut self, path: &Path, tab: Tab, everything: bool) {
        let (notes, tempo) = {
            let mut library = self.parameters.library.0.lock();
            let (time, roll) = (library.host_time, &self.rolls[usize::from(tab == Tab::Recording)]);
            let document = document(&mut library, tab);
            (
                grid::export(document, |note| everything || roll.is_selected(note), &time),
                time.tempo(),
            )
        };
        match files::write_parts(path, &notes, tempo, "Overhear take", &self.parameters.settings())
        {
            Ok(()) => self.messages.success(format!(
                "Saved {} to {}",
                widgets::notes(notes.len()),
                path.display()
            )),
            Err(problem) => self.messages.error(problem.to_string()),
        }
    }
}
