//! Turns notes into written music: divides a [`Performance`] into passages, finds their [`Bars`],
//! quantises it, splits it into hands and writes it as a [`Score`].
//!
//! This module works on notes alone, and uses no audio or files. [`files`](crate::files) reads and
//! writes performances.

mod bars;
pub(crate) mod beats;
mod fit;
mod hands;
mod key;
mod metre;
mod passages;
mod performance;
mod plain_bars;
mod quantize;
pub(crate) mod score;
mod tempo_map;

pub use bars::{Bar, Bars, Beat};
pub use beats::{BarFinder, Corrections, NoBars};
pub use hands::split_hands;
pub use key::Key;
pub use metre::Metre;
pub use passages::{FEWEST_PASSAGE_NOTES, PAUSE_SECONDS, passages};
pub use performance::{Hand, Note, PedalPress, Performance, Tempo};
pub use plain_bars::fill_bars;
pub use quantize::{Grid, Quantizer};
pub use score::Score;
pub use tempo_map::TempoMap;
