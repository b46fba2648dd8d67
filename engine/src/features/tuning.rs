//! Follows the piano's pitch, from the spectral peaks at the keys that the model hears.
//!
//! Half way between two keys the model cannot tell which one is played. So a peak counts if either
//! is heard, and the peaks' cents are averaged as angles, with a semitone as the full circle.

use std::f32::consts::TAU;
use std::ops::Range;

use realfft::num_complex::Complex32;

use super::cqt::{BINS_PER_SEMITONE, Spectrum};
use crate::KEYS;

/// C4 to C6: sharp enough in the CQT, and hardly stretched.
const MEASURED_KEYS: Range<usize> = 39..64;
/// The probability that a peak's key, or the neighbour on that side, sounds.
const LEAST_SOUNDING: f32 = 0.6;
/// A peak's residual lies this far below it, and its two neighbours together this far.
const STEADY_DB: f32 = 15.0;
const PROMINENCE_DB: f32 = 3.0;
/// How many measurements must agree before the features are retuned, and before the user is told.
const ENOUGH_TO_FOLLOW: f32 = 20.0;
const ENOUGH_TO_REPORT: f32 = 150.0;
/// Their share of all the measurements.
const LEAST_AGREEMENT: f32 = 0.4;
const CENTS_PER_BIN: f32 = 100.0 / BINS_PER_SEMITONE as f32;
/// How many measurements are remembered. A sounding key gives one in most frames.
const MEMORY: f32 = 2000.0;
/// The model does not mind less than this.
const TOLERANCE_CENTS: f32 = 7.0;
/// A tuning that has been found is kept up to here, so that notes do not jump by a semitone when the
/// piano lies half way between two keys.
const WIDEST_CENTS: f32 = 56.0;

/// Cents are relative to the setting.
#[derive(Default)]
pub struct Tuner {
    /// Of the measurements, as unit vectors. Its length is how many of them agree.
    sum: Complex32,
    count: f32,
    wanted_cents: f32,
}

impl Tuner {
    /// `analysed_cents` is the tuning that made `spectrum`. Returns a new tuning when one is due.
    pub fn update(
        &mut self,
        spectrum: &Spectrum,
        analysed_cents: f32,
        sounding: &[f32; KEYS],
    ) -> Option<f32> {
        for key in MEASURED_KEYS {
            for side in [-1, 0, 1] {
                let neighbour = if side == 0 { 0.0 } else { sounding[key.strict_add_signed(side)] };
                let bin = (key * BINS_PER_SEMITONE + 1).strict_add_signed(side);
                if sounding[key] + neighbour > LEAST_SOUNDING
                    && let Some(offset) = steady_peak(spectrum, bin)
                {
                    self.add(analysed_cents + (side as f32 + offset) * CENTS_PER_BIN);
                }
            }
        }
        let cents = self.cents(ENOUGH_TO_FOLLOW)?;
        ((cents - self.wanted_cents).abs() > TOLERANCE_CENTS).then(|| {
            self.wanted_cents = cents;
            cents
        })
    }

    /// The piano's tuning, once it is sure enough to tell the user.
    pub fn sure_cents(&self) -> Option<f32> {
        self.cents(ENOUGH_TO_REPORT)
    }

    fn add(&mut self, cents: f32) {
        let kept = 1.0 - 1.0 / MEMORY;
        self.sum = kept * self.sum + Complex32::cis(TAU * cents / 100.0);
        self.count = kept * self.count + 1.0;
    }

    fn cents(&self, least_agreeing: f32) -> Option<f32> {
        let cents = 100.0 * self.sum.arg() / TAU;
        let beside_wanted = cents + 100.0 * ((self.wanted_cents - cents) / 100.0).round();
        let is_known = self.sum.norm() >= least_agreeing.max(LEAST_AGREEMENT * self.count);
        is_known.then_some(if beside_wanted.abs() <= WIDEST_CENTS { beside_wanted } else { cents })
    }
}

/// If a steady tone peaks in the bin: how far from its centre, in bins.
fn steady_peak([levels, _, residuals, _]: &Spectrum, bin: usize) -> Option<f32> {
    let (below, above) = (levels[bin] - levels[bin - 1], levels[bin] - levels[bin + 1]);
    let is_steady = residuals[bin] < levels[bin] - STEADY_DB;
    (is_steady && below >= 0.0 && above >= 0.0 && below + above > PROMINENCE_DB)
        .then(|| 0.5 * (below - above) / (below + above))
}
