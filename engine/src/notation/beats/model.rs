//! Runs the beat model and the key model. `training/trainer/beats/` has the same models in PyTorch.

use std::array::from_fn;
use std::sync::LazyLock;

use super::inputs::{HINTS, INPUTS};
use crate::shared::exponential::{exp, sigmoid, tanh};
use crate::shared::linear::{Linear, accumulate, joined, normalise, rectified};
use crate::shared::weights::Weights;

const WIDTH: usize = 96;
const CELLS: usize = 64;
/// The trunk has a class for each of `Metre::COMMON` at each of this many beat lengths.
pub const PERIODS: usize = 27;
/// The last class stands for playing that has no pulse.
pub const PULSE_CLASSES: usize = 8 * PERIODS + 1;
/// Phase 0 is the chord on the beat, and the others divide the time to the next beat evenly.
pub const PHASES: usize = 24;
pub const BAR_BEATS: usize = 4;
pub const KEY_PROFILES: usize = 6;
pub const CHOICE_TERMS: usize = 10;
const KEY_HIDDEN: usize = 32;

/// The trunk's description of a chord in its context.
pub type Hidden = [f32; WIDTH];

/// The probabilities of a chord's phase, and of the beat of the bar that it is in.
#[derive(Clone, Copy)]
pub struct Place {
    pub phases: [f32; PHASES],
    pub bar_beats: [f32; BAR_BEATS],
}

/// A bidirectional LSTM on a residual path.
struct Block {
    /// Each direction's gates, from its input and its previous output.
    gates: [Linear<{ WIDTH + CELLS }, { 4 * CELLS }>; 2],
    mix: Linear<{ 2 * CELLS }, WIDTH>,
}

impl Block {
    fn read(weights: &Weights, name: &str) -> Result<Self, String> {
        let gates = |way| weights.linear(&format!("{name}.{way}"));
        let mix = weights.linear(&format!("{name}.mix"))?;
        Ok(Self { gates: [gates("forward")?, gates("backward")?], mix })
    }

    fn apply(&self, chords: &mut [Hidden]) {
        let forward = lstm(&self.gates[0], chords.iter());
        let backward = lstm(&self.gates[1], chords.iter().rev());
        for ((chord, forward), backward) in
            chords.iter_mut().zip(&forward).zip(backward.iter().rev())
        {
            accumulate(chord, &self.mix.apply(&joined(&[forward, backward])), 1.0);
        }
    }
}

/// Runs an LSTM as PyTorch defines it, whose gates are the input, forget, cell and output gates.
fn lstm<'a>(
    gates: &Linear<{ WIDTH + CELLS }, { 4 * CELLS }>,
    inputs: impl Iterator<Item = &'a Hidden>,
) -> Vec<[f32; CELLS]> {
    let (mut cells, mut output) = ([0.0; CELLS], [0.0; CELLS]);
    let step = |input: &Hidden| {
        let sums = gates.apply(&joined(&[input, &output]));
        for at in 0..CELLS {
            let new = sigmoid(sums[at]) * tanh(sums[2 * CELLS + at]);
            cells[at] = sigmoid(sums[CELLS + at]) * cells[at] + new;
            output[at] = sigmoid(sums[3 * CELLS + at]) * tanh(cells[at]);
        }
        output
    };
    inputs.map(step).collect()
}

pub struct Model {
    first: Linear<INPUTS, WIDTH>,
    trunk: [Block; 2],
    pulse: Linear<WIDTH, PULSE_CLASSES>,
    hint: Linear<{ WIDTH + HINTS }, WIDTH>,
    head: Block,
    place: Linear<WIDTH, { PHASES + BAR_BEATS }>,
    key_first: Linear<{ 12 * KEY_PROFILES }, KEY_HIDDEN>,
    key_out: Linear<KEY_HIDDEN, 2>,
    /// The weights of the terms by which readings are compared.
    pub choice: [f32; CHOICE_TERMS],
}

impl Model {
    pub fn shipped() -> &'static Self {
        static SHIPPED: LazyLock<Model> = LazyLock::new(|| {
            let weights = Weights::new(include_bytes!("../../../../models/beats.safetensors"));
            weights.and_then(|weights| Model::read(&weights)).expect("the beat model is whole")
        });
        &SHIPPED
    }

    fn read(weights: &Weights) -> Result<Self, String> {
        Ok(Self {
            choice: weights.vector("choice")?,
            first: weights.linear("first")?,
            trunk: [Block::read(weights, "trunk.0")?, Block::read(weights, "trunk.1")?],
            pulse: weights.linear("out_pulse")?,
            hint: weights.linear("hint")?,
            head: Block::read(weights, "head")?,
            place: weights.linear("out_place")?,
            key_first: weights.linear("key.first")?,
            key_out: weights.linear("key.out")?,
        })
    }

    /// Runs the trunk, which needs no metre or tempo.
    pub fn listen(&self, inputs: &[[f32; INPUTS]]) -> Vec<Hidden> {
        let mut chords: Vec<_> =
            inputs.iter().map(|row| rectified(self.first.apply(row))).collect();
        self.trunk.iter().for_each(|block| block.apply(&mut chords));
        chords
    }

    /// Returns the probability of each metre at each beat length, for these chords as a whole.
    pub fn pulse(&self, chords: &[Hidden]) -> [f32; PULSE_CLASSES] {
        let mut mean = [0.0; WIDTH];
        chords.iter().for_each(|chord| accumulate(&mut mean, chord, 1.0 / chords.len() as f32));
        softmax(&self.pulse.apply(&mean))
    }

    /// Runs the head, which follows the metre and beat length in each chord's `hints`.
    pub fn place(&self, chords: &[Hidden], hints: impl Fn(usize) -> [f32; HINTS]) -> Vec<Place> {
        let hinted = |(at, chord): (usize, &Hidden)| {
            rectified(self.hint.apply(&joined(&[chord, &hints(at)])))
        };
        let mut chords: Vec<_> = chords.iter().enumerate().map(hinted).collect();
        self.head.apply(&mut chords);
        let place = |chord| {
            let logits = self.place.apply(chord);
            Place { phases: softmax(&logits), bar_beats: softmax(&logits[PHASES..]) }
        };
        chords.iter().map(place).collect()
    }

    /// Returns the scores of each tonic as major and as minor.
    pub fn keys(&self, profiles: &[[f32; 12]; KEY_PROFILES]) -> [[f32; 2]; 12] {
        from_fn(|tonic| {
            let from_tonic = from_fn(|input| profiles[input / 12][(input + tonic) % 12]);
            self.key_out.apply(&rectified(self.key_first.apply(&from_tonic)))
        })
    }
}

/// Turns the first `N` logits into probabilities.
fn softmax<const N: usize>(logits: &[f32]) -> [f32; N] {
    let greatest = logits[..N].iter().copied().fold(f32::MIN, f32::max);
    let mut shares = from_fn(|class| exp(logits[class] - greatest));
    normalise(&mut shares);
    shares
}
