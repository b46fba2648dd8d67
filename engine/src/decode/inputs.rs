//! Computes the prior's inputs from the acoustic model's outputs around a candidate's onset.

use std::ops::Range;

use super::attack;
use super::candidate::{Candidate, Inputs, LAYER_INPUTS, LIVE_AGES, OUTPUT_INPUTS};
use super::history::{History, mean};
use crate::KEYS;
use crate::shared::activations::{AGES, Activations, CHORD_FRAMES};
use crate::shared::active_key::CHANNELS;
use crate::shared::encoding::{key_at, knots, saturated};
use crate::shared::exponential::{exp, log_odds};
use crate::shared::linear::joined;

/// The intervals, in semitones, to the keys that share partials with a note or lie near it.
const NEIGHBOURS: [isize; 24] = [
    -36, -31, -28, -24, -19, -12, -7, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 7, 12, 19, 24, 28, 31, 36,
];
/// An onset gathers the probability of this many frames on each side.
const ONSET_FRAMES: usize = 2;
/// The frames before the onset that are read, counted back from it.
const LEAD_IN: Range<usize> = 1..4;
/// The time since the stream began is encoded as decays with these time constants, in frames.
const START_FRAMES: [f32; 3] = [2.0, 10.0, 100.0];

/// Returns the candidate with its `inputs` and its `attack`, if the model is a bundle's ConvNet. The
/// onset is `age` frames old. The model's outputs are averaged over each of the three spans after
/// it, in frames before the newest, and over a span before it.
pub fn added_to(
    candidate: Candidate,
    history: &History,
    age: usize,
    [first, second, third]: [Range<usize>; 3],
) -> Candidate {
    let Some(attack) = attack::measure(history, &candidate, age) else { return candidate };
    let is_read = |ago: &usize| candidate.live_age.is_some() || !history.ago(*ago).is_skipped;
    let spans = [first, second, third, age + LEAD_IN.start..age + LEAD_IN.end].map(|span| {
        let frame = |ago: usize| Frame { age: age as isize - ago as isize, at: history.ago(ago) };
        span.filter(is_read).map(frame).collect::<Vec<_>>()
    });
    let (outputs, layer) = (outputs(history, &candidate, &spans), layer(candidate.key, &spans));
    let inputs = Inputs { outputs, layer, ..Inputs::default() };
    Candidate { inputs, attack: Some(attack), ..candidate }
}

/// A frame's activations, and the onset's age in that frame.
struct Frame<'a> {
    at: &'a Activations,
    age: isize,
}

impl Frame<'_> {
    /// Returns the probability that the key was struck `frames` before the onset.
    fn struck_at(&self, key: usize, frames: isize) -> f32 {
        let row = usize::try_from(self.age + frames).ok().filter(|row| *row < AGES);
        row.map_or(0.0, |row| self.at.onset[row][key])
    }

    /// Returns the probability that the key was struck within `frames` of the onset.
    fn struck_near(&self, key: usize, frames: usize) -> f32 {
        let frames = frames as isize;
        (-frames..=frames).map(|frames| self.struck_at(key, frames)).sum::<f32>().min(1.0)
    }

    fn relative(&self, level_db: f32) -> f32 {
        ((level_db - self.at.reference_db) / 10.0 + 1.0).clamp(-5.0, 5.0)
    }
}

fn outputs(
    history: &History,
    &Candidate { key, onset, level_db, live_age, drop_from_peak_db, .. }: &Candidate,
    spans: &[Vec<Frame>; 4],
) -> [f32; OUTPUT_INPUTS] {
    let own = spans.each_ref().map(|span| {
        let over = |value: &dyn Fn(&Frame) -> f32| mean(span.iter().map(value));
        [
            log_odds(over(&|frame| frame.struck_near(key, ONSET_FRAMES))) / 4.0,
            over(&|frame| frame.at.onset.iter().map(|keys| keys[key]).sum()),
            over(&|frame| frame.at.sounding[0][key]),
            over(&|frame| frame.at.sounding[1][key]),
            over(&|frame| frame.relative(frame.at.level_db[key])),
            over(&|frame| frame.relative(frame.at.loudness_db)),
        ]
    });
    let newest = spans.iter().flatten().max_by_key(|frame| frame.age).unwrap_or(&spans[0][0]);
    let before = &spans[3][0];
    let probability = newest.struck_near(key, ONSET_FRAMES).max(0.01);
    let shape = [-2, -1, 0, 1, 2].map(|frames| newest.struck_at(key, frames) / probability);
    let neighbours = NEIGHBOURS.map(|interval| {
        key_at(key, interval).map_or([0.0; 4], |other| {
            let struck = newest.struck_near(other, CHORD_FRAMES);
            let louder = ((newest.at.level_db[other] - level_db) / 10.0).clamp(-5.0, 5.0);
            [struck, struck * louder, before.at.sounding[0][other], newest.at.sounding[0][other]]
        })
    });
    let chord_size = (0..KEYS).map(|other| newest.struck_near(other, CHORD_FRAMES)).sum();
    let doubt = history.doubt();
    let near = &doubt[key.saturating_sub(2)..(key + 3).min(KEYS)];
    let counts = [chord_size, doubt[key], near.iter().sum(), doubt.iter().sum::<f32>() / 4.0];
    joined(&[
        own.as_flattened(),
        &shape,
        neighbours.as_flattened(),
        &live_age.map_or([0.0; LIVE_AGES], knots),
        &counts.map(saturated),
        &START_FRAMES.map(|span| exp(-(onset.max(0.0) as f32) / span)),
        &[(drop_from_peak_db / 10.0).min(5.0)],
    ])
}

fn layer(key: usize, spans: &[Vec<Frame>; 4]) -> [f32; LAYER_INPUTS] {
    let touch = spans.each_ref().map(|span| {
        let over = |value: &dyn Fn(&Activations) -> f32| mean(span.iter().map(|x| value(x.at)));
        [
            over(&|at| at.key_down(key)[0]),
            over(&|at| at.key_down(key)[1]),
            over(&|at| at.pedal()[0]),
        ]
    });
    let channels = [&spans[0], &spans[1]].map(|span| {
        std::array::from_fn::<_, CHANNELS, _>(|channel| {
            let details = span.iter().map(|frame| frame.at.detail.as_ref());
            mean(details.map(|detail| detail.map_or(0.0, |detail| detail.channels[channel][key])))
        })
    });
    joined(&[&[1.0], touch.as_flattened(), channels.as_flattened()])
}
