//! Computes the ending net's inputs for a ringing note: the ConvNet's recent outputs for its key
//! and the pedal, and what else the hands have played. Under the pedal, only those show a release.

use super::articulation;
use super::attack::{Attack, CHORD_FRAMES};
use super::frames::{Frames, STEPS};
use super::strikes::{Strike, Strikes};
use crate::KEYS;
use crate::acoustic::convnet::STREAMS;
use crate::shared::activations::CHANNELS;
use crate::shared::encoding::{REGISTERS, group, knots, register, saturated};
use crate::shared::linear::{accumulate, joined};

/// The other keys are grouped by their interval: beyond a hand's reach, within it, and the key itself.
const INTERVALS: [isize; 10] = [-14, -9, -4, -2, 0, 1, 3, 5, 10, 15];
const GROUPS: usize = INTERVALS.len() + 1;
/// The other notes are encoded by how long ago they began, at knots one step apart from the second.
const RECENT_KNOTS: usize = 11;
/// The other notes are also grouped by when they came: after this note, with it, and in
/// three earlier spans.
const GAPS: [f64; 5] = [-(CHORD_FRAMES as f64), CHORD_FRAMES as f64, 15.0, 35.0, 90.0];
/// The pace is the number of notes in this many frames.
const PACE_FRAMES: f64 = 200.0;
/// The steps at which the ConvNet's last layer, and the other keys' `key_down`, are read.
const CHANNEL_STEPS: [usize; 4] = [0, 2, 4, 6];
const DOWN_STEPS: [usize; 3] = [0, 3, 6];
/// The note's age is encoded as the logarithm of its excess over the first of these, at knots that
/// begin at the second and are the third apart.
const AGE_SCALE: [f32; 3] = [12.0, 1.6, 0.25];
const AGE_KNOTS: usize = 20;

/// The number of inputs of the ending net.
pub const ENDING_INPUTS: usize =
    (8 * STEPS + CHANNELS * CHANNEL_STEPS.len() + AGE_KNOTS + REGISTERS + 3)
        + GROUPS * (RECENT_KNOTS + GAPS.len() + 1 + DOWN_STEPS.len())
        + articulation::INPUTS;

pub fn compute(strike: &Strike, frames: &Frames, strikes: &Strikes) -> [f32; ENDING_INPUTS] {
    let (attack, newest) = (&strike.attack, frames.steps_ago(0));
    let (&Attack { key, onset, .. }, now) = (attack, frames.now() as f64);
    let past: [[f32; 8]; STEPS] = std::array::from_fn(|steps| {
        let then = frames.steps_ago(steps);
        let voices = then.sounding.each_ref().map(|keys| keys.iter().sum::<f32>() / 8.0);
        joined(&[&then.held(key), &then.pedal, &voices])
    });
    let (mut recent, mut around) = ([[0.0; RECENT_KNOTS]; GROUPS], [[0.0; GAPS.len()]; GROUPS]);
    let mut pace = 0.0;
    for other in strikes.others(attack) {
        let (group, steps) =
            (group(&INTERVALS, key, other.key), (now - other.onset) / STREAMS as f64);
        if steps < (RECENT_KNOTS + 1) as f64 {
            let shares = knots::<RECENT_KNOTS>(steps as f32 - 1.0);
            accumulate(&mut recent[group], &shares, other.probability);
        }
        let span = GAPS.partition_point(|gap| *gap < onset - other.onset);
        around[group].get_mut(span).into_iter().for_each(|count| *count += other.probability);
        pace += other.probability * f32::from(now - other.onset < PACE_FRAMES);
    }
    let by_group = |keys: &[f32; KEYS]| {
        let mut counts = [0.0; GROUPS];
        (0..KEYS).for_each(|other| counts[group(&INTERVALS, key, other)] += keys[other]);
        counts.map(saturated)
    };
    let [least, first, apart] = AGE_SCALE;
    let age = (libm::logf(((now - onset) as f32 - least).max(1.0)) - first) / apart;
    let level = (attack.level_db - newest.reference_db) / 10.0 + 1.0;
    joined(&[
        past.as_flattened(),
        CHANNEL_STEPS.map(|steps| frames.steps_ago(steps).channels(key)).as_flattened(),
        &knots::<AGE_KNOTS>(age.min(AGE_KNOTS as f32 - 1.0)),
        &register(key),
        &[level, attack.probability, libm::log1pf(pace) / 2.0],
        recent.map(|counts| counts.map(saturated)).as_flattened(),
        around.map(|counts| counts.map(saturated)).as_flattened(),
        &by_group(&newest.key_down[0]),
        DOWN_STEPS.map(|steps| by_group(&frames.steps_ago(steps).key_down[1])).as_flattened(),
        articulation::compute(strike, frames.now(), strikes).as_flattened(),
    ])
}
