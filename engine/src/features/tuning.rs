//! Follows the piano's pitch, from the spectral peaks of notes that have just been played.
//!
//! It does not ask the acoustic model, which hears few notes until the tuning is right. The peaks'
//! cents are averaged as angles, with a semitone as the full circle, so it need not know their keys.
//! The numbers were tuned on four of the benchmark's recordings, as they are and 45 cents flat.

use std::f32::consts::TAU;
use std::ops::Range;

use realfft::num_complex::Complex32;

use super::cqt::{BINS, BINS_PER_SEMITONE, Spectrum};

/// A2 to G#6. Lower peaks are too wide, and higher ones too stretched.
const MEASURED_KEYS: Range<usize> = 24..72;
const CENTS_PER_BIN: f32 = 100.0 / BINS_PER_SEMITONE as f32;
/// A peak's residual lies this far below it, and its two neighbours together this far.
const STEADY_DB: f32 = 12.0;
const PROMINENCE_DB: f32 = 3.0;
/// A peak must stand this far above its bin's recent level, which hum and room noise do not.
const RISE_DB: f32 = 8.0;
/// That level is a mean over this many frames, and lags a rise by at most this much.
const BACKGROUND_FRAMES: u32 = 70;
const LARGEST_RISE_DB: f32 = 30.0;
/// Until the CQT's windows are full, everything rises.
const FILLING_FRAMES: u32 = 19;

/// How many peaks are remembered. A chord gives several in each frame.
const MEMORY: f32 = 3000.0;
/// The length of the peaks' mean vector, below which they have no one tuning, as in speech.
const LEAST_AGREEMENT: f32 = 0.4;
/// How many peaks must agree before the features are retuned.
const LEAST_PEAKS: f32 = 12.0;
/// The tuning is sure once this many frames have had peaks.
const SURE_FRAMES: u32 = 300;
/// The model does not mind less than this.
const TOLERANCE_CENTS: f32 = 7.0;
/// An early estimate must be off by this over the root of its peaks, so that noise does not retune.
const NOISE_CENTS: f32 = 120.0;
/// Any sharper, and the piano is taken to be flat of the key above: before the tuning is sure, and
/// after. Both are under 50 because pianos drop in pitch, and are hardly ever tuned this high.
const SHARPEST_CENTS: [f32; 2] = [38.0, 47.5];
/// Keeps a piano that lies at that limit from jumping by a semitone.
const HYSTERESIS_CENTS: f32 = 1.5;

/// Cents are relative to the setting.
pub struct Tuner {
    background_db: [f32; BINS],
    frames: u32,
    frames_with_peaks: u32,
    /// Sums over the peaks: of their cents as vectors that are as long as their amplitudes, of those
    /// amplitudes, and of their squares.
    vector: Complex32,
    amplitudes: f32,
    powers: f32,
    wanted_cents: f32,
}

impl Default for Tuner {
    fn default() -> Self {
        Self {
            background_db: [0.0; BINS],
            frames: 0,
            frames_with_peaks: 0,
            vector: Complex32::ZERO,
            amplitudes: 0.0,
            powers: 0.0,
            wanted_cents: 0.0,
        }
    }
}

impl Tuner {
    /// Call once a frame. `analysed_cents` is the tuning that made `spectrum`. Returns a new tuning
    /// when one is due.
    pub fn update(&mut self, spectrum: &Spectrum, analysed_cents: f32) -> Option<f32> {
        self.follow_background(&spectrum[0]);
        let mut has_peaks = false;
        for bin in MEASURED_KEYS.start * BINS_PER_SEMITONE..MEASURED_KEYS.end * BINS_PER_SEMITONE {
            if spectrum[0][bin] > self.background_db[bin] + RISE_DB
                && let Some(offset) = steady_peak(spectrum, bin)
            {
                let from_key = (bin % BINS_PER_SEMITONE) as f32 - 1.0 + offset;
                self.add(analysed_cents + from_key * CENTS_PER_BIN, spectrum[0][bin]);
                has_peaks = true;
            }
        }
        self.frames_with_peaks = self.frames_with_peaks.saturating_add(has_peaks.into());
        let cents = self.cents()?;
        let tolerance = TOLERANCE_CENTS.max(NOISE_CENTS / self.agreeing_peaks().sqrt());
        ((cents - self.wanted_cents).abs() > tolerance).then(|| {
            self.wanted_cents = cents;
            cents
        })
    }

    /// The piano's tuning, once it is sure enough to tell the user.
    pub fn sure_cents(&self) -> Option<f32> {
        self.cents().filter(|_| self.is_sure())
    }

    fn is_sure(&self) -> bool {
        self.frames_with_peaks >= SURE_FRAMES
    }

    fn follow_background(&mut self, levels_db: &[f32; BINS]) {
        self.frames = self.frames.saturating_add(1);
        let span = self.frames.saturating_sub(FILLING_FRAMES).clamp(1, BACKGROUND_FRAMES);
        for (background, level) in self.background_db.iter_mut().zip(levels_db) {
            *background += (level - *background) * (1.0 / span as f32);
            *background = background.max(level - LARGEST_RISE_DB);
        }
    }

    fn add(&mut self, cents: f32, level_db: f32) {
        let (kept, amplitude) = (1.0 - 1.0 / MEMORY, libm::exp10f(level_db.min(0.0) / 20.0));
        let (sin, cos) = libm::sincosf(TAU * cents / 100.0);
        self.vector = kept * self.vector + amplitude * Complex32::new(cos, sin);
        self.amplitudes = kept * self.amplitudes + amplitude;
        self.powers = kept * kept * self.powers + amplitude * amplitude;
    }

    /// How many equally loud peaks, all in agreement, would say as much.
    fn agreeing_peaks(&self) -> f32 {
        self.vector.norm_sqr() / self.powers.max(f32::MIN_POSITIVE)
    }

    fn cents(&self) -> Option<f32> {
        let is_known = self.agreeing_peaks() >= LEAST_PEAKS
            && self.vector.norm_sqr().sqrt() >= LEAST_AGREEMENT * self.amplitudes;
        let sharp = (100.0 * libm::atan2f(self.vector.im, self.vector.re) / TAU).rem_euclid(100.0);
        let limit = SHARPEST_CENTS[usize::from(self.is_sure())]
            + HYSTERESIS_CENTS.copysign(self.wanted_cents);
        is_known.then_some(if sharp <= limit { sharp } else { sharp - 100.0 })
    }
}

/// If a steady tone peaks in the bin: how far from its centre, in bins.
fn steady_peak([levels, _, residuals, _]: &Spectrum, bin: usize) -> Option<f32> {
    let (below, above) = (levels[bin] - levels[bin - 1], levels[bin] - levels[bin + 1]);
    let is_steady = residuals[bin] < levels[bin] - STEADY_DB;
    (is_steady && below >= 0.0 && above >= 0.0 && below + above > PROMINENCE_DB)
        .then(|| 0.5 * (below - above) / (below + above))
}
