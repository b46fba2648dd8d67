//! Turns notes into written music: quantises a [`Performance`] and splits it into hands.
//!
//! This module works on notes alone, and uses no audio or files. [`files`](crate::files) re-exports
//! its names, and reads and writes performances.

mod hands;
mod performance;
mod quantize;

pub use hands::split_hands;
pub use performance::{Hand, Note, PedalPress, Performance, Tempo};
pub use quantize::{Grid, Quantizer};
