//! The RNN-NADE: how likely each chord is, given the notes before it and the ConvNet's evidence.
//! `training/trainer/prior.py` is the same model in PyTorch.

use std::sync::{Arc, LazyLock, OnceLock};

use multiversion::multiversion;

use super::candidate::{Candidate, EVIDENCE};
use super::search::{Chord, Prior};
use crate::KEYS;
use crate::shared::exponential::{exp, log_sigmoid, sigmoid, tanh};
use crate::shared::linear::{Linear, Weights, accumulate, joined, rectified};

const VIEWS: usize = 16;
const CELLS: usize = 32;
const HIDDEN: usize = 48;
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

struct LastChord {
    chord: Chord,
    frame: Option<u64>,
    gap_frames: u64,
    before: State,
    /// The state after the chord. It is computed only when the next chord is scored, since most
    /// hypotheses are dropped before then.
    after: OnceLock<State>,
}

/// The prior's weights. The tables by interval have the unison in the middle.
pub struct RnnNade {
    chord_by_interval: Vec<[f32; VIEWS]>,
    from_chord: Linear<{ VIEWS + GAP_FEATURES }, { 3 * CELLS }>,
    from_state: Linear<CELLS, { 3 * CELLS }>,
    biases: Linear<{ CELLS + GAP_FEATURES + EVIDENCE }, HIDDEN>,
    by_key: Vec<[f32; HIDDEN]>,
    chosen_by_interval: Vec<[f32; HIDDEN]>,
    heard_by_interval: Vec<[f32; HIDDEN]>,
    middle: Linear<HIDDEN, HIDDEN>,
    out: Linear<HIDDEN, 1>,
}

impl RnnNade {
    pub fn shipped() -> &'static Self {
        static SHIPPED: LazyLock<RnnNade> = LazyLock::new(|| {
            RnnNade::read(&Weights::new(include_bytes!("../../../models/prior.safetensors")))
        });
        &SHIPPED
    }

    fn read(weights: &Weights) -> Self {
        let views = weights.rows::<INTERVALS>("chord_by_interval");
        let at_interval = |interval: usize| std::array::from_fn(|view| views[view][interval]);
        let bias = |name| weights.rows(name)[0];
        Self {
            chord_by_interval: (0..INTERVALS).map(at_interval).collect(),
            from_chord: Linear::new(&weights.rows("rnn.weight_ih_l0"), bias("rnn.bias_ih_l0")),
            from_state: Linear::new(&weights.rows("rnn.weight_hh_l0"), bias("rnn.bias_hh_l0")),
            biases: weights.linear("biases"),
            by_key: weights.rows("key"),
            chosen_by_interval: weights.rows("chosen_by_interval"),
            heard_by_interval: weights.rows("heard_by_interval"),
            middle: weights.linear("middle"),
            out: weights.linear("out"),
        }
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

    /// Returns the NADE's hidden units for one of the `candidates`, before any of them is chosen.
    fn hidden(
        &self,
        state: &State,
        gap: &[f32; GAP_FEATURES],
        candidate: &Candidate,
        candidates: &[Candidate],
    ) -> [f32; HIDDEN] {
        let (key, mut evidence) = (candidate.key, candidate.evidence());
        evidence[0] *= LOG_ODDS_SCALE;
        let mut hidden = self.biases.apply(&joined(&[&state[key], gap, &evidence]));
        accumulate(&mut hidden, &self.by_key[key], 1.0);
        for other in candidates {
            let heard = &self.heard_by_interval[interval(key, other.key)];
            accumulate(&mut hidden, heard, sigmoid(other.log_odds));
        }
        hidden
    }

    fn log_probability(
        &self,
        chord: Chord,
        candidates: &[Candidate],
        hidden: &[[f32; HIDDEN]],
    ) -> f32 {
        let decide = |(candidate, &(mut hidden)): (&Candidate, &[f32; HIDDEN])| {
            let key = candidate.key;
            for lower in candidates.iter().filter(|other| other.key < key && chord.has(other.key)) {
                accumulate(&mut hidden, &self.chosen_by_interval[interval(key, lower.key)], 1.0);
            }
            let [correction] = self.out.apply(&rectified(self.middle.apply(&rectified(hidden))));
            let log_odds = candidate.log_odds + correction;
            log_sigmoid(if chord.has(key) { log_odds } else { -log_odds })
        };
        candidates.iter().zip(hidden).map(decide).sum()
    }
}

impl Prior for RnnNade {
    type Context = Context;

    fn start(&self) -> Context {
        Context(Arc::new(LastChord {
            chord: Chord::EMPTY,
            frame: None,
            gap_frames: LONGEST_GAP_FRAMES,
            before: Arc::new([[0.0; CELLS]; KEYS]),
            after: OnceLock::new(),
        }))
    }

    fn extend(
        &self,
        context: &Context,
        frame: u64,
        candidates: &[Candidate],
        options: &[Chord],
    ) -> Vec<(f32, Context)> {
        let last = &*context.0;
        let state = last.after.get_or_init(|| self.remember(last));
        let gap_frames = last.frame.map_or(LONGEST_GAP_FRAMES, |last| frame - last);
        let gap = gap_features(gap_frames);
        let hidden: Vec<_> =
            candidates.iter().map(|one| self.hidden(state, &gap, one, candidates)).collect();
        let after = |chord| match chord {
            Chord::EMPTY => context.clone(),
            chord => Context(Arc::new(LastChord {
                chord,
                frame: Some(frame),
                gap_frames,
                before: state.clone(),
                after: OnceLock::new(),
            })),
        };
        let judge = |&chord| (self.log_probability(chord, candidates, &hidden), after(chord));
        options.iter().map(judge).collect()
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

    fn number(value: &Value) -> f32 {
        value.as_f64().unwrap() as f32
    }

    /// The trainer writes the fixture when it exports.
    #[test]
    fn the_prior_matches_pytorch_step_by_step() {
        let steps: Vec<Value> =
            serde_json::from_str(include_str!("../../fixtures/prior.json")).unwrap();
        let prior = RnnNade::shipped();
        let mut context = prior.start();
        for step in steps {
            let (mut chord, mut candidates) = (Chord::EMPTY, Vec::new());
            for row in step["candidates"].as_array().unwrap() {
                let key = number(&row[0]) as usize;
                chord = if row[1] == true { chord.toggled(key) } else { chord };
                let (log_odds, level_db, was_sounding) =
                    (number(&row[2]), 10.0 * number(&row[3]), number(&row[4]));
                let (sounds, earlier_log_odds) = (number(&row[5]), 4.0 * number(&row[6]));
                candidates.push(Candidate {
                    key,
                    log_odds,
                    level_db,
                    was_sounding,
                    sounds,
                    earlier_log_odds,
                    ..Candidate::default()
                });
            }
            let judged = prior.extend(
                &context,
                step["frame"].as_u64().unwrap(),
                &candidates,
                &[Chord::EMPTY, chord],
            );
            assert!(
                (judged[1].0 - number(&step["log_probability"])).abs() < 1e-3,
                "{} for {step}",
                judged[1].0
            );
            context = judged[1].1.clone();
        }
    }
}
