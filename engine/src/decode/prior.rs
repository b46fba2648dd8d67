//! The RNN-NADE: how likely each chord is, given the notes before it, the ConvNet's evidence and
//! the notes that were sent. `training/trainer/prior.py` is the same model in PyTorch.

use std::sync::{Arc, OnceLock};

use multiversion::multiversion;

use super::candidate::{Candidate, PRIOR_INPUTS, SUMMARY_INPUTS};
use super::search::{Chord, Prior};
use crate::KEYS;
use crate::shared::exponential::{exp, sigmoid, tanh};
use crate::shared::linear::{Linear, accumulate, joined, rectified};
use crate::shared::weights::Weights;

const VIEWS: usize = 16;
const CELLS: usize = 32;
const HIDDEN: usize = 48;
const ENCODER_UNITS: [usize; 2] = [128, 64];
const INTERVALS: usize = 2 * KEYS - 1;
/// A gap is encoded by how near its logarithm lies to each of this many points, from 0 to 6.
const GAP_FEATURES: usize = 12;
const GAP_SHARPNESS: f32 = 3.0;
/// Longer gaps are clamped to this.
const LONGEST_GAP_FRAMES: u64 = 1000;
const LOG_ODDS_SCALE: f32 = 0.3;

/// The GRU's cells, by key.
type State = Arc<[[f32; CELLS]; KEYS]>;

/// A history of chords.
#[derive(Clone)]
pub struct Context(Arc<LastChord>);

impl Default for Context {
    fn default() -> Self {
        Self(Arc::new(LastChord {
            chord: Chord::EMPTY,
            frame: None,
            gap_frames: LONGEST_GAP_FRAMES,
            before: Arc::new([[0.0; CELLS]; KEYS]),
            after: OnceLock::new(),
        }))
    }
}

struct LastChord {
    chord: Chord,
    frame: Option<u64>,
    gap_frames: u64,
    before: State,
    /// The state after the chord. It is computed only when the next chord is scored, since most
    /// hypotheses are dropped before then.
    after: OnceLock<State>,
}

/// The part of a candidate's hidden units that does not depend on the earlier chords.
pub struct Encoded {
    key: usize,
    summary: [f32; SUMMARY_INPUTS],
    hidden: [f32; HIDDEN],
}

/// The prior's weights. The tables by interval have the unison in the middle.
pub struct RnnNade {
    chord_by_interval: Vec<[f32; VIEWS]>,
    from_chord: Linear<{ VIEWS + GAP_FEATURES }, { 3 * CELLS }>,
    from_state: Linear<CELLS, { 3 * CELLS }>,
    biases: Linear<{ CELLS + GAP_FEATURES + SUMMARY_INPUTS }, HIDDEN>,
    encoder: (
        Linear<PRIOR_INPUTS, { ENCODER_UNITS[0] }>,
        Linear<{ ENCODER_UNITS[0] }, { ENCODER_UNITS[1] }>,
        Linear<{ ENCODER_UNITS[1] }, HIDDEN>,
    ),
    by_key: Vec<[f32; HIDDEN]>,
    chosen_by_interval: Vec<[f32; HIDDEN]>,
    heard_by_interval: Vec<[f32; HIDDEN]>,
    middle: Linear<HIDDEN, HIDDEN>,
    out: Linear<HIDDEN, 1>,
}

impl RnnNade {
    pub fn read(weights: &Weights) -> Result<Self, String> {
        let views = weights.rows::<INTERVALS>("chord_by_interval", VIEWS)?;
        let at_interval = |interval: usize| std::array::from_fn(|view| views[view][interval]);
        Ok(Self {
            chord_by_interval: (0..INTERVALS).map(at_interval).collect(),
            from_chord: weights.linear_from("rnn.weight_ih_l0", "rnn.bias_ih_l0")?,
            from_state: weights.linear_from("rnn.weight_hh_l0", "rnn.bias_hh_l0")?,
            biases: weights.linear("biases")?,
            encoder: (
                weights.linear("encoder.first")?,
                weights.linear("encoder.second")?,
                weights.linear("encoder.out")?,
            ),
            by_key: weights.rows("key", KEYS)?,
            chosen_by_interval: weights.rows("chosen_by_interval", INTERVALS)?,
            heard_by_interval: weights.rows("heard_by_interval", INTERVALS)?,
            middle: weights.linear("middle")?,
            out: weights.linear("out")?,
        })
    }

    #[cfg(test)]
    pub fn shipped() -> &'static Self {
        static SHIPPED: OnceLock<RnnNade> = OnceLock::new();
        let file = include_bytes!("../../../models/prior.safetensors");
        SHIPPED.get_or_init(|| Self::read(&Weights::new(file).unwrap()).unwrap())
    }

    fn remember(&self, last: &LastChord) -> State {
        let played: Vec<usize> = (0..KEYS).filter(|key| last.chord.has(*key)).collect();
        let (gap, mut state) = (gap_features(last.gap_frames), *last.before);
        for (key, cells) in state.iter_mut().enumerate() {
            let mut seen = [0.0; VIEWS];
            for other in &played {
                accumulate(&mut seen, &self.chord_by_interval[interval(key, *other)], 1.0);
            }
            let from_chord = self.from_chord.apply(&joined(&[&seen, &gap]));
            update(&from_chord, &self.from_state.apply(cells), cells);
        }
        Arc::new(state)
    }

    /// Returns the RNN's state after the context's last chord, and the frames since that chord.
    fn state<'a>(&self, Context(last): &'a Context, frame: u64) -> (&'a State, u64) {
        let gap_frames = last.frame.map_or(LONGEST_GAP_FRAMES, |last| frame - last);
        (last.after.get_or_init(|| self.remember(last)), gap_frames)
    }
}

impl Prior for RnnNade {
    type Context = Context;
    type Encoded = Vec<Encoded>;

    fn encode(&self, candidates: &[Candidate]) -> Vec<Encoded> {
        let encode = |candidate: &Candidate| {
            let (key, mut summary) = (candidate.key, candidate.summary());
            summary[0] *= LOG_ODDS_SCALE;
            let (first, second, out) = &self.encoder;
            let wide = rectified(first.apply(&candidate.evidence()));
            let mut hidden = out.apply(&rectified(second.apply(&wide)));
            accumulate(&mut hidden, &self.by_key[key], 1.0);
            for other in candidates {
                let heard = &self.heard_by_interval[interval(key, other.key)];
                accumulate(&mut hidden, heard, sigmoid(other.log_odds));
            }
            Encoded { key, summary, hidden }
        };
        candidates.iter().map(encode).collect()
    }

    fn corrections(
        &self,
        context: &Context,
        frame: u64,
        candidates: &Vec<Encoded>,
    ) -> impl Fn(usize, Chord) -> f32 {
        let (state, gap_frames) = self.state(context, frame);
        let gap = gap_features(gap_frames);
        let in_context = |Encoded { key, summary, hidden }: &Encoded| {
            let mut sums = self.biases.apply(&joined(&[&state[*key], &gap, summary]));
            accumulate(&mut sums, hidden, 1.0);
            sums
        };
        let hidden: Vec<_> = candidates.iter().map(in_context).collect();
        move |index, chosen| {
            let (key, mut hidden) = (candidates[index].key, hidden[index]);
            for lower in candidates[..index].iter().filter(|lower| chosen.has(lower.key)) {
                accumulate(&mut hidden, &self.chosen_by_interval[interval(key, lower.key)], 1.0);
            }
            self.out.apply(&rectified(self.middle.apply(&rectified(hidden))))[0]
        }
    }

    fn after(&self, context: &Context, frame: u64, chord: Chord) -> Context {
        if chord == Chord::EMPTY {
            return context.clone();
        }
        let (state, gap_frames) = self.state(context, frame);
        let (frame, before) = (Some(frame), state.clone());
        Context(Arc::new(LastChord { chord, frame, gap_frames, before, after: OnceLock::new() }))
    }
}

fn interval(key: usize, from: usize) -> usize {
    key + KEYS - 1 - from
}

fn gap_features(frames: u64) -> [f32; GAP_FEATURES] {
    let place = libm::logf(frames.clamp(1, LONGEST_GAP_FRAMES) as f32);
    std::array::from_fn(|point| {
        let distance = place - 6.0 * point as f32 / (GAP_FEATURES - 1) as f32;
        exp(-GAP_SHARPNESS * distance * distance)
    })
}

/// Runs one step of a GRU, as PyTorch defines it. `input` and `past` hold the sums for the reset
/// gate, the update gate and the new value.
#[multiversion(targets("x86_64+avx2"))]
fn update(input: &[f32; 3 * CELLS], past: &[f32; 3 * CELLS], cells: &mut [f32; CELLS]) {
    for (at, cell) in cells.iter_mut().enumerate() {
        let reset = sigmoid(input[at] + past[at]);
        let kept = sigmoid(input[CELLS + at] + past[CELLS + at]);
        let new = tanh(input[2 * CELLS + at] + reset * past[2 * CELLS + at]);
        *cell = new + kept * (*cell - new);
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;
    use crate::decode::candidate::Inputs;

    fn number(value: &Value) -> f32 {
        value.as_f64().unwrap() as f32
    }

    /// The trainer writes the fixture when it exports.
    #[test]
    fn the_prior_matches_pytorch_step_by_step() {
        let steps: Vec<Value> =
            serde_json::from_str(include_str!("../../fixtures/prior.json")).unwrap();
        let prior = RnnNade::shipped();
        let mut context = Context::default();
        for step in steps {
            let (mut chord, mut candidates) = (Chord::EMPTY, Vec::new());
            let rows = step["candidates"].as_array().unwrap();
            for row in rows {
                let key = number(&row["key"]) as usize;
                chord = if row["is_struck"] == true { chord.toggled(key) } else { chord };
                let [log_odds, level, was_sounding, sounds, earlier] =
                    std::array::from_fn(|at| number(&row["summary"][at]));
                let mut candidate = Candidate {
                    key,
                    log_odds,
                    level_db: 10.0 * level,
                    was_sounding,
                    sounds,
                    earlier_log_odds: 4.0 * earlier,
                    ..Candidate::default()
                };
                let Inputs { outputs, layer, echo } = &mut candidate.inputs;
                for (at, input) in outputs.iter_mut().chain(layer).chain(echo).enumerate() {
                    *input = f32::from(at % key == 0);
                }
                candidates.push(candidate);
            }
            let (frame, encoded) = (step["frame"].as_u64().unwrap(), prior.encode(&candidates));
            let found: Vec<f32> = {
                let correction = prior.corrections(&context, frame, &encoded);
                (0..rows.len()).map(|at| candidates[at].log_odds + correction(at, chord)).collect()
            };
            let is_near =
                |(found, row): (&f32, &Value)| (found - number(&row["log_odds"])).abs() < 1e-3;
            assert!(found.iter().zip(rows).all(is_near), "{found:?} for {step}");
            context = prior.after(&context, frame, chord);
        }
    }
}
