//! The user's corrections to the bars of a clip's passages.

use std::ops::Range;

use overhear_engine::notation::Corrections;
use serde::{Deserialize, Serialize};

/// What the user has said about one passage's bars.
#[derive(Clone, Default, PartialEq)]
pub struct BarChoices {
    /// Whether bars are found in the playing, or `None` if the user has not said.
    pub finds_bars: Option<bool>,
    pub corrections: Corrections,
}

/// The choices of all the passages. Each has a time in seconds, and applies to the passage there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BarMarks {
    readings: Vec<Reading>,
    downbeats: Vec<f64>,
    beats: Vec<f64>,
    taps: Vec<f64>,
}

/// The choices that hold for a whole passage. A metre or a key that cannot be read is ignored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct Reading {
    seconds: f64,
    finds_bars: Option<bool>,
    metre: Option<String>,
    key: Option<String>,
    tempo_near: Option<f64>,
}

impl BarMarks {
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }

    /// Returns the choices of the passage with these bounds.
    pub fn within(&self, bounds: &Range<f64>) -> BarChoices {
        let inside =
            |times: &[f64]| times.iter().copied().filter(|at| bounds.contains(at)).collect();
        let mut corrections = Corrections::default();
        corrections.downbeat_seconds = inside(&self.downbeats);
        corrections.beat_seconds = inside(&self.beats);
        corrections.tap_seconds = inside(&self.taps);
        let reading = self.readings.iter().find(|reading| bounds.contains(&reading.seconds));
        if let Some(Reading { metre, key, tempo_near, .. }) = reading {
            corrections.metre = metre.as_ref().and_then(|metre| metre.parse().ok());
            corrections.key = key.as_ref().and_then(|key| key.parse().ok());
            corrections.near_quarters_per_minute = *tempo_near;
        }
        BarChoices { finds_bars: reading.and_then(|reading| reading.finds_bars), corrections }
    }

    /// Replaces the choices of the passage with these bounds. `seconds` is a time well inside it.
    pub fn set(&mut self, bounds: &Range<f64>, seconds: f64, choices: BarChoices) {
        let BarChoices { finds_bars, corrections } = choices;
        let reading = Reading {
            seconds,
            finds_bars,
            metre: corrections.metre.map(|metre| metre.to_string()),
            key: corrections.key.map(|key| key.to_string()),
            tempo_near: corrections.near_quarters_per_minute,
        };
        self.readings.retain(|old| !bounds.contains(&old.seconds));
        if reading != (Reading { seconds, ..Reading::default() }) {
            self.readings.push(reading);
            self.readings.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        }
        for (times, new) in [
            (&mut self.downbeats, corrections.downbeat_seconds),
            (&mut self.beats, corrections.beat_seconds),
            (&mut self.taps, corrections.tap_seconds),
        ] {
            times.retain(|old| !bounds.contains(old));
            times.extend(new.into_iter().filter(|new| bounds.contains(new)));
            times.sort_by(f64::total_cmp);
        }
    }
}
