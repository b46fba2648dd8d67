//! Computes a causal constant-Q transform with two filter banks. One has fine resolution in pitch,
//! and the other in time.

use multiversion::multiversion;
use realfft::num_complex::Complex32;

use super::kernels::{Bank, Kernels, LONGEST_FFT, Transform, apply};
pub use crate::shared::spectrum::{BINS, BINS_PER_SEMITONE, PLANES, Spectrum};
use crate::shared::{HOP, Hop, KEYS, RATE};

const BANKS: [Bank; 2] = [
    Bank { periods: 68.0, shortest: 512, longest: 3072, fall: 320 },
    Bank { periods: 24.0, shortest: 256, longest: 1024, fall: 96 },
];
const KERNELS: usize = BANKS.len() * BINS;
/// The history holds the longest FFT's input for the newest frame and the one before it, which
/// `reanalyse` recomputes.
const HISTORY: usize = LONGEST_FFT + HOP;
/// Retuning builds this many new kernels in each frame.
const KERNELS_PER_FRAME: usize = 24;

/// Returns the factor that converts a squared level in the first plane into the power between that
/// bin and the next.
pub fn power_weight(bin: usize, a4_hz: f32) -> f32 {
    let centre_hz = frequency_hz(bin, a4_hz);
    let noise_bandwidth_hz = 1.5 * f64::from(RATE) / BANKS[0].length(centre_hz) as f64;
    (2.0 * (frequency_hz(bin + 1, a4_hz) - centre_hz) / noise_bandwidth_hz) as f32
}

pub fn frequency_hz(bin: usize, a4_hz: f32) -> f64 {
    f64::from(a4_hz) / 16.0 * ((bin as f64 - 1.0) / (12 * BINS_PER_SEMITONE) as f64).exp2()
}

/// Returns the level of the loudest of each key's first four partials, in whole dBFS.
pub fn loudest_partials_db([levels_db, ..]: &Spectrum) -> [i8; KEYS] {
    std::array::from_fn(|key| {
        let bins = [0, 36, 57, 72].map(|above| BINS_PER_SEMITONE * key + 1 + above);
        bins.iter().filter_map(|bin| levels_db.get(*bin)).fold(f32::MIN, |a, b| a.max(*b)) as i8
    })
}

/// Complex values of every kernel, split so that loops over them vectorise.
struct Coefficients {
    re: [f32; KERNELS],
    im: [f32; KERNELS],
}

pub struct Cqt {
    history: Vec<f32>,
    transforms: Vec<Transform>,
    a4_hz: f32,
    kernels: Kernels,
    /// The next A4 in Hz, and the kernels that have been built for it so far.
    retuning: Option<(f32, Kernels)>,
    /// The last three frames, newest first.
    frames: [Box<Coefficients>; 3],
    spectrum_db: Box<Spectrum>,
}

impl Cqt {
    pub fn new(a4_hz: f32) -> Self {
        let mut cqt = Self {
            history: vec![0.0; HISTORY],
            transforms: Transform::all(),
            a4_hz,
            kernels: Kernels::default(),
            retuning: Some((a4_hz, Kernels::default())),
            frames: [(); 3]
                .map(|()| Box::new(Coefficients { re: [0.0; KERNELS], im: [0.0; KERNELS] })),
            spectrum_db: Box::new([[0.0; BINS]; PLANES]),
        };
        cqt.make_kernels(KERNELS);
        cqt
    }

    pub fn clear(&mut self, a4_hz: f32) {
        self.history.fill(0.0);
        self.retuning = (a4_hz != self.a4_hz).then(|| (a4_hz, Kernels::default()));
        self.make_kernels(KERNELS);
        self.reanalyse();
    }

    /// Returns the tuning of the frames that `push` returns.
    pub fn a4_hz(&self) -> f32 {
        self.a4_hz
    }

    pub fn spectrum_db(&self) -> &Spectrum {
        &self.spectrum_db
    }

    /// Retunes every bin within the next quarter of a second. Doing it at once would delay notes.
    pub fn retune(&mut self, a4_hz: f32) {
        self.retuning = Some((a4_hz, Kernels::default()));
    }

    fn make_kernels(&mut self, count: usize) {
        let Some((a4_hz, kernels)) = &mut self.retuning else { return };
        for index in (kernels.count()..KERNELS).take(count) {
            let frequency_hz = frequency_hz(index % BINS, *a4_hz);
            kernels.push(&BANKS[index / BINS], frequency_hz, &mut self.transforms);
        }
        if let Some(finished) = self.retuning.take_if(|(_, kernels)| kernels.count() == KERNELS) {
            (self.a4_hz, self.kernels) = finished;
            self.reanalyse();
        }
    }

    /// Recomputes the last two frames. Otherwise a change of kernels would show up in the residual.
    fn reanalyse(&mut self) {
        self.analyse(HISTORY - HOP);
        self.analyse(HISTORY);
    }

    pub fn push(&mut self, hop: &Hop) -> &Spectrum {
        self.make_kernels(KERNELS_PER_FRAME);
        self.history.copy_within(HOP.., 0);
        self.history[HISTORY - HOP..].copy_from_slice(hop);
        self.analyse(HISTORY);
        to_decibels(&self.frames, self.spectrum_db.as_flattened_mut());
        &self.spectrum_db
    }

    fn analyse(&mut self, end: usize) {
        for transform in &mut self.transforms {
            transform.run(&self.history[..end]);
        }
        self.frames.rotate_right(1);
        let Coefficients { re, im } = &mut *self.frames[0];
        apply(&self.kernels, &self.transforms, re, im);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn to_decibels(frames: &[Box<Coefficients>; 3], out: &mut [f32]) {
    let (levels, residuals) = out[..2 * KERNELS].split_at_mut(KERNELS);
    for i in 0..KERNELS {
        let at = |age: usize| Complex32::new(frames[age].re[i], frames[age].im[i]);
        let (now, last, before) = (at(0), at(1), at(2));
        let size = (last.norm_sqr() + TINY).sqrt() * (before.norm_sqr() + TINY).sqrt();
        let expected = last * (last * before.conj() / size);
        levels[i] = decibels(now.norm_sqr() + TINY);
        residuals[i] = decibels((now - expected).norm_sqr() + TINY);
    }
}

/// This power, -160 dB, is added to keep logarithms and quotients finite.
const TINY: f32 = 1e-16;

/// Computes `10 log10(power)` to within 0.001 dB, in a form that vectorises.
#[inline(always)]
fn decibels(power: f32) -> f32 {
    let bits = power.to_bits();
    let exponent = ((bits >> 23) as i32 - 127) as f32;
    let mantissa = f32::from_bits(bits & 0x007f_ffff | 0x3f80_0000);
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let ln_mantissa = 2.0 * z * (1.0 + z * z * (1.0 / 3.0 + z * z / 5.0));
    (exponent * std::f32::consts::LN_2 + ln_mantissa) * (10.0 * std::f32::consts::LOG10_E)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use rand::{RngExt, SeedableRng};
    use realfft::num_complex::Complex64;

    use super::*;

    fn last_spectrum(cqt: &mut Cqt, audio: &[f32]) -> Spectrum {
        audio.as_chunks().0.iter().map(|hop| *cqt.push(hop)).last().unwrap()
    }

    fn tone(hz: f64, samples: std::ops::Range<usize>) -> Vec<f32> {
        samples.map(|n| (TAU * hz * n as f64 / f64::from(RATE)).sin() as f32).collect()
    }

    #[test]
    fn every_bin_equals_a_direct_computation() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
        let audio: Vec<f32> = (0..40 * HOP).map(|_| rng.random_range(-1.0..1.0)).collect();
        for a4_hz in [415.0, 440.0, 466.0] {
            let spectrum = last_spectrum(&mut Cqt::new(a4_hz), &audio);
            for (plane, bank) in BANKS.iter().enumerate() {
                for (bin, db) in spectrum[plane].iter().zip(&spectrum[plane + 2]).enumerate() {
                    let [now, last, before] = [0, 1, 2].map(|age| {
                        let kernel = bank.kernel(frequency_hz(bin, a4_hz));
                        let window = &audio[audio.len() - age * HOP - kernel.len()..];
                        kernel.zip(window).map(|(k, x)| k * f64::from(*x)).sum::<Complex64>()
                    });
                    let expected = last * Complex64::cis(last.arg() - before.arg());
                    let amplitude = |db: &f32| 10f64.powf(f64::from(*db) / 20.0);
                    // The noise puts about 0.03 in a bin.
                    assert!((amplitude(db.0) - now.norm()).abs() < 2e-4, "bin {bin}");
                    let slack = 4e-4 * (2.0 + last.norm() / before.norm());
                    assert!((amplitude(db.1) - (now - expected).norm()).abs() < slack);
                }
            }
        }
    }

    #[test]
    fn a_steady_tone_is_loud_in_its_bin_and_leaves_no_residual_even_across_a_retuning() {
        let (mut cqt, a4_bin) = (Cqt::new(441.0), 48 * BINS_PER_SEMITONE + 1);
        last_spectrum(&mut cqt, &tone(440.0, 0..40 * HOP));
        cqt.retune(440.0);
        for hop in tone(440.0, 40 * HOP..70 * HOP).as_chunks().0 {
            let spectrum = cqt.push(hop);
            for plane in 0..2 {
                assert!((spectrum[plane][a4_bin] + 6.02).abs() < 0.2);
                assert!(spectrum[plane + 2][a4_bin] < -60.0);
            }
        }
        assert_eq!(cqt.a4_hz(), 440.0);
    }
}
