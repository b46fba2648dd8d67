//! The three nets, each a perceptron of three layers. `training/trainer/second_pass/` has them in PyTorch.

use std::ops::Range;
use std::sync::LazyLock;

use super::attack::Subject;
use super::ending::{ENDING_CLASSES, EndingOdds};
use super::ending_inputs::ENDING_INPUTS;
use super::onset_inputs::ONSET_INPUTS;
use super::velocity_inputs::VELOCITY_INPUTS;
use crate::shared::linear::{Linear, Weights, rectified};

const NARROW: usize = 64;
/// The onset net runs only within these ranges of probability, since a correction seldom changes a
/// decision outside them. On the benchmark's recordings, that leaves a quarter of the runs. The
/// range is higher for the first `RECENT_FRAMES`, where Live needs more certainty.
const RECENT_RANGE: Range<f32> = 0.25..0.99;
const LATER_RANGE: Range<f32> = 0.06..0.97;
const RECENT_FRAMES: f64 = 4.0;

/// The three nets, or the trainer's recorder of their inputs. Each input is scaled to vary by about
/// one.
pub trait Nets {
    /// Returns whether to compute a doubtful onset's inputs and run the net, which takes time.
    fn wants_onset(&self, _: Subject) -> bool {
        true
    }

    /// Returns what to add to the log odds that the note is real.
    fn onset(&mut self, subject: Subject, inputs: &[f32; ONSET_INPUTS]) -> f32;

    /// Returns what to add to the note's velocity.
    fn velocity(&mut self, subject: Subject, inputs: &[f32; VELOCITY_INPUTS]) -> f32;

    /// Returns the log odds of how long ago the key came up, and of how long ago the sound ended.
    fn ending(&mut self, subject: Subject, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds;
}

struct Perceptron<const IN: usize, const WIDE: usize, const OUT: usize> {
    first: Linear<IN, WIDE>,
    second: Linear<WIDE, NARROW>,
    out: Linear<NARROW, OUT>,
}

impl<const IN: usize, const WIDE: usize, const OUT: usize> Perceptron<IN, WIDE, OUT> {
    fn read(file: &'static [u8]) -> Self {
        let weights = Weights::new(file);
        Self {
            first: weights.linear("first"),
            second: weights.linear("second"),
            out: weights.linear("out"),
        }
    }

    fn apply(&self, inputs: &[f32; IN]) -> [f32; OUT] {
        self.out.apply(&rectified(self.second.apply(&rectified(self.first.apply(inputs)))))
    }
}

pub struct ShippedNets {
    onset: Perceptron<ONSET_INPUTS, 128, 1>,
    velocity: Perceptron<VELOCITY_INPUTS, 96, 1>,
    ending: Perceptron<ENDING_INPUTS, 128, { 2 * ENDING_CLASSES }>,
}

impl ShippedNets {
    pub fn get() -> &'static Self {
        static SHIPPED: LazyLock<ShippedNets> = LazyLock::new(|| ShippedNets {
            onset: Perceptron::read(include_bytes!("../../../../models/onset.safetensors")),
            velocity: Perceptron::read(include_bytes!("../../../../models/velocity.safetensors")),
            ending: Perceptron::read(include_bytes!("../../../../models/ending.safetensors")),
        });
        &SHIPPED
    }
}

impl Nets for &ShippedNets {
    fn wants_onset(&self, Subject { frame, onset, probability, .. }: Subject) -> bool {
        let is_recent = frame as f64 + 0.5 - onset < RECENT_FRAMES;
        if is_recent { RECENT_RANGE } else { LATER_RANGE }.contains(&probability)
    }

    fn onset(&mut self, _: Subject, inputs: &[f32; ONSET_INPUTS]) -> f32 {
        self.onset.apply(inputs)[0]
    }

    fn velocity(&mut self, _: Subject, inputs: &[f32; VELOCITY_INPUTS]) -> f32 {
        self.velocity.apply(inputs)[0]
    }

    fn ending(&mut self, _: Subject, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds {
        let odds = self.ending.apply(inputs);
        std::array::from_fn(|row| odds.as_chunks().0[row])
    }
}
