//! The two nets, each a perceptron of three layers. `training/trainer/second_pass/` has them in PyTorch.

use std::sync::LazyLock;

use super::attack::Subject;
use super::ending::{ENDING_CLASSES, EndingOdds};
use super::ending_inputs::ENDING_INPUTS;
use super::velocity_inputs::VELOCITY_INPUTS;
use crate::shared::linear::{Perceptron, Weights};

/// The two nets, or the trainer's recorder of their inputs. Each input is scaled to vary by about
/// one.
pub trait Nets {
    /// Returns what to add to the note's velocity.
    fn velocity(&mut self, subject: Subject, inputs: &[f32; VELOCITY_INPUTS]) -> f32;

    /// Returns the log odds of how long ago the key came up, and of how long ago the sound ended.
    fn ending(&mut self, subject: Subject, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds;
}

pub struct ShippedNets {
    velocity: Perceptron<VELOCITY_INPUTS, 96, 1>,
    ending: Perceptron<ENDING_INPUTS, 128, { 2 * ENDING_CLASSES }>,
}

impl ShippedNets {
    pub fn get() -> &'static Self {
        static SHIPPED: LazyLock<ShippedNets> = LazyLock::new(|| ShippedNets {
            velocity: Weights::new(include_bytes!("../../../../models/velocity.safetensors"))
                .perceptron(""),
            ending: Weights::new(include_bytes!("../../../../models/ending.safetensors"))
                .perceptron(""),
        });
        &SHIPPED
    }
}

impl Nets for &ShippedNets {
    fn velocity(&mut self, _: Subject, inputs: &[f32; VELOCITY_INPUTS]) -> f32 {
        self.velocity.apply(inputs)[0]
    }

    fn ending(&mut self, _: Subject, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds {
        let odds = self.ending.apply(inputs);
        std::array::from_fn(|row| odds.as_chunks().0[row])
    }
}
