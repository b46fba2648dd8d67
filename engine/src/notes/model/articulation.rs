//! Measures how long the pianist has been holding keys. Articulation tends to stay the same, and a
//! repeated figure is held as it was before.

use super::strikes::{HAND_KEYS, Strike, Strikes};
use crate::shared::encoding::{Mean, saturated};
use crate::shared::exponential::exp;
use crate::shared::linear::joined;

/// The time constant of a note's weight, in frames.
const MEMORY_FRAMES: f32 = 300.0;
/// The weight of a note on the same key rises by this many nats as its lead-up's similarity goes
/// from 0 to 1.
const SHARPNESS: f32 = 3.0;
/// This is added to each length, since the shortest lengths are the least reliable.
const SLACK_FRAMES: f32 = 5.0;

/// The earlier notes are viewed in three sets: the same key after a similar lead-up, the keys of
/// the same hand, and all keys.
const VIEWS: usize = 3;
const PER_VIEW: usize = 5;
pub const INPUTS: usize = VIEWS * PER_VIEW;

/// Returns, for each view of the earlier notes: how their lengths compare with this one's so far, how
/// many of them outlasted it, how far they overlapped the hand's next note, how much harder this
/// one was played, and how many they are.
pub fn compute(strike: &Strike, length: f32, strikes: &Strikes) -> [[f32; PER_VIEW]; VIEWS] {
    let mut views = [[Mean::default(); PER_VIEW - 1]; VIEWS];
    for earlier in strikes.before(strike.onset) {
        let held = earlier.frames_held;
        let recency = exp((earlier.onset - strike.onset) as f32 / MEMORY_FRAMES);
        let weights = match earlier.key.abs_diff(strike.key) {
            0 => [
                exp(SHARPNESS * (strike.lead_up.similarity(&earlier.lead_up) - 0.5)),
                recency,
                recency,
            ],
            1..=HAND_KEYS => [0.0, recency, recency],
            _ => [0.0, 0.0, recency],
        };
        let overlap = held - (earlier.next_in_hand - earlier.onset) as f32;
        let values = [
            libm::logf((held + SLACK_FRAMES) / (length + SLACK_FRAMES)),
            if held > length { 1.0 } else { -1.0 },
            (overlap / 10.0).clamp(-2.0, 2.0),
            (strike.velocity - earlier.velocity) / 10.0,
        ];
        for (means, weight) in views.iter_mut().zip(weights) {
            let weight = weight * earlier.probability;
            means.iter_mut().zip(values).for_each(|(mean, value)| mean.add(value, weight));
        }
    }
    views.map(|means| joined(&[&means.map(Mean::get), &[saturated(means[0].weight)]]))
}
