//! Snaps edits to the grid, and turns taps into a tempo.

use egui::Ui;
use overhear_engine::files::Grid;

use crate::take::Clip;
use crate::take::tempo_map::{Segment, TempoMap};

/// A longer wait between taps begins a new count.
const LONGEST_TAP_SECONDS: f64 = 2.5;
const TAPS_KEPT: usize = 9;

/// The snapping and tap tempo state, which is not saved with the clip.
#[derive(Default)]
pub struct Snapping {
    pub grid: Grid,
    /// The Snap button's state, or `None` until the user clicks it.
    pub is_on: Option<bool>,
    /// The times of the recent taps, in seconds on the window's clock.
    taps: Vec<f64>,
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
    pub fn snap<'a>(&self, ui: &Ui, clip: &Clip, map: &'a TempoMap) -> Snap<'a> {
        let is_on = self.is_on(clip) && !ui.input(|input| input.modifiers.alt);
        let step_quarters = is_on.then(|| self.grid(clip).quarters());
        Snap { map, step_quarters, is_everywhere: self.has_grid_everywhere(clip) }
    }

    pub fn is_tapping(&self, now: f64) -> bool {
        self.taps.last().is_some_and(|last| (0.0..LONGEST_TAP_SECONDS).contains(&(now - last)))
    }

    /// Records a tap, and returns the tempo in beats per minute from the second tap on.
    pub fn tap(&mut self, now: f64) -> Option<f64> {
        if !self.is_tapping(now) {
            self.taps.clear();
        }
        self.taps.push(now);
        self.taps.drain(..self.taps.len().saturating_sub(TAPS_KEPT));
        (now > self.taps[0]).then(|| 60.0 * (self.taps.len() - 1) as f64 / (now - self.taps[0]))
    }
}

#[derive(Clone, Copy)]
pub struct Snap<'a> {
    map: &'a TempoMap,
    step_quarters: Option<f64>,
    is_everywhere: bool,
}

impl Snap<'_> {
    /// Returns the time of the nearest grid line, or `seconds` while snapping is off.
    pub fn nearest(self, seconds: f64) -> f64 {
        let segment = self.map.segment_at(seconds);
        let nearest =
            |step: f64| segment.seconds_at((segment.quarters_at(seconds) / step).round() * step);
        self.step_in(segment).map_or(seconds, nearest)
    }

    pub fn step_seconds(self, at_seconds: f64) -> Option<f64> {
        let segment = self.map.segment_at(at_seconds);
        Some(self.step_in(segment)? / segment.quarters_per_second)
    }

    fn step_in(self, segment: Segment) -> Option<f64> {
        self.step_quarters.filter(|_| self.is_everywhere || segment.tempo.is_some())
    }
}
