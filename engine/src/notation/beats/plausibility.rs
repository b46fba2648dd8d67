//! Scores how well a passage bears out a reading, so that readings can be compared.
//!
//! The trunk's estimate alone often mistakes the metre. Under a wrong reading the head is unsure of
//! the bar lines, and the decoder needs silent beats, uneven beats and irregular bars.

use super::decoder::Found;
use super::model::{BAR_BEATS, CHOICE_TERMS, Model, Place};
use super::reading::Reading;
use crate::notation::metre::Metre;

const USUAL_BEAT_SECONDS: f64 = 0.7;

/// Beats whose mean length is further than this from the reading's, as a logarithm, have left the
/// reading. That costs so much that a tempo from the user is kept.
const GREATEST_DEPARTURE: f64 = 0.2;
const DEPARTURE_COST: f64 = 50.0;

/// These two are as in the decoder.
const DOUBT: f64 = 0.01;
const CHANGE_SCALE: f64 = 0.08;

/// A reading, and the beats that were decoded under it.
pub struct Trial {
    pub(super) reading: Reading,
    /// The measures of how well they fit the passage. The model has a weight for each.
    pub terms: [f64; CHOICE_TERMS],
    /// The cost of having left the reading's tempo.
    pub cost: f64,
    pub beat_seconds: Vec<f64>,
}

impl Trial {
    pub fn metre(&self) -> Metre {
        self.reading.metre
    }

    pub(super) fn plausibility(&self) -> f64 {
        let weighted = self.terms.iter().zip(Model::shipped().choice);
        weighted.map(|(term, weight)| term * f64::from(weight)).sum::<f64>() - self.cost
    }
}

/// `prior` is the trunk's probability of the reading, under which `places` and `beats` were found.
pub fn trial(
    prior: f64,
    reading: Reading,
    chord_seconds: &[f64],
    places: &[Place],
    beats: &[Found],
) -> Trial {
    let bar_beats = reading.metre.beats();
    let (mut on_beats, mut in_bars) = (0.0, 0.0);
    for (seconds, place) in chord_seconds.iter().zip(places) {
        let on_beat = f64::from(place.phases[0]);
        match beats.binary_search_by(|beat| beat.seconds.total_cmp(seconds)) {
            Ok(beat) => {
                let in_bar = place.bar_beats[beats[beat].place_in_bar.min(BAR_BEATS - 1)];
                on_beats += (on_beat + DOUBT).ln();
                in_bars += (bar_beats as f64 * (f64::from(in_bar) + DOUBT)).ln();
            }
            Err(_) => on_beats += (1.0 - on_beat + DOUBT).ln(),
        }
    }
    let changes =
        beats.array_windows().map(|[a, b, c]| (c.seconds - b.seconds) / (b.seconds - a.seconds));
    let unevenness: f64 = changes.map(|ratio| (ratio.ln() / CHANGE_SCALE).powi(2).ln_1p()).sum();
    let silent = beats.iter().filter(|beat| !beat.is_anchored).count();
    let irregular = beats.array_windows().filter(|[a, b]| !a.leads_to(b, bar_beats)).count();
    let seconds = beats[beats.len() - 1].seconds - beats[0].seconds;
    let departure = (seconds / (beats.len() - 1) as f64 / reading.beat_seconds).ln().abs();
    let (count, is_compound) = (beats.len() as f64, reading.metre.is_compound());
    let terms = [
        prior.ln(),
        (reading.beat_seconds / USUAL_BEAT_SECONDS).ln().powi(2),
        on_beats / places.len() as f64,
        in_bars / count,
        unevenness / count,
        silent as f64 / count,
        irregular as f64 / count,
        // A long bar can be surer of its bar lines than a short one, which these three make up for.
        f64::from(bar_beats == 2 && !is_compound),
        f64::from(bar_beats == 3),
        f64::from(is_compound),
    ];
    let cost = DEPARTURE_COST * (departure - GREATEST_DEPARTURE).max(0.0);
    Trial { reading, terms, cost, beat_seconds: beats.iter().map(|beat| beat.seconds).collect() }
}
