//! The device bar's menus for presets and for the metronome.

use std::sync::Arc;

use egui::{
    Button, DragValue, Grid, Popup, PopupCloseBehavior, Response, ScrollArea, TextEdit, Ui,
};
use overhear_plugin::editor::{SIGNATURES, theme};
use overhear_plugin::params::hostless::Hostless;
use overhear_support::printable;

use crate::metronome::MOST_COUNT_IN_BARS;
use crate::presets::Presets;
use crate::session::Session;

pub const PRESET_WIDTH: f32 = 100.0;
pub const METRONOME_WIDTH: f32 = 116.0;
const LONGEST_NAME_CHARACTERS: usize = 60;

fn popup(button: &Response, contents: impl FnOnce(&mut Ui)) {
    Popup::from_toggle_button_response(button)
        .close_behavior(PopupCloseBehavior::CloseOnClickOutside)
        .show(contents);
}

pub struct PresetMenu {
    presets: Presets,
    names: Vec<String>,
    /// The preset that was last loaded or saved.
    current: Option<String>,
    typed: String,
    problem: Option<String>,
}

impl PresetMenu {
    pub fn new(session: &Session) -> Self {
        let path = session.folder.as_ref().map(|folder| folder.join("presets.json"));
        let presets = Presets { path, parameters: Hostless(session.parameters.clone()) };
        Self { presets, names: Vec::new(), current: None, typed: String::new(), problem: None }
    }

    pub fn show(&mut self, ui: &mut Ui) {
        let button =
            Button::new(self.current.as_ref().map_or("Presets…".into(), printable)).truncate();
        let button = ui.add_sized([PRESET_WIDTH, 24.0], button);
        if button.clicked() {
            self.list_after(Ok(()));
        }
        popup(&button, |ui| self.show_list(ui));
    }

    /// Lists the presets again, and keeps the first problem.
    fn list_after(&mut self, outcome: Result<(), String>) {
        let listed = self.presets.names().map(|names| self.names = names);
        self.problem = outcome.and(listed).err();
    }

    fn show_list(&mut self, ui: &mut Ui) {
        ui.set_width(250.0);
        let mut chosen = None;
        ScrollArea::vertical().max_height(300.0).show(ui, |ui| {
            for name in &self.names {
                let button =
                    Button::selectable(self.current.as_ref() == Some(name), printable(name));
                chosen =
                    ui.add(button.truncate()).clicked().then(|| name.clone()).or(chosen.take());
            }
        });
        if let Some(name) = chosen {
            self.list_after(self.presets.load(&name));
            (self.typed, self.current) = (name.clone(), Some(name));
            self.problem.is_none().then(|| ui.close());
        }
        let field = TextEdit::singleline(&mut self.typed).char_limit(LONGEST_NAME_CHARACTERS);
        ui.add(field.hint_text("A name for these settings").margin(5));
        let name = self.typed.trim().to_owned();
        ui.horizontal(|ui| {
            let verb = if self.names.contains(&name) { "Replace" } else { "Save" };
            if ui.add_enabled(!name.is_empty(), Button::new(verb)).clicked() {
                self.list_after(self.presets.save(&name));
                self.current = self.problem.is_none().then(|| name.clone());
            }
            // Only the loaded preset can be deleted, so its settings can still be saved again.
            if ui.add_enabled(self.current.as_ref() == Some(&name), Button::new("Delete")).clicked()
            {
                self.list_after(self.presets.delete(&name));
                self.current = None;
            }
        });
        if let Some(problem) = &self.problem {
            ui.colored_label(theme::BAD, format!("{}.", printable(problem)));
        }
    }
}

pub fn show_metronome(ui: &mut Ui, session: &Arc<Session>) {
    let (before, mut is_running) = session.metronome.get();
    let mut beat = before;
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        let start = Button::new(if is_running { "Stop" } else { "Start" }).selected(is_running);
        let about = "Counts in and clicks. What you play then lies on the take's bars.";
        is_running ^= ui.add_sized([54.0, 24.0], start).on_hover_text(about).clicked();
        let settings =
            ui.add_sized([58.0, 24.0], Button::new(format!("{:.0}…", beat.quarters_per_minute)));
        popup(&settings.on_hover_text("The tempo, the metre and the count-in"), |ui| {
            ui.set_width(260.0);
            Grid::new("metronome").show(ui, |ui| {
                let label = ui.label("Quarter notes a minute");
                let tempo = DragValue::new(&mut beat.quarters_per_minute).range(10.0..=999.0);
                ui.add(tempo.speed(0.2).max_decimals(1)).labelled_by(label.id);
                ui.end_row();
                let label = ui.label("Bars to count in");
                let count_in =
                    DragValue::new(&mut beat.count_in_bars).range(0..=MOST_COUNT_IN_BARS);
                ui.add(count_in.speed(0.05)).labelled_by(label.id);
            });
            ui.horizontal_wrapped(|ui| {
                for (beats, unit) in SIGNATURES {
                    ui.selectable_value(
                        &mut beat.signature,
                        (beats, unit),
                        format!("{beats}/{unit}"),
                    );
                }
            });
        });
    });
    if beat != before {
        *session.remembered_beat.lock() = Some(beat);
    }
    session.metronome.set(beat, is_running);
}
