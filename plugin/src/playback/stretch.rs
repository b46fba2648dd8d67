//! Slows audio down without changing its pitch, by waveform-similarity overlap-add (WSOLA).

use crate::take::sound::{Sound, SoundReader};

/// Each grain fades in for this long while the one before it fades out.
const HOP_SECONDS: f64 = 0.03;
/// A grain may shift this far either way, which in all covers one period of E1 (41 Hz).
const SEARCH_SECONDS: f64 = 0.0125;
/// The correlation uses every fourth sample, which is enough for a piano's strong partials.
const STRIDE: usize = 4;

#[derive(Default)]
pub struct Stretcher {
    reader: SoundReader,
    /// The remaining output of this hop, in reverse order.
    ready: Vec<f32>,
    /// The position in the source at which the newest grain continues.
    continues_at_seconds: Option<f64>,
}

impl Stretcher {
    /// Returns the next output sample. `seconds` is the playback position in `sound`.
    pub fn next_sample(
        &mut self,
        sound: &Sound,
        seconds: f64,
        speed: f64,
        sample_rate: u32,
    ) -> f32 {
        if speed == 1.0 {
            return self.reader.sample_at(sound, seconds);
        }
        if self.ready.is_empty() {
            self.add_grain(sound, seconds, f64::from(sample_rate));
        }
        self.ready.pop().unwrap_or(0.0)
    }

    fn add_grain(&mut self, sound: &Sound, seconds: f64, rate: f64) {
        let (hop, lags) =
            ((HOP_SECONDS * rate) as usize + 1, (2.0 * SEARCH_SECONDS * rate) as usize);
        let mut read = |from_seconds: f64, length: usize| -> Vec<f32> {
            (0..length)
                .map(|index| self.reader.sample_at(sound, from_seconds + index as f64 / rate))
                .collect()
        };
        let earliest_seconds = (seconds - SEARCH_SECONDS).max(0.0);
        let choices = read(earliest_seconds, hop + lags);
        let old = read(self.continues_at_seconds.unwrap_or(seconds), hop);
        let similarity = |lag: usize| {
            let pairs = old.iter().zip(&choices[lag..]).step_by(STRIDE);
            let (product, energy) = pairs.fold((0.0, 1e-9), |(product, energy), (old, new)| {
                (product + old * new, energy + new * new)
            });
            product / f32::sqrt(energy)
        };
        let scored = (0..=lags).map(|lag| (similarity(lag), lag));
        let (_, lag) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let crossfade = |index: usize| {
            let share = (std::f32::consts::FRAC_PI_2 * index as f32 / hop as f32).sin().powi(2);
            (1.0 - share) * old[index] + share * choices[lag + index]
        };
        self.ready = (0..hop).rev().map(crossfade).collect();
        self.continues_at_seconds = Some(earliest_seconds + (lag + hop) as f64 / rate);
    }
}
