//! Follows the piano's pitch, from the fundamentals of the keys that the ConvNet hears.

use std::ops::Range;

use super::cqt::{BINS_PER_SEMITONE, Spectrum};
use crate::KEYS;

/// C4 to C6: sharp enough in the CQT, and hardly stretched.
const MEASURED_KEYS: Range<usize> = 39..64;
const CENTS_PER_BIN: f32 = 100.0 / BINS_PER_SEMITONE as f32;
/// How many measurements are needed, and how many are remembered. A sounding key gives one in most
/// frames.
const ENOUGH: f32 = 70.0;
const MEMORY: f32 = 2000.0;
/// The ConvNet does not mind less than this.
const TOLERANCE_CENTS: f32 = 7.0;
/// Any further, and the neighbouring key is the nearer one.
const WIDEST_CENTS: f32 = 45.0;

/// Cents are relative to the setting.
#[derive(Default)]
pub struct Tuner {
    mean_cents: f32,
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
        let [levels, _, residuals, _] = spectrum;
        for key in MEASURED_KEYS.filter(|key| sounding[*key] > 0.7) {
            let centre = key * BINS_PER_SEMITONE + 1;
            let loudest =
                (centre - 1..=centre + 1).max_by(|a, b| levels[*a].total_cmp(&levels[*b]));
            let peak = loudest.unwrap_or(centre);
            let (below, above) = (levels[peak] - levels[peak - 1], levels[peak] - levels[peak + 1]);
            let is_steady = residuals[peak] < levels[peak] - 15.0;
            if is_steady && below >= 0.0 && above >= 0.0 && below + above > 3.0 {
                let bins = peak as f32 - centre as f32 + 0.5 * (below - above) / (below + above);
                self.count = (self.count + 1.0).min(MEMORY);
                self.mean_cents +=
                    (analysed_cents + bins * CENTS_PER_BIN - self.mean_cents) / self.count;
            }
        }
        let heard_cents = self.mean_cents.clamp(-WIDEST_CENTS, WIDEST_CENTS);
        (self.count >= ENOUGH && (heard_cents - self.wanted_cents).abs() > TOLERANCE_CENTS).then(
            || {
                self.wanted_cents = heard_cents;
                heard_cents
            },
        )
    }
}
