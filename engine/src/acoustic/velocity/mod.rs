//! The velocity net: a second look at each note that has just begun, which corrects the shipped
//! ConvNet's velocity by the note's timbre. It runs for a few keys at a time, so it can afford far
//! more of the spectrum than the ConvNet, whose layers run for all 88 in every frame.
//! `training/trainer/velocity_net.py` is the same model in PyTorch.

pub mod attacks;

use std::sync::LazyLock;

use attacks::{Attacks, INPUTS};

use crate::shared::activations::Activations;
use crate::shared::linear::{Linear, Weights, rectified};

const WIDE: usize = 96;
const NARROW: usize = 64;

pub struct VelocityNet {
    first: Linear<INPUTS, WIDE>,
    second: Linear<WIDE, NARROW>,
    out: Linear<NARROW, 1>,
}

impl VelocityNet {
    pub fn shipped() -> &'static Self {
        static SHIPPED: LazyLock<VelocityNet> = LazyLock::new(|| {
            let weights = Weights::new(include_bytes!("../../../../models/velocity.safetensors"));
            VelocityNet {
                first: weights.linear("first"),
                second: weights.linear("second"),
                out: weights.linear("out"),
            }
        });
        &SHIPPED
    }

    pub fn correct(&self, attacks: &Attacks, heard: &mut Activations) {
        let found = attacks.find(heard);
        let Some(touch) = &mut heard.touch else { return };
        for attack in found {
            touch.velocity[attack.key] += self.correction(&attack.inputs);
        }
    }

    /// In MIDI steps.
    fn correction(&self, inputs: &[f32; INPUTS]) -> f32 {
        let hidden = rectified(self.second.apply(&rectified(self.first.apply(inputs))));
        self.out.apply(&hidden)[0]
    }
}

#[cfg(test)]
mod tests;
