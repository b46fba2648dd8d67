//! Builds and applies constant-Q kernels. Their windows are asymmetric, and end at the newest
//! sample.
//!
//! Each kernel is applied in the frequency domain, where it is a short run of weights, on the
//! smallest FFT that holds it.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;
use realfft::num_complex::{Complex32, Complex64};
use realfft::{RealFftPlanner, RealToComplex};

use crate::shared::RATE;

pub const LONGEST_FFT: usize = 4096;
const FFT_SIZES: [usize; 5] = [256, 512, 1024, 2048, LONGEST_FFT];
/// A kernel's weights extend at most this many FFT bins from its centre.
const REACH: usize = 96;
/// Weights below this share of a kernel's largest are dropped.
const NEGLIGIBLE: f32 = 1e-3;
const LANES: usize = 8;

/// A filter bank. Its windows last `periods` periods of their frequency, but at least `shortest`
/// and at most `longest` samples.
pub struct Bank {
    pub periods: f64,
    pub shortest: usize,
    pub longest: usize,
    /// The window falls within this many samples, so that new sound counts at once.
    pub fall: usize,
}

impl Bank {
    pub fn length(&self, frequency_hz: f64) -> usize {
        let periods = self.periods / (frequency_hz / f64::from(RATE));
        (periods as usize).clamp(self.shortest, self.longest)
    }

    /// Returns the kernel in the time domain, oldest sample first.
    pub fn kernel(&self, frequency_hz: f64) -> impl ExactSizeIterator<Item = Complex64> + use<> {
        let step = frequency_hz / f64::from(RATE);
        let length = self.length(frequency_hz);
        let fall = self.fall.min(length / 2);
        let rise = length - fall;
        // The phasors rotate by multiplication, since a sine for each sample would make retuning
        // slow.
        let half_turn = |count: usize| {
            (Complex64::cis(0.5 * PI / count as f64), Complex64::cis(PI / count as f64))
        };
        let (mut slope, mut slope_turn) = half_turn(rise);
        let (mut tone, tone_turn) = (Complex64::ONE / length as f64, Complex64::cis(-TAU * step));
        (0..length).map(move |n| {
            if n == rise {
                (slope, slope_turn) = half_turn(fall);
                slope = -slope;
            }
            let value = tone * (1.0 - slope.re);
            slope *= slope_turn;
            tone *= tone_turn;
            value
        })
    }
}

/// An FFT of one size. The result is mirrored `MARGIN` bins past 0 and past Nyquist, so that every
/// kernel reads one contiguous run.
pub struct Transform {
    fft: Arc<dyn RealToComplex<f32>>,
    input: Vec<f32>,
    output: Vec<Complex32>,
    scratch: Vec<Complex32>,
    re: Vec<f32>,
    im: Vec<f32>,
}

impl Transform {
    const MARGIN: usize = REACH + 3 * LANES;

    /// Returns a transform for each of `FFT_SIZES`.
    pub fn all() -> Vec<Self> {
        let mut planner = RealFftPlanner::new();
        FFT_SIZES.map(|size| Self::new(planner.plan_fft_forward(size))).into()
    }

    fn new(fft: Arc<dyn RealToComplex<f32>>) -> Self {
        let padded = vec![0.0; fft.complex_len() + 2 * Self::MARGIN];
        Self {
            input: fft.make_input_vec(),
            output: fft.make_output_vec(),
            scratch: fft.make_scratch_vec(),
            re: padded.clone(),
            im: padded,
            fft,
        }
    }

    /// Transforms the end of `samples`.
    pub fn run(&mut self, samples: &[f32]) {
        self.input.copy_from_slice(&samples[samples.len() - self.fft.len()..]);
        self.fft
            .process_with_scratch(&mut self.input, &mut self.output, &mut self.scratch)
            .expect("the plan made these buffers");
        let parts = self.re[Self::MARGIN..].iter_mut().zip(&mut self.im[Self::MARGIN..]);
        for ((re, im), value) in parts.zip(&self.output) {
            (*re, *im) = (value.re, value.im);
        }
        for edge in [Self::MARGIN, Self::MARGIN + self.output.len() - 1] {
            for distance in 1..=Self::MARGIN {
                let (below, above) = (edge - distance, edge + distance);
                let (from, to) = if edge == Self::MARGIN { (above, below) } else { (below, above) };
                (self.re[to], self.im[to]) = (self.re[from], -self.im[from]);
            }
        }
    }

    /// Returns a weight for each padded bin. By Parseval's theorem, applying the weights to a
    /// spectrum equals applying `kernel` to its samples.
    fn weights(&mut self, kernel: &[Complex64]) -> Vec<Complex32> {
        let size = self.fft.len();
        let mut weights = vec![Complex32::ZERO; self.re.len()];
        for unit in [Complex64::ONE, Complex64::I] {
            let mut part = vec![0.0; size - kernel.len()];
            part.extend(kernel.iter().map(|value| (value * unit.conj()).re as f32));
            self.run(&part);
            let scale = Complex32::new(unit.re as f32, unit.im as f32) / size as f32;
            for ((weight, re), im) in weights.iter_mut().zip(&self.re).zip(&self.im) {
                *weight += scale * Complex32::new(*re, -im);
            }
        }
        weights
    }
}

/// A set of kernels. All their weights are contiguous, so that the CPU can prefetch them.
#[derive(Default)]
pub struct Kernels {
    spans: Vec<Span>,
    /// The real and imaginary parts, in groups that each fill a vector register.
    weights: Vec<[[f32; LANES]; 2]>,
}

/// The bins that one kernel reads, and the range of its weights.
struct Span {
    transform: usize,
    first_bin: usize,
    weights: Range<usize>,
}

impl Kernels {
    pub fn count(&self) -> usize {
        self.spans.len()
    }

    pub fn push(&mut self, bank: &Bank, frequency_hz: f64, transforms: &mut [Transform]) {
        let in_time: Vec<_> = bank.kernel(frequency_hz).collect();
        let transform = FFT_SIZES.partition_point(|size| *size < in_time.len());
        let all = transforms[transform].weights(&in_time);
        let centre = Transform::MARGIN
            + (frequency_hz / f64::from(RATE) * FFT_SIZES[transform] as f64).round() as usize;
        let floor = all[centre].norm_sqr() * NEGLIGIBLE * NEGLIGIBLE;
        let mut kept = (centre - REACH..=centre + REACH).filter(|bin| all[*bin].norm_sqr() > floor);
        let first_bin = kept.next().unwrap_or(centre);
        let weights = (first_bin..=kept.next_back().unwrap_or(centre)).step_by(LANES).map(|at| {
            [std::array::from_fn(|i| all[at + i].re), std::array::from_fn(|i| all[at + i].im)]
        });
        let first = self.weights.len();
        self.weights.extend(weights);
        self.spans.push(Span { transform, first_bin, weights: first..self.weights.len() });
    }
}

/// Writes each kernel's complex value.
#[multiversion(targets("x86_64+avx2"))]
pub fn apply(kernels: &Kernels, transforms: &[Transform], out_re: &mut [f32], out_im: &mut [f32]) {
    for (index, kernel) in kernels.spans.iter().enumerate() {
        let transform = &transforms[kernel.transform];
        let res = transform.re[kernel.first_bin..].as_chunks::<LANES>().0;
        let ims = transform.im[kernel.first_bin..].as_chunks::<LANES>().0;
        let (mut sum_re, mut sum_im) = ([0.0; LANES], [0.0; LANES]);
        let weights = &kernels.weights[kernel.weights.clone()];
        for (([weight_re, weight_im], re), im) in weights.iter().zip(res).zip(ims) {
            for i in 0..LANES {
                sum_re[i] += weight_re[i] * re[i] - weight_im[i] * im[i];
            }
            for i in 0..LANES {
                sum_im[i] += weight_re[i] * im[i] + weight_im[i] * re[i];
            }
        }
        // Passing the sums through memory keeps the compiler from splitting the lanes above.
        let [sum_re, sum_im] = std::hint::black_box([sum_re, sum_im]);
        out_re[index] = sum_re.iter().sum();
        out_im[index] = sum_im.iter().sum();
    }
}
