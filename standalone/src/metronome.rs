//! The metronome. While it runs it is the standalone's transport, so the take gets its bars.

use std::f64::consts::TAU;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use overhear_plugin::take::grid::HostTime;
use serde::{Deserialize, Serialize};

pub const MOST_COUNT_IN_BARS: u8 = 4;
/// The click is too short and too high to be taken for a piano's note.
const CLICK_HZ: f64 = 2200.0;
const DOWNBEAT_HZ: f64 = 3300.0;
const CLICK_DECAY_SECONDS: f64 = 0.004;
const CLICK_LEVEL: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Beat {
    pub quarters_per_minute: f32,
    pub signature: (u8, u8),
    pub count_in_bars: u8,
}

impl Default for Beat {
    fn default() -> Self {
        Self { quarters_per_minute: 120.0, signature: (4, 4), count_in_bars: 1 }
    }
}

impl Beat {
    /// Returns a stopped transport at this tempo. An invalid value is replaced by the default.
    fn stopped(self) -> HostTime {
        let (beats, unit) = self.signature;
        HostTime::stopped(Some(self.quarters_per_minute.into()), Some((beats.into(), unit.into())))
    }
}

/// The settings that the window shares with the audio thread, packed so that it reads them at once.
pub struct Metronome(AtomicU64);

impl Default for Metronome {
    fn default() -> Self {
        let metronome = Self(AtomicU64::default());
        metronome.set(Beat::default(), false);
        metronome
    }
}

impl Metronome {
    pub fn set(&self, beat: Beat, is_running: bool) {
        let HostTime { quarters_per_minute, signature: (beats, unit), .. } = beat.stopped();
        let [a, b, c, d] = (quarters_per_minute as f32).to_le_bytes();
        let count_in = beat.count_in_bars.min(MOST_COUNT_IN_BARS);
        self.0.store(
            u64::from_le_bytes([a, b, c, d, beats, unit, count_in, is_running.into()]),
            Relaxed,
        );
    }

    /// Any thread. Returns the beat, and whether the metronome runs.
    pub fn get(&self) -> (Beat, bool) {
        let [a, b, c, d, beats, unit, count_in_bars, is_running] =
            self.0.load(Relaxed).to_le_bytes();
        let quarters_per_minute = f32::from_le_bytes([a, b, c, d]);
        (Beat { quarters_per_minute, signature: (beats, unit), count_in_bars }, is_running > 0)
    }
}

/// Keeps the song position and makes the clicks, on the audio thread.
pub struct Clicker {
    sample_rate: f64,
    /// The transport at the next sample of the output.
    time: HostTime,
}

impl Clicker {
    pub fn new(sample_rate: u32) -> Self {
        Self { sample_rate: sample_rate.into(), time: HostTime::default() }
    }

    /// Starts a block, and returns the transport for its input. The pianist hears a click, and is heard,
    /// a buffer later each, so the input lies two buffers behind the output.
    pub fn start_block(&mut self, metronome: &Metronome, buffer_samples: usize) -> HostTime {
        let (beat, is_running) = metronome.get();
        let time = beat.stopped();
        let count_in = -f64::from(beat.count_in_bars) * time.tempo().bar_quarters();
        let reached = self.time.quarters.filter(|_| self.time.signature == time.signature);
        let quarters = is_running.then_some(reached.unwrap_or(count_in));
        self.time = HostTime { rolling: is_running, quarters, ..time };
        let round_trip_seconds = 2.0 * buffer_samples as f64 / self.sample_rate;
        HostTime { quarters: self.time.quarters_after(-round_trip_seconds), ..self.time }
    }

    pub fn next_sample(&mut self) -> f32 {
        let Some(quarters) = self.time.quarters else { return 0.0 };
        self.time.quarters = self.time.quarters_after(1.0 / self.sample_rate);
        let (bar, (beats, unit)) = (self.time.tempo().bar_quarters(), self.time.signature);
        // A compound metre such as 6/8 is counted in dotted notes.
        let beat = 4.0 / f64::from(unit)
            * if unit >= 8 && beats > 3 && beats % 3 == 0 { 3.0 } else { 1.0 };
        let seconds = quarters.rem_euclid(beat) * 60.0 / self.time.quarters_per_minute;
        if seconds > 8.0 * CLICK_DECAY_SECONDS {
            return 0.0;
        }
        let hz = if quarters.rem_euclid(bar) < beat { DOWNBEAT_HZ } else { CLICK_HZ };
        (CLICK_LEVEL * (-seconds / CLICK_DECAY_SECONDS).exp() * (TAU * hz * seconds).sin()) as f32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: usize = 16_000;

    /// Runs the metronome, and returns its sound and the transport at the start of each second.
    fn run(beat: Beat, seconds: usize) -> (Vec<f32>, Vec<Option<f64>>) {
        let (metronome, mut clicker) = (Metronome::default(), Clicker::new(RATE as u32));
        assert_eq!(
            (clicker.start_block(&metronome, 80).quarters, clicker.next_sample()),
            (None, 0.0)
        );
        metronome.set(beat, true);
        let (mut sound, mut positions) = (Vec::new(), Vec::new());
        for _ in 0..seconds {
            positions.push(
                clicker.start_block(&metronome, 80).quarters.map(|at| (at * 1e3).round() / 1e3),
            );
            sound.extend((0..RATE).map(|_| clicker.next_sample()));
        }
        (sound, positions)
    }

    #[test]
    fn the_count_in_ends_at_bar_one_and_a_compound_metre_clicks_its_dotted_beats() {
        let (sound, positions) =
            run(Beat { quarters_per_minute: 180.0, signature: (6, 8), count_in_bars: 2 }, 3);
        assert_eq!(positions, [Some(-6.03), Some(-3.03), Some(-0.03)]);
        let is_click = |(_, tenth): &(usize, &[f32])| tenth.iter().any(|sample| sample.abs() > 0.1);
        let clicks: Vec<_> =
            sound.chunks(RATE / 10).enumerate().filter(is_click).map(|(at, _)| at).collect();
        assert_eq!(clicks, [0, 5, 10, 15, 20, 25]);
    }

    #[test]
    fn a_microphone_that_hears_the_click_gets_no_notes_from_it() {
        use overhear_engine::{Settings, Timing, Transcriber};

        let (mut settings, mut events) = (Settings::default(), Vec::new());
        settings.timing = Timing::Live;
        let mut engine = Transcriber::new(RATE as u32, 1, settings).unwrap();
        engine.keep_aligned(true);
        engine.process(&run(Beat::default(), 6).0, &mut events).unwrap();
        assert_eq!(events, []);
    }
}
