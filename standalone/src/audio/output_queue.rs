//! Queues audio from the input to the output, and resamples it to the output's rate and clock drift.

use overhear_support::interpolation::cubic;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::choices::Options;

/// The relative speed change per second of error in the queue's level. The level is averaged over
/// one second, so this gain makes the control loop critically damped.
const CORRECTION_PER_SECOND: f64 = 0.25;
/// The limit is 3.5 cents, which is inaudible and far larger than any clock drift.
const LARGEST_CORRECTION: f64 = 0.002;
/// A backlog this far beyond twice the reserve means that the output stalled, and is skipped.
const BACKLOG_SECONDS: f64 = 0.05;
const SMALLEST_RESERVE_SECONDS: f64 = 0.002;
const SMALLEST_CAPACITY_SECONDS: f64 = 0.4;

pub fn new(input_rate: u32, options: &Options) -> (Producer<[f32; 2]>, Consumer<[f32; 2]>) {
    let seconds = options.output_capacity_seconds.max(2.0 * options.output_latency_seconds);
    RingBuffer::new((seconds.max(SMALLEST_CAPACITY_SECONDS) * f64::from(input_rate)) as usize)
}

/// The output's end of the queue. It runs on the audio thread, and lengths are in input samples.
pub struct Reader {
    queue: Consumer<[f32; 2]>,
    input_rate: f64,
    /// The nominal number of input samples per output sample.
    step: f64,
    /// The target level of the queue after a block. It grows after each underrun.
    reserve: f64,
    /// The average level after a block, or `None` while the reserve is filling.
    mean_left: Option<f64>,
    /// The last four input samples. The output lies `phase` of the way from the second to the third.
    recent: [[f32; 2]; 4],
    phase: f64,
}

impl Reader {
    /// `rates` holds the input rate and then the output rate.
    pub fn new(queue: Consumer<[f32; 2]>, rates: [u32; 2], options: &Options) -> Self {
        let [input_rate, output_rate] = rates.map(f64::from);
        Self {
            queue,
            input_rate,
            step: input_rate / output_rate,
            reserve: options.output_latency_seconds.max(SMALLEST_RESERVE_SECONDS) * input_rate,
            mean_left: None,
            recent: [[0.0; 2]; 4],
            phase: 0.0,
        }
    }

    /// Fills an interleaved buffer. Mono gets the mean of both sides, and extra channels are silent.
    pub fn fill(&mut self, out: &mut [f32], channels: usize) {
        out.fill(0.0);
        let Some(step) = self.next_step((out.len() / channels) as f64 * self.step) else { return };
        for sample in out.chunks_exact_mut(channels) {
            self.phase += step;
            while self.phase >= 1.0 {
                let Ok(next) = self.queue.pop() else { return self.handle_underrun() };
                self.recent = [self.recent[1], self.recent[2], self.recent[3], next];
                self.phase -= 1.0;
            }
            let pair =
                [0, 1].map(|side| cubic(self.recent.map(|pair| pair[side]), self.phase as f32));
            match sample {
                [only] => *only = 0.5 * (pair[0] + pair[1]),
                _ => sample[..2].copy_from_slice(&pair),
            }
        }
    }

    /// Returns the drift-corrected step for a block of `needed` samples, or `None` if it must wait.
    fn next_step(&mut self, needed: f64) -> Option<f64> {
        let mut left = self.queue.slots() as f64 - needed;
        let is_starting = self.mean_left.is_none();
        if is_starting && left < self.reserve && self.queue.slots() < self.queue.buffer().capacity()
        {
            return None;
        }
        if left > 2.0 * self.reserve + BACKLOG_SECONDS * self.input_rate {
            self.queue.read_chunk((left - self.reserve) as usize).ok()?.commit_all();
            left = self.reserve;
        }
        let mean = self.mean_left.get_or_insert(self.reserve);
        *mean += (left - *mean) * (needed / self.input_rate).min(1.0);
        let correction = CORRECTION_PER_SECOND * (*mean - self.reserve) / self.input_rate;
        Some(self.step * (1.0 + correction.clamp(-LARGEST_CORRECTION, LARGEST_CORRECTION)))
    }

    fn handle_underrun(&mut self) {
        self.reserve = (1.5 * self.reserve).min(self.queue.buffer().capacity() as f64 / 2.0);
        (self.mean_left, self.recent, self.phase) = (None, [[0.0; 2]; 4], 0.0);
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;
    use crate::arguments::Arguments;

    /// Returns the last 20 s, at 48 kHz, of a minute of A4 from an input clocked at `true_rate`.
    fn heard(input_rate: u32, true_rate: f64, input_block: usize) -> Vec<f32> {
        let options = Arguments::parse_from(["overhear"]).options();
        let (mut queue, audio) = new(input_rate, &options);
        let mut reader = Reader::new(audio, [input_rate, 48_000], &options);
        let (mut out, mut written) = (vec![0.0; 60 * 48_000], 0);
        for (block, out) in out.chunks_mut(128).enumerate() {
            let recorded = (block as f64 * 128.0 / 48_000.0 * true_rate) as usize;
            while written < recorded / input_block * input_block {
                let sample = (std::f64::consts::TAU * 440.0 * written as f64 / true_rate).sin();
                queue.push([sample as f32; 2]).unwrap();
                written += 1;
            }
            reader.fill(out, 1);
        }
        out.split_off(40 * 48_000)
    }

    #[test]
    fn the_output_keeps_its_pitch_and_has_no_gap_despite_other_rates_drift_and_long_blocks() {
        for (rate, true_rate, block) in [
            (44_100, 44_100.0, 128),
            (48_000, 48_024.0, 128),
            (96_000, 95_952.0, 64),
            (16_000, 16_000.0, 1024),
        ] {
            let out = heard(rate, true_rate, block);
            let cycles = out.windows(2).filter(|pair| pair[0] < 0.0 && pair[1] >= 0.0).count();
            assert!(cycles.abs_diff(20 * 440) <= 2, "{cycles} at {true_rate}");
            let bend = |three: &[f32]| (three[0] - 2.0 * three[1] + three[2]).abs();
            assert!(out.windows(3).all(|three| bend(three) < 0.005), "a click at {true_rate}");
        }
    }
}
