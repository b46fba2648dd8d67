//! Scores how well a passage bears out a reading, so that readings can be compared.
//!
//! The trunk's estimate alone often mistakes the metre. Under a wrong reading the head is unsure of
//! the bar lines, and the decoder needs silent beats, uneven beats and irregular bars.

use super::decoder::Found;
use super::model::{BAR_BEATS, Place};
use super::reading::Reading;

// The weights were fitted by logistic regression, on the pieces that the model's training holds out.
const PRIOR_WEIGHT: f64 = 0.28;
const BEAT_WEIGHT: f64 = 3.7;
const BAR_WEIGHT: f64 = 3.1;
const UNEVENNESS_COST: f64 = 2.6;
const SILENT_BEAT_COST: f64 = 4.5;
const IRREGULAR_BAR_COST: f64 = 22.0;
/// A long bar can be surer of its bar lines than a short one, which these offsets make up for.
const DUPLE_BONUS: f64 = 0.95;
const TRIPLE_BONUS: f64 = 1.3;
const COMPOUND_COST: f64 = 0.5;
/// This cost is multiplied by the square of the logarithm of the beat's length over the usual one.
const UNUSUAL_TEMPO_COST: f64 = 0.75;
const USUAL_BEAT_SECONDS: f64 = 0.7;

/// Beats whose mean length is further than this from the reading's, as a logarithm, have left the
/// reading. That costs so much that a tempo from the user is kept.
const GREATEST_DEPARTURE: f64 = 0.2;
const DEPARTURE_COST: f64 = 50.0;

/// These two are as in the decoder.
const DOUBT: f64 = 0.01;
const CHANGE_SCALE: f64 = 0.08;

/// `prior` is the trunk's probability of the reading, under which `places` and `beats` were found.
pub fn plausibility(
    prior: f64,
    reading: Reading,
    chord_seconds: &[f64],
    places: &[Place],
    beats: &[Found],
) -> f64 {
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
    let over_beats = BAR_WEIGHT * in_bars
        - UNEVENNESS_COST * unevenness
        - SILENT_BEAT_COST * silent as f64
        - IRREGULAR_BAR_COST * irregular as f64;
    let seconds = beats[beats.len() - 1].seconds - beats[0].seconds;
    let departure = (seconds / (beats.len() - 1) as f64 / reading.beat_seconds).ln().abs();
    PRIOR_WEIGHT * prior.ln()
        - UNUSUAL_TEMPO_COST * (reading.beat_seconds / USUAL_BEAT_SECONDS).ln().powi(2)
        - DEPARTURE_COST * (departure - GREATEST_DEPARTURE).max(0.0)
        + BEAT_WEIGHT * on_beats / places.len() as f64
        + over_beats / beats.len() as f64
        + match (bar_beats, reading.metre.is_compound()) {
            (2, false) => DUPLE_BONUS,
            (3, false) => TRIPLE_BONUS,
            (3, true) => TRIPLE_BONUS - COMPOUND_COST,
            (_, true) => -COMPOUND_COST,
            _ => 0.0,
        }
}
