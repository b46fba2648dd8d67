//! The note model: one small net that gives each note its velocity, and estimates when its key
//! comes up and its sound ends. `training/trainer/notes/` has it in PyTorch.
//!
//! The ConvNet runs for all 88 keys in every frame, and has about two seconds of context. This net
//! runs only for the notes that the decoder has chosen, so it can afford more of the spectrum, and
//! the last 16 seconds of playing. It never reads its own outputs, so its errors cannot accumulate.

mod articulation;
mod context;
pub mod ending_inputs;
mod frames;
mod strikes;
pub mod velocity_inputs;

pub use context::Context;
use ending_inputs::ENDING_INPUTS;
use velocity_inputs::VELOCITY_INPUTS;

use crate::shared::linear::{Linear, rectified};
use crate::shared::weights::Weights;

/// The classes for an event's time: not yet, in the newest frame, in the one before, and so on. The
/// last class covers all earlier times.
pub const ENDING_CLASSES: usize = 33;
/// The log odds of each class, for the key's release and for the end of the sound.
pub type EndingOdds = [[f32; ENDING_CLASSES]; 2];

const WIDE: usize = 128;
const NARROW: usize = 96;

/// Three layers. The first has one set of weights for a note's beginning, and one for its course.
pub struct NoteModel {
    from_attack: Linear<VELOCITY_INPUTS, WIDE>,
    from_course: Linear<ENDING_INPUTS, WIDE>,
    hidden: Linear<WIDE, NARROW>,
    velocity: Linear<NARROW, 1>,
    ending: Linear<NARROW, { 2 * ENDING_CLASSES }>,
}

impl NoteModel {
    pub fn read(weights: &Weights) -> Result<Self, String> {
        Ok(Self {
            from_attack: weights.linear("from_attack")?,
            from_course: weights.linear("from_course")?,
            hidden: weights.linear("hidden")?,
            velocity: weights.linear("velocity")?,
            ending: weights.linear("ending")?,
        })
    }

    /// Returns what to add to the ConvNet's velocity for a note that has just begun.
    pub fn velocity(&self, inputs: &[f32; VELOCITY_INPUTS]) -> f32 {
        self.velocity.apply(&self.hidden(self.from_attack.apply(inputs)))[0]
    }

    /// Returns the log odds of how long ago a note's key came up, and its sound ended.
    pub fn ending(&self, inputs: &[f32; ENDING_INPUTS]) -> EndingOdds {
        let odds = self.ending.apply(&self.hidden(self.from_course.apply(inputs)));
        std::array::from_fn(|row| odds.as_chunks().0[row])
    }

    /// Returns a model that ignores its inputs.
    #[cfg(test)]
    pub fn constant(velocity: f32, odds: EndingOdds) -> Self {
        fn layer<const IN: usize, const OUT: usize>(bias: [f32; OUT]) -> Linear<IN, OUT> {
            Linear::new(&vec![[0.0; IN]; OUT], bias)
        }
        Self {
            from_attack: layer([0.0; _]),
            from_course: layer([0.0; _]),
            hidden: layer([0.0; _]),
            velocity: layer([velocity]),
            ending: layer(std::array::from_fn(|at| odds.as_flattened()[at])),
        }
    }

    fn hidden(&self, first: [f32; WIDE]) -> [f32; NARROW] {
        rectified(self.hidden.apply(&rectified(first)))
    }
}

#[cfg(test)]
mod tests;
