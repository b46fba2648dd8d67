//! Computes the note model's inputs for a note that is on: the ConvNet's recent outputs for its key
//! and the pedal, how its level has moved, and what else the hands have played. Under the pedal,
//! only the hands show a release. Beside a synth, only the decay shows which sound is the piano's.

use std::ops::Range;

use super::articulation;
use super::context::Context;
use super::frames::{Frames, ONSET_FRAMES, STEPS, Step, TRACE_STEPS};
use super::strikes::{Strike, Strikes};
use crate::Timing;
use crate::decode::timing::aligned::COMMIT_DELAY;
use crate::shared::activations::{CHORD_FRAMES, STREAMS};
use crate::shared::active_key::CHANNELS;
use crate::shared::encoding::{Fixed, REGISTERS, group, knots, register, saturated};
use crate::shared::linear::joined;

/// The other keys are grouped by their interval: beyond a hand's reach, within it, and the key itself.
const INTERVALS: [isize; 10] = [-14, -9, -4, -2, 0, 1, 3, 5, 10, 15];
const GROUPS: usize = INTERVALS.len() + 1;
/// Recent onsets are encoded by how long ago they came, at knots one step apart.
const RECENT_KNOTS: usize = ONSET_FRAMES / STREAMS + 1;
/// The other notes are also grouped by when they came: after this note, with it, and in
/// three earlier spans.
const GAPS: [f64; 5] = [-(CHORD_FRAMES as f64), CHORD_FRAMES as f64, 15.0, 35.0, 90.0];
/// The pace is the number of notes in this many frames.
const PACE_FRAMES: f64 = 200.0;
/// The steps at which the ConvNet's last layer, and the other keys' `key_down`, are read.
const CHANNEL_STEPS: [usize; 4] = [0, 2, 4, 6];
const DOWN_STEPS: [usize; 3] = [0, 3, 6];
/// The key's level is read this many steps after the onset, where a synth would make it step up.
const ATTACK_STEPS: [usize; 6] = [0, 1, 2, 3, 5, 8];
/// The key's past is summarised over each of these spans of steps.
const TRACE_SPANS: [Range<usize>; 6] = [0..5, 5..10, 10..20, 20..40, 40..80, 80..TRACE_STEPS];
/// The note's length so far, plus `AGE_SLACK` frames, is encoded at knots that are this many nats apart.
const AGE_SLACK: f32 = 8.0;
const AGE_NATS: f32 = 0.22;
const AGE_KNOTS: usize = 22;

const COURSE_INPUTS: usize = STEPS + ATTACK_STEPS.len() + 3 * TRACE_SPANS.len();
/// The number of the note model's inputs for an ending.
pub const ENDING_INPUTS: usize =
    (8 * STEPS + CHANNELS * CHANNEL_STEPS.len() + COURSE_INPUTS + AGE_KNOTS + REGISTERS + 4)
        + GROUPS * (RECENT_KNOTS + GAPS.len() + 1 + DOWN_STEPS.len())
        + articulation::INPUTS;

/// Returns the inputs for the key's last note, if it has had one.
pub fn compute(key: usize, context: &Context) -> Option<[f32; ENDING_INPUTS]> {
    let Context { timing, frames, strikes } = context;
    let (strike, now, is_live) = (strikes.last(key)?, frames.now(), *timing == Timing::Live);
    let settled = now as f64 - if is_live { 0.0 } else { COMMIT_DELAY as f64 };
    let length = (settled - strike.onset).max(0.0) as f32;
    let past: [[f32; 8]; STEPS] = std::array::from_fn(|at| {
        let (step, own) = (&frames.steps[at], frames.steps[at].key(key));
        let [sounding, key_down] = [own.sounding, own.key_down].map(|pair| pair.map(Fixed::get));
        joined(&[&sounding, &key_down, &step.pedal, &step.voices.map(|voices| voices / 8.0)])
    });
    let age = libm::log1pf(length / AGE_SLACK) / AGE_NATS;
    let level = (strike.level_db - frames.steps[0].reference_db) / 10.0 + 1.0;
    let pace = strikes.recent().filter(|other| settled - other.onset < PACE_FRAMES).count();
    Some(joined(&[
        past.as_flattened(),
        CHANNEL_STEPS.map(|at| frames.steps[at].key(key).channels.map(Fixed::get)).as_flattened(),
        &course(strike, frames),
        &knots::<AGE_KNOTS>(age.min(AGE_KNOTS as f32 - 1.0)),
        &register(key),
        &[level, strike.probability, libm::log1pf(pace as f32) / 2.0, is_live.into()],
        recent_onsets(key, frames).as_flattened(),
        notes_around(strike, strikes).as_flattened(),
        &keys_down(key, &frames.steps[0], 0),
        DOWN_STEPS.map(|at| keys_down(key, &frames.steps[at], 1)).as_flattened(),
        articulation::compute(strike, length, strikes).as_flattened(),
    ]))
}

/// Encodes how the key's level, and its probability of sounding, have moved since the strike.
fn course(strike: &Strike, frames: &Frames) -> [f32; COURSE_INPUTS] {
    let trace = &frames.traces[strike.key];
    let age_steps = ((frames.now() as f64 - strike.onset) / STREAMS as f64) as usize;
    let relative = |db: i8| ((f32::from(db) - strike.level_db) / 20.0 + 1.0).clamp(-3.0, 3.0);
    let attack = ATTACK_STEPS.map(|after| {
        trace.level_db.get(age_steps.saturating_sub(after)).copied().map_or(0.0, relative)
    });
    let loudest = |steps: Range<usize>| trace.level_db[steps].iter().copied().max().map(relative);
    let spans = TRACE_SPANS.map(|Range { start, end }| {
        let steps = start..end.min(age_steps + 1).max(start);
        let sounding = trace.sounding[steps.clone()].iter().map(|percent| f32::from(*percent));
        let doubt = sounding.map(|percent| 1.0 - percent / 100.0);
        let decay = loudest(steps.clone()).zip(loudest(0..3)).map(|(then, now)| 2.0 * (then - now));
        let mean_doubt = doubt.clone().sum::<f32>() / steps.len().max(1) as f32;
        [decay.unwrap_or(0.0), mean_doubt, doubt.fold(0.0, f32::max)]
    });
    let latest: [f32; STEPS] = std::array::from_fn(|at| relative(trace.level_db[at]));
    joined(&[&latest, &attack, spans.as_flattened()])
}

/// Encodes the ConvNet's recent onsets, which include those that the decoder has still to judge.
fn recent_onsets(key: usize, frames: &Frames) -> [[f32; RECENT_KNOTS]; GROUPS] {
    let mut by_frame = [[0.0; ONSET_FRAMES]; GROUPS];
    for (other, trace) in frames.traces.iter().enumerate() {
        let sums = by_frame[group(&INTERVALS, key, other)].iter_mut();
        sums.zip(&trace.onset).for_each(|(sum, onset)| *sum += onset);
    }
    by_frame.map(|onsets| {
        let mut counts = [0.0; RECENT_KNOTS];
        for (ago, count) in onsets.into_iter().enumerate() {
            let share = (ago % STREAMS) as f32 / STREAMS as f32;
            counts[ago / STREAMS] += (1.0 - share) * count;
            counts[ago / STREAMS + 1] += share * count;
        }
        counts.map(saturated)
    })
}

fn notes_around(strike: &Strike, strikes: &Strikes) -> [[f32; GAPS.len()]; GROUPS] {
    let mut counts = [[0.0; GAPS.len()]; GROUPS];
    let is_near = |other: &&Strike| strike.onset - other.onset <= GAPS[GAPS.len() - 1];
    for other in strikes.recent().filter(is_near) {
        if (other.key, other.onset) != (strike.key, strike.onset) {
            let span = GAPS.partition_point(|gap| *gap < strike.onset - other.onset);
            counts[group(&INTERVALS, strike.key, other.key)][span] += other.probability;
        }
    }
    counts.map(|counts| counts.map(saturated))
}

/// Counts the keys that are down in each group, by the ConvNet's output at index `lag`.
fn keys_down(key: usize, step: &Step, lag: usize) -> [f32; GROUPS] {
    let mut counts = [0.0; GROUPS];
    for other in step.keys.iter() {
        counts[group(&INTERVALS, key, other.key.into())] += other.key_down[lag].get();
    }
    counts.map(saturated)
}
