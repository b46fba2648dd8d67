//! Computes a constant-Q spectrum and the loudness of each hop of audio. The trainer's features
//! come from the same code. It uses only `shared`.
//!
//! Systems' maths libraries differ in a float's last bit, and the fixed-point ConvNet can turn that
//! into a different note end. So every stage before it uses `libm` or computes in `f64`.

pub mod cqt;
pub mod kernels;
mod level;
pub mod tuning;

use cqt::{Cqt, Spectrum};
use level::Level;

use crate::shared::Hop;

/// One frame of features. It depends on its own hop and earlier ones.
pub struct Features<'a> {
    pub spectrum_db: &'a Spectrum,
    /// The recent peak loudness in dBFS, which the model measures the spectrum against.
    pub reference_db: f32,
    /// The loudness of this hop alone, in dBFS.
    pub loudness_db: f32,
}

/// The level control and the CQT.
pub struct FrontEnd {
    level: Level,
    cqt: Cqt,
}

impl FrontEnd {
    /// Creates a front end whose CQT is tuned to this A4.
    pub fn new(a4_hz: f32) -> Self {
        Self { level: Level::default(), cqt: Cqt::new(a4_hz) }
    }

    /// Resets the state, as at the start of a stream, and tunes the CQT to this A4.
    pub fn clear(&mut self, a4_hz: f32) {
        self.level = Level::default();
        self.cqt.clear(a4_hz);
    }

    pub(crate) fn a4_hz(&self) -> f32 {
        self.cqt.a4_hz()
    }

    pub(crate) fn spectrum_db(&self) -> &Spectrum {
        self.cqt.spectrum_db()
    }

    pub(crate) fn retune(&mut self, a4_hz: f32) {
        self.cqt.retune(a4_hz);
    }

    /// Analyses the next frame.
    pub fn push(&mut self, hop: &Hop) -> Features<'_> {
        let power = level::power(hop);
        Features {
            reference_db: self.level.follow(power),
            loudness_db: 10.0 * libm::log10f(power.max(1e-10)),
            spectrum_db: self.cqt.push(hop),
        }
    }

    /// Replaces `push` cheaply for a hop of digital silence, once the CQT's history is silent too.
    pub(crate) fn push_silence(&mut self) {
        self.level.follow(0.0);
    }
}
