//! Shows the two rows of controls for the grid and the bars, and applies them to the document.

use egui::{Button, ComboBox, DragValue, Event, Key, Modifiers, Ui};
use overhear_engine::notation::Grid;

use super::bar_controls::{BarControls, Command};
use super::corrections;
use super::state::Roll;
use crate::editor::widgets;
use crate::take::bar_marks::BarChoices;
use crate::take::{Clip, Document, OwnTempo, Rendition, Rhythm};

impl Roll {
    /// `has_keys` says whether the keyboard may tap.
    pub(super) fn show_rhythm(
        &mut self,
        [grid_row, bars_row]: [&mut Ui; 2],
        document: &mut Document,
        shown: &Rendition,
        playing_at: Option<f64>,
        has_keys: bool,
    ) {
        let (clip, revision) = (document.clip(), document.edit_revision());
        let (mut rhythm, index) = (clip.rhythm, self.focus_passage(shown));
        self.show_grid(grid_row, clip, &mut rhythm);
        let ui = bars_row;
        let is_unclear = self.chosen(shown).is_none() && shown.passages.len() > 1;
        let controls = BarControls {
            passage: index.map(|index| &shown.bars[index]),
            fixed: rhythm.tempo.map_or(shown.conditions.host, |own| own.tempo),
            has_own_tempo: rhythm.tempo.is_some(),
            has_focus: index.is_some_and(|index| self.is_focus_in(shown, index)),
            title: index.filter(|_| is_unclear).map(|index| shown.passages[index].title(index)),
        };
        let is_tap = |event: &Event| {
            matches!(
                event,
                Event::Key {
                    key: Key::T,
                    pressed: true,
                    repeat: false,
                    modifiers: Modifiers::NONE,
                    ..
                }
            )
        };
        let is_key_tapped = has_keys && ui.input(|input| input.events.iter().any(is_tap));
        let command = controls.show(ui).or(is_key_tapped.then_some(Command::Tap));
        let (now, is_tapping) =
            (ui.input(|input| input.time), matches!(command, Some(Command::Tap)));
        if is_tapping {
            self.taps.add(now, playing_at);
        }
        let is_in_gesture =
            is_tapping || ui.ctx().dragged_id().is_some() || ui.ctx().text_edit_focused();
        let continues = is_in_gesture && self.is_adjusting_rhythm;
        match (command, index) {
            (None, _) => {}
            (Some(command @ (Command::FindBars(_) | Command::Key(_))), Some(index)) => {
                self.correct(command, document, shown, index, continues)
            }
            (Some(command), Some(index)) if shown.bars[index].is_on() => {
                self.correct(command, document, shown, index, continues)
            }
            (Some(command), _) => rhythm.tempo = self.fixed_tempo(command, clip, shown),
        }
        document.set_rhythm(rhythm, continues);
        let has_changed = document.edit_revision() != revision;
        // A run of taps goes on between its clicks.
        let goes_on = is_in_gesture || (!has_changed && self.taps.is_running(now));
        self.is_adjusting_rhythm = goes_on && (has_changed || self.is_adjusting_rhythm);
    }

    /// Applies a command to the choices of the passage at `index`.
    fn correct(
        &self,
        command: Command,
        document: &mut Document,
        shown: &Rendition,
        index: usize,
        continues: bool,
    ) {
        let (passage, bars) = (&shown.passages[index], shown.bars[index].found());
        let BarChoices { mut finds_bars, corrections: mut new } = shown.bars[index].choices.clone();
        let old = new.clone();
        match command {
            Command::FindBars(is_on) => finds_bars = Some(is_on),
            Command::Key(key) => new.key = key,
            Command::Metre(metre) => new.metre = metre,
            Command::Tempo(tempo) => corrections::set_tempo(&mut new, tempo),
            Command::ScaleTempo(factor) => {
                bars.into_iter().for_each(|bars| new.scale_tempo(bars, factor))
            }
            Command::Tap if !self.taps.along().is_empty() => {
                corrections::tap_along(&mut new, self.taps.along())
            }
            Command::Tap => {
                let metre = new.metre.or(bars.map(|bars| bars.metre())).unwrap_or_default();
                if let Some(beats) = self.taps.per_minute() {
                    corrections::set_tempo(&mut new, beats * metre.beat_quarters());
                }
            }
            Command::SetDownbeat => {
                let note =
                    self.selected_notes(document.clip()).next().map(|note| note.onset_seconds);
                let cursor =
                    self.cursor_seconds.clamp(passage.start_seconds, passage.last_onset_seconds);
                let beat =
                    bars.map_or(cursor, |bars| corrections::nearest_beat_seconds(bars, cursor));
                corrections::mark_downbeat(&mut new, bars, note.unwrap_or(beat));
            }
            Command::Reset => new = Default::default(),
        }
        // Corrected bars stay, even if the user later types a tempo for the rest of the clip.
        if new != old && !matches!(command, Command::Key(_)) {
            finds_bars = Some(true);
        }
        document.choose_bars(passage, BarChoices { finds_bars, corrections: new }, continues);
    }

    /// Returns the user's tempo for the whole clip after a command.
    fn fixed_tempo(&self, command: Command, clip: &Clip, shown: &Rendition) -> Option<OwnTempo> {
        let downbeat_seconds = clip.notes.first().map_or(0.0, |first| first.onset_seconds);
        let before = clip
            .rhythm
            .tempo
            .unwrap_or(OwnTempo { tempo: shown.conditions.host, downbeat_seconds });
        let OwnTempo { mut tempo, mut downbeat_seconds } = before;
        let speed = &mut tempo.quarters_per_minute;
        match command {
            Command::Tempo(typed) => *speed = typed,
            Command::ScaleTempo(factor) => *speed *= factor,
            Command::Tap => *speed = self.taps.per_minute().unwrap_or(*speed),
            Command::Metre(Some(metre)) => {
                (tempo.beats_per_bar, tempo.beat_unit) = (metre.count(), metre.unit())
            }
            Command::SetDownbeat => downbeat_seconds = self.focus_seconds(clip),
            Command::Reset => return None,
            Command::FindBars(_) | Command::Key(_) | Command::Metre(None) => {}
        }
        tempo.quarters_per_minute = tempo.quarters_per_minute.clamp(10.0, 999.0);
        let after = OwnTempo { tempo, downbeat_seconds };
        if after != before || matches!(command, Command::SetDownbeat) {
            Some(after)
        } else {
            clip.rhythm.tempo
        }
    }

    /// Shows the controls for the click, the grid, snapping and quantizing.
    fn show_grid(&mut self, ui: &mut Ui, clip: &Clip, rhythm: &mut Rhythm) {
        let toggle = |ui: &mut Ui, name: &str, is_on: bool, about: &str| {
            ui.add(Button::new(name).selected(is_on)).on_hover_text(about).clicked()
        };
        self.is_clicking ^=
            toggle(ui, "Click", self.is_clicking, "Clicks the beats during playback");
        let mut grid = self.snapping.grid(clip);
        ui.label(widgets::quiet("Grid"));
        let menu = ComboBox::from_id_salt("grid").width(70.0).selected_text(grid.to_string());
        widgets::menu(ui, "The note value of the grid", menu, |ui| {
            for choice in Grid::ALL {
                ui.selectable_value(&mut grid, *choice, choice.to_string());
            }
            Some(())
        });
        let snaps = self.snapping.is_on(clip);
        if toggle(ui, "Snap", snaps, "Edits land on the grid, unless Alt is held") {
            self.snapping.is_on = Some(!snaps);
        }
        let mut percent = rhythm.quantize.map(|(_, strength)| (100.0 * strength).round());
        let about = "Shows, plays and saves the notes on the grid. Switch it off, and your own timing is back.";
        if toggle(ui, "Quantize", percent.is_some(), about) {
            percent = percent.xor(Some(100.0));
        }
        ui.add_enabled_ui(percent.is_some(), |ui| {
            let mut unused = 100.0;
            let strength = DragValue::new(percent.as_mut().unwrap_or(&mut unused));
            ui.add_sized(
                widgets::NUMBER_SIZE,
                strength.range(0.0..=100.0).max_decimals(0).suffix(" %"),
            )
            .on_hover_text("How far notes move towards the grid");
        });
        (self.snapping.grid, rhythm.quantize) =
            (grid, percent.map(|percent| (grid, percent / 100.0)));
    }
}
