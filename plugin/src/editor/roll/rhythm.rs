//! The row of controls for tempo, grid, snapping and quantizing.

use egui::{Button, ComboBox, DragValue, Ui};
use overhear_engine::files::{Grid, Tempo};

use super::state::Roll;
use crate::editor::widgets;
use crate::take::{Clip, Document, OwnTempo, Rhythm};

pub const SIGNATURES: [(u8, u8); 10] =
    [(2, 2), (2, 4), (3, 4), (4, 4), (5, 4), (3, 8), (6, 8), (7, 8), (9, 8), (12, 8)];
/// A number field fits its longest value, so that the buttons beside it never move.
const NUMBER_SIZE: [f32; 2] = [64.0, 24.0];

impl Roll {
    pub(super) fn show_rhythm(&mut self, ui: &mut Ui, document: &mut Document, host: Tempo) {
        let clip = document.clip();
        let mut rhythm = clip.rhythm;
        let is_tapping = self.show_tempo(ui, clip, &mut rhythm, host);
        widgets::right_aligned(ui, |ui| self.show_grid(ui, clip, &mut rhythm));
        let is_in_gesture =
            is_tapping || ui.ctx().dragged_id().is_some() || ui.ctx().text_edit_focused();
        let has_changed = rhythm != clip.rhythm;
        document.set_rhythm(rhythm, is_in_gesture && self.is_adjusting_rhythm);
        // A run of taps goes on between its clicks.
        let goes_on = is_in_gesture
            || (!has_changed && self.snapping.is_tapping(ui.input(|input| input.time)));
        self.is_adjusting_rhythm = goes_on && (has_changed || self.is_adjusting_rhythm);
    }

    /// Shows the tempo's controls, and returns whether Tap was clicked.
    fn show_tempo(&mut self, ui: &mut Ui, clip: &Clip, rhythm: &mut Rhythm, host: Tempo) -> bool {
        let downbeat_seconds = clip.notes.first().map_or(0.0, |first| first.onset_seconds);
        let before = rhythm.tempo.unwrap_or(OwnTempo { tempo: host, downbeat_seconds });
        let OwnTempo { mut tempo, mut downbeat_seconds } = before;
        let label = ui.label(widgets::quiet("Tempo"));
        let number = DragValue::new(&mut tempo.quarters_per_minute)
            .range(10.0..=999.0)
            .speed(0.2)
            .max_decimals(2);
        ui.add_sized(NUMBER_SIZE, number)
            .labelled_by(label.id)
            .on_hover_text("Quarter notes a minute. Drag it, or click and type.");
        let name = |(beats, unit)| format!("{beats}/{unit}");
        let mut signature = (tempo.beats_per_bar, tempo.beat_unit);
        ComboBox::from_id_salt("signature")
            .width(60.0)
            .height(400.0)
            .selected_text(name(signature))
            .show_ui(ui, |ui| {
                for choice in SIGNATURES {
                    ui.selectable_value(&mut signature, choice, name(choice));
                }
            });
        (tempo.beats_per_bar, tempo.beat_unit) = signature;
        let taps = ui.button("Tap").on_hover_text("Click on each quarter note").clicked();
        if taps && let Some(tapped) = self.snapping.tap(ui.input(|input| input.time)) {
            tempo.quarters_per_minute = ((10.0 * tapped).round() / 10.0).clamp(10.0, 999.0);
        }
        let sets_downbeat = ui
            .button("Set downbeat")
            .on_hover_text("Puts a bar line on the first selected note, or else at the cursor")
            .clicked();
        if sets_downbeat {
            downbeat_seconds = self.focus_seconds(clip);
        }
        let after = OwnTempo { tempo, downbeat_seconds };
        if after != before || sets_downbeat {
            rhythm.tempo = Some(after);
        }
        let reset = ui.add_enabled(rhythm.tempo.is_some(), Button::new("Reset"));
        if reset.on_hover_text("Follow the host's tempo and bars again").clicked() {
            rhythm.tempo = None;
        }
        taps
    }

    /// Shows the grid, snap and quantize controls, from right to left.
    fn show_grid(&mut self, ui: &mut Ui, clip: &Clip, rhythm: &mut Rhythm) {
        let mut grid = self.snapping.grid(clip);
        let mut percent = rhythm.quantize.map(|(_, strength)| (100.0 * strength).round());
        ui.add_enabled_ui(percent.is_some(), |ui| {
            let mut unused = 100.0;
            let strength = DragValue::new(percent.as_mut().unwrap_or(&mut unused));
            ui.add_sized(NUMBER_SIZE, strength.range(0.0..=100.0).max_decimals(0).suffix(" %"))
                .on_hover_text("How far notes move towards the grid");
        });
        let quantize = ui.add(Button::new("Quantize").selected(percent.is_some()));
        if quantize.on_hover_text("Shows, plays and saves the notes on the grid. Switch it off, and your own timing is back.").clicked() {
            percent = percent.xor(Some(100.0));
        }
        let snaps = self.snapping.is_on(clip);
        if ui
            .add(Button::new("Snap").selected(snaps))
            .on_hover_text("Edits land on the grid, unless Alt is held")
            .clicked()
        {
            self.snapping.is_on = Some(!snaps);
        }
        ComboBox::from_id_salt("grid")
            .width(70.0)
            .height(400.0)
            .selected_text(grid.to_string())
            .show_ui(ui, |ui| {
                for choice in Grid::ALL {
                    ui.selectable_value(&mut grid, *choice, choice.to_string());
                }
            });
        ui.label(widgets::quiet("Grid"));
        (self.snapping.grid, rhythm.quantize) =
            (grid, percent.map(|percent| (grid, percent / 100.0)));
    }
}
