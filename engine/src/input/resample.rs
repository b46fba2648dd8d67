//! Resamples any rate to hops at 16 kHz. A hop is returned as soon as its last input sample
//! arrives.

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{
    Async, FixedAsync, Resampler as _, SincInterpolationParameters, SincInterpolationType,
    WindowFunction,
};

use crate::shared::{HOP, Hop, RATE};

/// The filter's delay, which is half its length.
const DELAY_SECONDS: f64 = 0.001;

/// Returns the resampler's delay in input samples.
pub fn delay_samples(sample_rate: u32) -> u64 {
    ((DELAY_SECONDS * f64::from(sample_rate)) as u64).next_multiple_of(4)
}

pub struct Resampler {
    /// The filter uses `f64`. An `f32` filter would vary with the system's sine function, and so
    /// would some notes.
    sinc: Async<f64>,
    pending: Vec<f64>,
}

impl Resampler {
    pub fn new(sample_rate: u32) -> Self {
        let taps = 2 * delay_samples(sample_rate) as usize;
        let parameters = SincInterpolationParameters::new(taps, WindowFunction::Hann)
            .f_cutoff(0.96)
            .oversampling_factor(64)
            .interpolation(SincInterpolationType::Linear);
        let ratio = f64::from(RATE) / f64::from(sample_rate);
        let sinc = Async::new_sinc(ratio, 1.0, &parameters, HOP, 1, FixedAsync::Output)
            .expect("the sample rate is positive");
        let pending = Vec::with_capacity(sinc.input_frames_max());
        Self { sinc, pending }
    }

    pub fn clear(&mut self) {
        self.sinc.reset();
        self.pending.clear();
    }

    pub fn samples_to_next_hop(&self) -> u64 {
        (self.sinc.input_frames_next() - self.pending.len()) as u64
    }

    pub fn push(&mut self, sample: f32) -> Option<Hop> {
        self.pending.push(sample.into());
        if self.pending.len() < self.sinc.input_frames_next() {
            return None;
        }
        let mut hop = [0.0; HOP];
        let input = InterleavedSlice::new(&self.pending, 1, self.pending.len()).expect("mono");
        let mut output = InterleavedSlice::new_mut(&mut hop, 1, HOP).expect("mono");
        self.sinc.process_into_buffer(&input, &mut output, None).expect("the sizes were asked for");
        self.pending.clear();
        Some(hop.map(|sample| sample as f32))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_click_comes_out_after_the_stated_delay_at_every_rate() {
        for rate in [8_000, 16_000, 22_050, 44_100, 48_000, 192_000] {
            let mut resampler = Resampler::new(rate);
            let out: Vec<f32> = (0..2 * rate)
                .filter_map(|n| resampler.push(f32::from(n == rate)))
                .flatten()
                .collect();
            let peak = (0..out.len()).max_by(|a, b| out[*a].total_cmp(&out[*b])).unwrap();
            let expected = 1.0 + delay_samples(rate) as f64 / f64::from(rate);
            assert!((peak as f64 / f64::from(RATE) - expected).abs() < 2e-4, "{rate} Hz");
        }
    }

    #[test]
    fn hops_do_not_drift_from_the_input_clock() {
        let mut resampler = Resampler::new(22_050);
        let last_hop_at = (1..).filter(|_| resampler.push(0.0).is_some()).nth(59_999).unwrap();
        assert!((last_hop_at - 600 * 22_050_i64).abs() <= 2);
    }
}
