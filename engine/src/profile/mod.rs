//! A calibrated piano (Ewert and Sandler, 2017). `learn` makes a [`Profile`] from a recording of
//! single keys, and `fit` is the `Source` that transcribes with one. Uses `settings`, `source`,
//! the stages before it, and `runtime`.

pub mod fit;
mod format;
pub mod learn;
mod loudness;
mod pattern;
mod piano;

pub use learn::{Calibration, Calibrator};
pub use piano::Profile;
