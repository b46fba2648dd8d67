//! Mono audio at 16 kHz to the frames that the ConvNet sees. The trainer uses the same code.

pub mod cqt;
pub mod downmix;
pub mod fine;
mod kernels;
pub mod level;
pub mod resample;
pub mod tuning;

use cqt::{Cqt, Spectrum};
use level::Level;

/// The rate at which the engine listens, in Hz.
pub const RATE: u32 = 16_000;
/// Samples from one frame to the next: 10 ms.
pub const HOP: usize = 160;
pub const FRAMES_PER_SECOND: f64 = RATE as f64 / HOP as f64;

/// One frame of features. It has heard its own hop and nothing later.
pub struct Features<'a> {
    pub spectrum_db: &'a Spectrum,
    /// The loudness that the ConvNet measures the spectrum against.
    pub reference_db: f32,
}

pub struct FrontEnd {
    level: Level,
    cqt: Cqt,
}

impl FrontEnd {
    pub fn new(a4_hz: f32) -> Self {
        Self { level: Level::default(), cqt: Cqt::new(a4_hz) }
    }

    /// Forgets the audio so far.
    pub fn clear(&mut self, a4_hz: f32) {
        self.level = Level::default();
        self.cqt.clear(a4_hz);
    }

    pub fn a4_hz(&self) -> f32 {
        self.cqt.a4_hz()
    }

    pub fn spectrum_db(&self) -> &Spectrum {
        self.cqt.spectrum_db()
    }

    pub fn retune(&mut self, a4_hz: f32) {
        self.cqt.retune(a4_hz);
    }

    pub fn push(&mut self, hop: &[f32; HOP]) -> Features<'_> {
        let reference_db = self.level.follow(hop);
        Features { spectrum_db: self.cqt.push(hop), reference_db }
    }

    /// Lets a hop of digital silence pass, once the CQT holds nothing else.
    pub fn rest(&mut self) {
        self.level.follow(&[0.0; HOP]);
    }
}
