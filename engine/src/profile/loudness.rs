//! The loudness model of Glasberg and Moore (2002), on a pattern's spectra.
//!
//! The tables are those of ANSI S3.4-2007. It is used at one quiet level only, so the auditory
//! filters keep that level's slopes.

use super::pattern::{self, FRAMES_PER_COLUMN, Pattern, STEPS};
use crate::features::cqt::{self, BINS};

/// The level at which Ewert and Sandler compare notes.
const PLAYBACK_DB_SPL: f32 = 30.0;
const FILTERS_PER_ERB: f32 = 2.0;
/// The share of a rise in loudness that is heard within a millisecond.
const ATTACK_PER_MS: f32 = 0.045;

/// The gain from a free field through the outer and the middle ear, as pairs of Hz and dB.
#[rustfmt::skip]
const EAR_RESPONSE: [(f32, f32); 25] = [
    (25.0, -32.0), (31.5, -25.9), (40.0, -21.4), (50.0, -18.5), (63.0, -15.9), (80.0, -14.1), (100.0, -12.4),
    (125.0, -10.9), (160.0, -9.3), (200.0, -7.8), (250.0, -6.5), (315.0, -4.8), (400.0, -3.2), (500.0, -2.1),
    (630.0, -0.8), (800.0, 0.0), (1250.0, 0.0), (1600.0, 1.1), (2000.0, 3.5), (2500.0, 6.4), (3150.0, 8.2),
    (4000.0, 7.6), (5000.0, 3.7), (6300.0, -3.8), (8000.0, -10.4),
];
/// The excitation at the threshold of hearing, as pairs of Hz and dB.
#[rustfmt::skip]
const THRESHOLD: [(f32, f32); 11] = [
    (50.0, 28.18), (63.0, 23.9), (80.0, 19.2), (100.0, 15.68), (125.0, 12.67), (160.0, 10.09), (200.0, 8.08),
    (250.0, 6.3), (315.0, 5.3), (400.0, 4.5), (500.0, 3.73),
];
/// The loudness curve's offset and exponent, each as a function of the cochlea's gain in dB.
const OFFSET: [(f32, f32); 5] =
    [(-24.5, 8.85), (-19.8, 7.65), (-11.2, 6.11), (-5.0, 5.25), (0.0, 4.72)];
const EXPONENT: [(f32, f32); 4] = [(-25.0, 0.267), (-15.0, 0.237), (-5.0, 0.211), (0.0, 0.2)];

fn look_up(table: &[(f32, f32)], at: f32) -> f32 {
    let after = table.partition_point(|(place, _)| *place < at).clamp(1, table.len() - 1);
    let ((from, low), (to, high)) = (table[after - 1], table[after]);
    low + (high - low) * ((at - from) / (to - from)).clamp(0.0, 1.0)
}

fn power(decibels: f32) -> f32 {
    10f32.powf(decibels / 10.0)
}

fn slope(centre_hz: f32) -> f32 {
    4.0 * centre_hz / (24.7 * (4.37e-3 * centre_hz + 1.0))
}

struct Filter {
    /// The weight of each CQT bin, including the ear's own response.
    weights: [f32; BINS],
    threshold: f32,
    gain: f32,
    offset: f32,
    exponent: f32,
}

impl Filter {
    fn new(erb_number: f32) -> Self {
        let centre_hz = (10f32.powf(erb_number / 21.4) - 1.0) / 4.37e-3;
        let upper = slope(centre_hz);
        let lower = upper * (1.0 - 0.35 * (PLAYBACK_DB_SPL - 51.0) / slope(1000.0));
        let weights = std::array::from_fn(|bin| {
            let hz = cqt::frequency_hz(bin, 440.0) as f32;
            let away = (hz / centre_hz - 1.0).abs() * if hz < centre_hz { lower } else { upper };
            (1.0 + away) * (-away.min(40.0)).exp() * power(look_up(&EAR_RESPONSE, hz))
        });
        let threshold_db = look_up(&THRESHOLD, centre_hz);
        let gain_db = look_up(&THRESHOLD, f32::MAX) - threshold_db;
        let (offset, exponent) = (look_up(&OFFSET, gain_db), look_up(&EXPONENT, gain_db));
        Self { weights, threshold: power(threshold_db), gain: power(gain_db), offset, exponent }
    }

    fn sones_per_erb(&self, excitation: f32) -> f32 {
        let compressed = (self.gain * excitation + self.offset).powf(self.exponent)
            - self.offset.powf(self.exponent);
        0.047 * compressed * (2.0 * excitation / (excitation + self.threshold)).min(1.0).powf(1.5)
    }
}

pub struct LoudnessModel(Vec<Filter>);

impl LoudnessModel {
    pub fn new() -> Self {
        let erb_numbers =
            (0..).map(|step| 1.75 + step as f32 / FILTERS_PER_ERB).take_while(|erb| *erb < 34.0);
        Self(erb_numbers.map(Filter::new).collect())
    }

    /// Returns a function from the pattern's level, in dB relative to the playback level, to its
    /// peak loudness in sones.
    fn peak_sones(&self, pattern: &Pattern) -> impl Fn(f32) -> f32 {
        let excite = |step| {
            let powers: Vec<f32> = pattern::powers(step).collect();
            self.0
                .iter()
                .map(|filter| filter.weights.iter().zip(&powers).map(|(w, p)| w * p).sum())
                .collect()
        };
        let excitations: Vec<Vec<f32>> = pattern.0[..STEPS].iter().map(excite).collect();
        let attack = 1.0 - (1.0 - ATTACK_PER_MS).powi(10 * FRAMES_PER_COLUMN as i32);
        move |level_db| {
            // Only the peak matters, so the slower release is left out.
            excitations.iter().fold(0.0, |peak: f32, step| {
                let each = self.0.iter().zip(step).map(|(filter, unit)| {
                    filter.sones_per_erb(unit * power(PLAYBACK_DB_SPL + level_db))
                });
                let both_ears = 2.0 * each.sum::<f32>() / FILTERS_PER_ERB;
                peak + attack * (both_ears - peak).max(0.0)
            })
        }
    }

    /// Returns the gain that makes `pattern` as loud as `reference`.
    pub fn matching_gain(&self, pattern: &Pattern, reference: &Pattern) -> f32 {
        let (wanted, loudness) = (self.peak_sones(reference)(0.0), self.peak_sones(pattern));
        let mut level_db = 0.0;
        for step_db in [16.0, 8.0, 4.0, 2.0, 1.0, 0.5, 0.25, 0.125] {
            level_db += if loudness(level_db) < wanted { step_db } else { -step_db };
        }
        power(level_db / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(hz: f64) -> Pattern {
        let bin = (0..BINS).find(|bin| cqt::frequency_hz(*bin, 440.0) >= hz).unwrap();
        Pattern::new([std::array::from_fn(|row| f32::from(row == bin)); _]).0
    }

    #[test]
    fn a_kilohertz_at_40_db_is_one_sone() {
        let sones = LoudnessModel::new().peak_sones(&tone(1000.0))(40.0 - PLAYBACK_DB_SPL);
        assert!((sones - 1.0).abs() < 0.1, "{sones}");
    }

    #[test]
    fn tones_match_as_on_the_30_phon_contour_of_iso_226() {
        for (hz, contour_db) in [(100.0, 56.8), (250.0, 42.4), (3150.0, 25.3)] {
            let gain = LoudnessModel::new().matching_gain(&tone(hz), &tone(1000.0));
            let level_db = PLAYBACK_DB_SPL + 20.0 * gain.log10();
            assert!((level_db - contour_db).abs() < 5.0, "{hz} Hz: {level_db} dB");
        }
    }
}
