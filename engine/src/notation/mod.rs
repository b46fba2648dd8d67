//! Turns notes into written music: divides a [`Performance`] into passages, quantises it and
//! splits it into hands.
//!
//! This module works on notes alone, and uses no audio or files. [`files`](crate::files) reads and
//! writes performances.

mod bars;
mod hands;
mod key;
mod metre;
mod passages;
mod performance;
mod quantize;
pub(crate) mod score;

pub use bars::{Bar, Bars, Beat};
pub use hands::split_hands;
pub use key::Key;
pub use metre::Metre;
pub use passages::{FEWEST_PASSAGE_NOTES, PAUSE_SECONDS, passages};
pub use performance::{Hand, Note, PedalPress, Performance, Tempo};
pub use quantize::{Grid, Quantizer};
pub use score::Score;
