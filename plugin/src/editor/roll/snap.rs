//! Snaps edits to the grid.

use egui::Ui;
use overhear_engine::files::Grid;

use crate::take::{Clip, Rendition};

/// The snapping state, which is not saved with the clip.
#[derive(Default)]
pub struct Snapping {
    pub grid: Grid,
    /// The Snap button's state, or `None` until the user clicks it.
    pub is_on: Option<bool>,
}

impl Snapping {
    pub fn grid(&self, clip: &Clip) -> Grid {
        clip.rhythm.quantize.map_or(self.grid, |(grid, _)| grid)
    }

    /// Snapping is on by default only if the notes were played to a tempo or the user has set one.
    pub fn is_on(&self, clip: &Clip) -> bool {
        let has_tempo =
            || clip.rhythm.tempo.is_some() || clip.anchors.iter().any(|anchor| anchor.time.rolling);
        self.is_on.unwrap_or_else(has_tempo)
    }

    /// Returns whether free playing gets the host's grid too, which it does only on request.
    pub fn has_grid_everywhere(&self, clip: &Clip) -> bool {
        self.is_on == Some(true) || clip.rhythm.quantize.is_some()
    }

    /// Returns the snapping for this frame. Holding Alt turns it off.
    pub fn snap<'a>(&self, ui: &Ui, clip: &Clip, shown: &'a Rendition) -> Snap<'a> {
        let is_on = self.is_on(clip) && !ui.input(|input| input.modifiers.alt);
        let step_quarters = is_on.then(|| self.grid(clip).quarters());
        Snap { shown, step_quarters, is_everywhere: self.has_grid_everywhere(clip) }
    }
}

#[derive(Clone, Copy)]
pub struct Snap<'a> {
    shown: &'a Rendition,
    step_quarters: Option<f64>,
    is_everywhere: bool,
}

impl Snap<'_> {
    /// Returns the time of the nearest grid line, or `seconds` while snapping is off.
    pub fn nearest(self, seconds: f64) -> f64 {
        self.line(seconds, 0.0).unwrap_or(seconds)
    }

    pub fn step_seconds(self, at_seconds: f64) -> Option<f64> {
        Some(self.line(at_seconds, 1.0)? - self.line(at_seconds, 0.0)?)
    }

    /// Returns the time of the grid line that lies `steps` after the one nearest to `seconds`.
    fn line(self, seconds: f64, steps: f64) -> Option<f64> {
        let step = self.step_quarters?;
        let line = |quarters: f64| ((quarters / step).round() + steps) * step;
        if let Some(index) = self.shown.searched_at(seconds) {
            let bars = self.shown.bars[index].found()?;
            return Some(bars.seconds_at(line(bars.quarters_at(seconds))));
        }
        let segment = self.shown.map.segment_at(seconds);
        (self.is_everywhere || segment.tempo.is_some())
            .then(|| segment.seconds_at(line(segment.quarters_at(seconds))))
    }

    /// Returns the length of the grid step that ends at the line nearest to `at_seconds`.
    pub fn previous_step_seconds(self, at_seconds: f64) -> Option<f64> {
        Some(self.line(at_seconds, 0.0)? - self.line(at_seconds, -1.0)?)
    }
}
