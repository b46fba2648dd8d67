//! Turns notes into written music: quantises a [`Performance`] and splits it into hands.
//!
//! It works on notes alone, and knows nothing of audio or files. [`files`](crate::files) has the same
//! names, and reads and writes performances.

mod hands;
mod performance;
mod quantize;

pub use hands::split_hands;
pub use performance::{Hand, Note, PedalPress, Performance, Tempo};
pub use quantize::{Grid, Quantizer};
