//! Decides whether a note's key has come up, and whether its sound has ended.
//!
//! The note model decides, if there is one. A bare acoustic model has none, and thresholds on its
//! own outputs decide instead.

use super::bare_ends;
use super::forecast::{Forecast, KeyPosition};
use super::model::{Context, NoteModel, ending_inputs};
use super::options::Thresholds;
use crate::decode::history::History;
use crate::{KEYS, Timing};

pub struct Ends {
    timing: Timing,
    /// The latest forecast for each key's note.
    forecasts: Vec<Option<Forecast>>,
}

impl Ends {
    pub fn new(timing: Timing) -> Self {
        Self { timing, forecasts: vec![None; KEYS] }
    }

    /// Runs the note model on the key's note, in the frame `now`.
    pub fn forecast(&mut self, key: usize, now: u64, model: &NoteModel, context: &Context) {
        let inputs = ending_inputs::compute(key, context);
        self.forecasts[key] = inputs.map(|inputs| Forecast::new(now, &model.ending(&inputs)));
    }

    /// Drops the forecast for a key that has been struck again.
    pub fn forget(&mut self, key: usize) {
        self.forecasts[key] = None;
    }

    /// Returns whether the key's note is silent in the frame `settled`, and the key's position
    /// there. `frames_held` is the note's age in that frame.
    pub fn judge(
        &self,
        key: usize,
        settled: u64,
        frames_held: f64,
        history: &History,
        thresholds: &Thresholds,
    ) -> (bool, KeyPosition) {
        match self.forecasts[key].as_ref().filter(|forecast| forecast.covers(settled)) {
            Some(forecast) => forecast.judge(settled, frames_held as f32, thresholds),
            None => bare_ends::judge(self.timing, key, frames_held, history),
        }
    }
}
