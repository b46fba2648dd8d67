//! Estimates the piano's tuning from the spectral peaks of notes that have just been played.
//!
//! It does not use the acoustic model, which detects few notes until the tuning is right. The
//! peaks' offsets in cents are averaged as angles, with a semitone as the full circle, so their
//! keys need not be known. The numbers were tuned on four of the benchmark's recordings, both
//! unchanged and shifted 45 cents flat.

use std::f32::consts::TAU;
use std::ops::Range;

use realfft::num_complex::Complex32;

use super::cqt::{BINS, BINS_PER_SEMITONE, Spectrum};

/// Peaks are measured from A2 to G#6. Lower peaks are too wide, and higher ones too stretched.
const MEASURED_KEYS: Range<usize> = 24..72;
const CENTS_PER_BIN: f32 = 100.0 / BINS_PER_SEMITONE as f32;
/// A peak counts as steady if its residual is at least this far below its level.
const STEADY_DB: f32 = 12.0;
/// The drops from a peak to its two neighbouring bins must add up to more than this.
const PROMINENCE_DB: f32 = 3.0;
/// A peak must exceed its bin's background level by this much, which hum and room noise do not.
const RISE_DB: f32 = 8.0;
/// The background level is a running mean over this many frames.
const BACKGROUND_FRAMES: u32 = 70;
/// The background level lags behind a rise by at most this much.
const LARGEST_RISE_DB: f32 = 30.0;
/// The CQT's windows take this many frames to fill. Every level rises until then.
const FILLING_FRAMES: u32 = 19;

/// The running sums decay over this many peaks. A chord gives several in each frame.
const MEMORY_PEAKS: f32 = 3000.0;
/// A second estimate, which decays over this many peaks, detects another piano or another take.
const RECENT_PEAKS: f32 = 300.0;
/// It starts again after this many frames with no peak, as between two pieces.
const PAUSE_FRAMES: u32 = 100;
/// It replaces the first if their tunings differ by this much beyond its noise, and its mean vector
/// is at least this long. A singer or a violin seldom agrees so well with itself.
const CHANGE_CENTS: f32 = 15.0;
const CHANGE_AGREEMENT: f32 = 0.75;
/// Another piano is likeliest in this many frames after a pause. The mean vector then needs only
/// this length, since a real piano's stretched partials often keep it near 0.6.
const AFTER_PAUSE_FRAMES: u32 = 300;
const AFTER_PAUSE_AGREEMENT: f32 = 0.5;
/// The peaks share no tuning, as in speech, if their mean vector is shorter than this.
const LEAST_AGREEMENT: f32 = 0.4;
/// This many peaks must agree before the features are retuned.
const LEAST_PEAKS: f32 = 12.0;
/// The estimate is reliable once this many frames have had peaks.
const RELIABLE_FRAMES: u32 = 300;
/// A smaller error does not affect the model, so it causes no retuning.
const TOLERANCE_CENTS: f32 = 7.0;
/// An estimate must also differ by this much over the square root of its number of peaks, so that
/// noise in an early estimate causes no retuning.
const NOISE_CENTS: f32 = 120.0;
/// A piano that is sharper than this is taken to be flat of the key above. The first limit applies
/// before the estimate is reliable, and the second after. Both are under 50 because pianos drop in
/// pitch, and are hardly ever tuned this high.
const SHARPEST_CENTS: [f32; 2] = [38.0, 47.5];
/// This margin keeps a piano that lies at the `SHARPEST_CENTS` limit from jumping by a semitone.
const HYSTERESIS_CENTS: f32 = 1.5;

/// Running sums over spectral peaks.
#[derive(Clone, Copy, Default)]
struct Peaks {
    /// The sum of the peaks as vectors, with their cents as angles and their amplitudes as lengths.
    vector: Complex32,
    amplitudes: f32,
    /// The sum of the squares of the amplitudes.
    powers: f32,
}

impl Peaks {
    fn add(&mut self, cents: f32, level_db: f32, memory_peaks: f32) {
        let (kept, amplitude) = (1.0 - 1.0 / memory_peaks, libm::exp10f(level_db.min(0.0) / 20.0));
        let (sin, cos) = libm::sincosf(TAU * cents / 100.0);
        self.vector = kept * self.vector + amplitude * Complex32::new(cos, sin);
        self.amplitudes = kept * self.amplitudes + amplitude;
        self.powers = kept * kept * self.powers + amplitude * amplitude;
    }

    /// Returns the number of equally loud, identically tuned peaks that would give the same
    /// evidence.
    fn agreeing(&self) -> f32 {
        self.vector.norm_sqr() / self.powers.max(f32::MIN_POSITIVE)
    }

    fn noise_cents(&self) -> f32 {
        NOISE_CENTS / self.agreeing().sqrt()
    }

    /// Returns whether enough peaks agree, and their mean vector is at least this long.
    fn agree(&self, least_agreement: f32) -> bool {
        self.agreeing() >= LEAST_PEAKS
            && self.vector.norm_sqr().sqrt() >= least_agreement * self.amplitudes
    }
}

/// Returns a vector's angle in cents, from -50 to 50.
fn angle_cents(vector: Complex32) -> f32 {
    100.0 * libm::atan2f(vector.im, vector.re) / TAU
}

/// The tuning estimator. Its cents are relative to the A4 in the settings.
pub struct Tuner {
    background_db: [f32; BINS],
    frames: u32,
    frames_with_peaks: u32,
    frames_without_peaks: u32,
    frames_since_pause: u32,
    peaks: Peaks,
    recent: Peaks,
    wanted_cents: f32,
}

impl Default for Tuner {
    fn default() -> Self {
        Self {
            background_db: [0.0; BINS],
            frames: 0,
            frames_with_peaks: 0,
            frames_without_peaks: 0,
            frames_since_pause: u32::MAX,
            peaks: Peaks::default(),
            recent: Peaks::default(),
            wanted_cents: 0.0,
        }
    }
}

impl Tuner {
    /// Takes each frame's spectrum, and the tuning with which it was computed. Returns a new tuning
    /// when the features should be retuned.
    pub fn update(&mut self, spectrum: &Spectrum, analysed_cents: f32) -> Option<f32> {
        self.follow_background(&spectrum[0]);
        let mut has_peaks = false;
        for bin in MEASURED_KEYS.start * BINS_PER_SEMITONE..MEASURED_KEYS.end * BINS_PER_SEMITONE {
            if spectrum[0][bin] > self.background_db[bin] + RISE_DB
                && let Some(offset) = steady_peak(spectrum, bin)
            {
                let from_key = (bin % BINS_PER_SEMITONE) as f32 - 1.0 + offset;
                let cents = analysed_cents + from_key * CENTS_PER_BIN;
                self.peaks.add(cents, spectrum[0][bin], MEMORY_PEAKS);
                self.recent.add(cents, spectrum[0][bin], RECENT_PEAKS);
                has_peaks = true;
            }
        }
        self.frames_with_peaks = self.frames_with_peaks.saturating_add(has_peaks.into());
        self.follow_change(has_peaks);
        let cents = self.cents()?;
        let tolerance = TOLERANCE_CENTS.max(self.peaks.noise_cents());
        ((cents - self.wanted_cents).abs() > tolerance).then(|| {
            self.wanted_cents = cents;
            cents
        })
    }

    /// Returns the piano's tuning, once the estimate is reliable enough to show to the user.
    pub fn sure_cents(&self) -> Option<f32> {
        self.cents().filter(|_| self.is_reliable())
    }

    fn is_reliable(&self) -> bool {
        self.frames_with_peaks >= RELIABLE_FRAMES
    }

    fn follow_background(&mut self, levels_db: &[f32; BINS]) {
        self.frames = self.frames.saturating_add(1);
        let span = self.frames.saturating_sub(FILLING_FRAMES).clamp(1, BACKGROUND_FRAMES);
        for (background, level) in self.background_db.iter_mut().zip(levels_db) {
            *background += (level - *background) * (1.0 / span as f32);
            *background = background.max(level - LARGEST_RISE_DB);
        }
    }

    /// Forgets the older peaks if the recent ones are clearly tuned in another way.
    fn follow_change(&mut self, has_peaks: bool) {
        self.frames_without_peaks =
            if has_peaks { 0 } else { self.frames_without_peaks.saturating_add(1) };
        self.frames_since_pause = self.frames_since_pause.saturating_add(1);
        if self.frames_without_peaks >= PAUSE_FRAMES {
            (self.recent, self.frames_since_pause) = (Peaks::default(), 0);
        }
        let is_after_pause = self.frames_since_pause < AFTER_PAUSE_FRAMES;
        let agreement = if is_after_pause { AFTER_PAUSE_AGREEMENT } else { CHANGE_AGREEMENT };
        let change_cents = angle_cents(self.recent.vector * self.peaks.vector.conj()).abs();
        if self.recent.agree(agreement) && change_cents > CHANGE_CENTS + self.recent.noise_cents() {
            (self.peaks, self.frames_with_peaks) = (self.recent, 0);
        }
    }

    fn cents(&self) -> Option<f32> {
        let is_known = self.peaks.agree(LEAST_AGREEMENT);
        let sharp = angle_cents(self.peaks.vector).rem_euclid(100.0);
        let limit = SHARPEST_CENTS[usize::from(self.is_reliable())]
            + HYSTERESIS_CENTS.copysign(self.wanted_cents);
        is_known.then_some(if sharp <= limit { sharp } else { sharp - 100.0 })
    }
}

/// Returns the peak's offset from the bin's centre, in bins, if a steady tone peaks in this bin.
fn steady_peak([levels, _, residuals, _]: &Spectrum, bin: usize) -> Option<f32> {
    let (below, above) = (levels[bin] - levels[bin - 1], levels[bin] - levels[bin + 1]);
    let is_steady = residuals[bin] < levels[bin] - STEADY_DB;
    (is_steady && below >= 0.0 && above >= 0.0 && below + above > PROMINENCE_DB)
        .then(|| 0.5 * (below - above) / (below + above))
}
