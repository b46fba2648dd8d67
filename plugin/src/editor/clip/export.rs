//! The user's choices for saving a clip's notes, and dragging them out of the window as a file.

use std::sync::Arc;

use egui::{Button, ComboBox, DragValue, Ui};
use tempfile::TempDir;

use super::order::Order;
use super::scope::Scope;
use crate::editor::drag_and_drop::DragAndDrop;
use crate::editor::widgets;
use crate::params::{Parameters, PedalChoice};
use crate::take::export::{Options, Placement};
use crate::take::{Clip, Rendition};

/// The ways to place notes in a MIDI file, each with its name and its description.
const PLACEMENTS: [(Placement, &str, &str); 3] = [
    (Placement::Plain, "Plain timing", "One tempo, without the bars that were found"),
    (
        Placement::Follow,
        "Follow my playing",
        "A tempo map with time and key signatures. No note moves in time.",
    ),
    (
        Placement::Fit,
        "Fit to the song",
        "Moves the beats onto the host's tempo, and keeps the feel within each",
    ),
];

pub struct Exporter {
    parameters: Arc<Parameters>,
    /// Whether the pedal is written as a controller. `None` follows the Pedal parameter.
    with_pedal: Option<bool>,
    splits_hands: bool,
    /// This is `None` until the user picks one.
    placement: Option<Placement>,
    /// The placement that suits the notes in view.
    suggested: Placement,
    /// The tempo to fit to. `None` follows the host's.
    typed_quarters_per_minute: Option<f64>,
    /// Holds the files that were dragged out, since a host may read them at any later time.
    dragged: Vec<TempDir>,
}

impl Exporter {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self {
            parameters,
            with_pedal: None,
            splits_hands: false,
            placement: None,
            suggested: Placement::Plain,
            typed_quarters_per_minute: None,
            dragged: Vec::new(),
        }
    }

    fn with_pedal(&self) -> bool {
        self.with_pedal.unwrap_or(self.parameters.pedal.value() == PedalChoice::Controller)
    }

    /// Suggests the found bars once the user has worked on them, unless the whole take is chosen
    /// and has song positions to keep.
    pub fn suggest(&mut self, shown: &Rendition, chosen: Option<usize>) {
        let passages = chosen.map_or(&shown.bars[..], |index| &shown.bars[index..=index]);
        let mut searched = passages.iter().filter(|bars| bars.is_on());
        let is_wanted = searched
            .any(|bars| shown.is_quantized || bars.choices != Default::default())
            && (chosen.is_some() || !shown.map.has_song_positions());
        self.suggested = if is_wanted { Placement::Follow } else { Placement::Plain };
    }

    fn placement(&self) -> Placement {
        self.placement.unwrap_or(self.suggested)
    }

    fn fitted_tempo(&self, shown: &Rendition) -> f64 {
        self.typed_quarters_per_minute.unwrap_or(shown.conditions.host.quarters_per_minute)
    }

    pub fn show_placement(&mut self, ui: &mut Ui) {
        let current = self.placement();
        let name = PLACEMENTS
            .iter()
            .find(|(placement, ..)| *placement == current)
            .map_or("", |known| known.1);
        let menu = ComboBox::from_id_salt("placement").width(146.0).selected_text(name);
        let picked = widgets::menu(ui, "The timing of MIDI that is saved or dragged", menu, |ui| {
            let is_clicked = |(placement, name, about): &(Placement, &str, &str)| {
                ui.selectable_label(*placement == current, *name).on_hover_text(*about).clicked()
            };
            PLACEMENTS.into_iter().filter(is_clicked).last()
        });
        if let Some((placement, ..)) = picked {
            (self.placement, self.typed_quarters_per_minute) = (Some(placement), None);
        }
    }

    /// Shows the tempo to fit to, if the notes are fitted.
    pub fn show_fitted_tempo(&mut self, ui: &mut Ui, shown: &Rendition) {
        let mut tempo = self.fitted_tempo(shown);
        if self.placement() == Placement::Fit {
            let number = DragValue::new(&mut tempo).range(10.0..=999.0).speed(0.2).max_decimals(2);
            let about = "The song's tempo. Pick Fit to the song again to follow the host's.";
            let number = ui.add_sized(widgets::NUMBER_SIZE, number).on_hover_text(about);
            ui.ctx().accesskit_node_builder(number.id, |node| node.set_label("The song's tempo"));
        }
        if tempo != self.fitted_tempo(shown) {
            self.typed_quarters_per_minute = Some(tempo);
        }
    }

    pub fn show_choices(&mut self, ui: &mut Ui, shown: &Rendition) {
        ui.horizontal(|ui| {
            ui.label(widgets::quiet("Bars"));
            self.show_placement(ui);
            self.show_fitted_tempo(ui, shown);
        });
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

    /// Only a whole clip that is saved keeps its song position.
    pub fn order(
        &self,
        clip: &Clip,
        shown: &Arc<Rendition>,
        scope: Scope,
        is_score: bool,
    ) -> Order {
        let options = Options {
            selection: None,
            keeps_song_position: scope.ids.is_none(),
            with_pedal: self.with_pedal(),
            splits_hands: self.splits_hands && !shown.conditions.zones.is_ensemble,
            placement: self.placement(),
            fitted_quarters_per_minute: self.fitted_tempo(shown),
        };
        let settings = self.parameters.zones().with_channel(self.parameters.settings());
        let mut order =
            Order { scope, shown: shown.clone(), options, settings, is_score, unfinished: None };
        order.unfinished = (!order.is_analysed()).then(|| clip.clone());
        order
    }

    pub fn drag_out(&mut self, mut order: Order, system: &mut DragAndDrop) -> Result<(), String> {
        let folder = TempDir::with_prefix("overhear-").map_err(|cause| {
            format!("The clip could not be written to a temporary folder ({})", cause.kind())
        })?;
        let path = folder.path().join(order.scope.file_name(if order.is_score {
            "musicxml"
        } else {
            "mid"
        }));
        order.options.keeps_song_position = false;
        order.write(&path)?;
        self.dragged.push(folder);
        system.drag_out(path);
        Ok(())
    }
}
