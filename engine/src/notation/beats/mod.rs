//! Finds a passage's beats, bars, metre and key: notes in, [`Bars`](super::Bars) out.
//!
//! The notes are grouped into `chords`, whose `inputs` go through the trunk of the `model` once. Under
//! a `reading`, which is a metre and a rough beat length, the model's head places each chord, and the
//! `decoder` finds the beats that fit this `evidence` and the user's `marks`. The `finder` tries the
//! likely readings, and keeps the one of the greatest `plausibility`.

mod chords;
mod corrections;
mod decoder;
mod evidence;
mod finder;
mod inputs;
mod marks;
mod model;
mod plausibility;
mod reading;
mod steady;
#[cfg(test)]
mod tests;
mod tonality;

pub use corrections::Corrections;
pub use finder::{BarFinder, NoBars, readings};
