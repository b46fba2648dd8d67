//! Decides whether the audio thread may wait for the worker, from the host's render mode and from
//! how its calls compare with the clock.
//!
//! A *run* is a series of blocks that arrive clearly faster than real time. Its *lead* is how far it
//! is ahead of the clock. A real-time host has only negligible runs, a host that renders ahead has
//! repeated short ones, and a bounce is one long run.

use std::time::{Duration, Instant};

use crate::bridge::Format;
use crate::shared::host::RenderMode;

/// A run is at least this many times faster than the clock. A sound card's own clock never is.
const CLEARLY_FASTER: f64 = 1.25;
/// Slower blocks end a run once they have taken this long.
const PAUSE_SECONDS: f64 = 0.002;
/// A run with a longer lead is a burst. Real-time hosts make shorter runs by splitting a buffer.
const BURST_LEAD_SECONDS: f64 = 0.05;
/// A run with a longer lead is a bounce. Hosts that render ahead default to a lead of 200 ms.
const BOUNCE_LEAD_SECONDS: f64 = 0.5;
/// A host that catches up after a longer stall does wait, or the backlog would cause a dropout.
const LONGEST_STALL_SECONDS: f64 = 0.2;
/// Another burst is expected within this much audio after a burst.
const BURST_MEMORY_SECONDS: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wait {
    Never,
    /// The block is early by this much, so it still meets its deadline after the wait.
    AtMost(Duration),
    /// A bounce has no deadline.
    Unlimited,
}

pub struct Pace {
    sample_rate: f64,
    mode: RenderMode,
    /// The last block's arrival time, and its length in seconds.
    last_block: Option<(Instant, f64)>,
    /// The run's lead. It excludes time spent waiting, or a slow worker would end a bounce.
    lead_seconds: f64,
    /// The time spent waiting for the worker in this run.
    waited_seconds: f64,
    /// The time taken by the latest consecutive slow blocks.
    slow_seconds: f64,
    /// How late the last block before this run was.
    stall_seconds: f64,
    /// The length of audio since the last burst before this run.
    since_burst_seconds: f64,
    /// The length of audio for which the host still counts as rendering ahead.
    ahead_seconds: f64,
}

impl Pace {
    pub fn new(format: Format) -> Self {
        Self::starting(format.sample_rate.into(), RenderMode::RealTime)
    }

    fn starting(sample_rate: f64, mode: RenderMode) -> Self {
        Self {
            sample_rate,
            mode,
            last_block: None,
            lead_seconds: 0.0,
            waited_seconds: 0.0,
            slow_seconds: 0.0,
            stall_seconds: 0.0,
            since_burst_seconds: f64::INFINITY,
            ahead_seconds: 0.0,
        }
    }

    pub fn reset(&mut self) {
        *self = Self::starting(self.sample_rate, self.mode);
    }

    /// Returns how long this block may wait. Call it once per block.
    pub fn next_block(&mut self, now: Instant, block_len: usize, mode: RenderMode) -> Wait {
        if mode != self.mode {
            *self = Self::starting(self.sample_rate, mode);
        }
        let seconds = block_len as f64 / self.sample_rate;
        if let Some((then, last_seconds)) = self.last_block.replace((now, seconds)) {
            self.follow_run(now.saturating_duration_since(then).as_secs_f64(), last_seconds);
        }
        let spare_seconds = match mode {
            RenderMode::Offline => return Wait::Unlimited,
            _ if self.lead_seconds > BOUNCE_LEAD_SECONDS + self.stall_seconds => {
                return Wait::Unlimited;
            }
            RenderMode::Prefetch => self.lead_seconds + seconds / 2.0,
            RenderMode::RealTime if self.ahead_seconds > 0.0 => self.lead_seconds,
            RenderMode::RealTime => 0.0,
        } - self.waited_seconds;
        if spare_seconds > 0.0 {
            Wait::AtMost(Duration::from_secs_f64(spare_seconds))
        } else {
            Wait::Never
        }
    }

    pub fn count_wait(&mut self, waited: Duration) {
        self.waited_seconds += waited.as_secs_f64();
        self.last_block = self.last_block.map(|(then, seconds)| (then + waited, seconds));
    }

    fn follow_run(&mut self, elapsed_seconds: f64, audio_seconds: f64) {
        let gain_seconds = audio_seconds - CLEARLY_FASTER * elapsed_seconds;
        self.slow_seconds =
            if gain_seconds < 0.0 { self.slow_seconds + elapsed_seconds } else { 0.0 };
        if self.slow_seconds > PAUSE_SECONDS {
            if self.lead_seconds > BURST_LEAD_SECONDS {
                self.since_burst_seconds = 0.0;
            }
            (self.lead_seconds, self.waited_seconds) = (0.0, 0.0);
            self.stall_seconds =
                (elapsed_seconds - audio_seconds).clamp(0.0, LONGEST_STALL_SECONDS);
        }
        self.lead_seconds = (self.lead_seconds + gain_seconds).max(0.0);
        self.since_burst_seconds += audio_seconds;
        self.ahead_seconds -= audio_seconds;
        // A real-time host also catches up after a stall in one burst, with no time to spare. So a
        // burst counts only if its lead exceeds the stall before it, or it is not the first.
        let is_expected = self.since_burst_seconds < BURST_MEMORY_SECONDS;
        let explained_seconds = if is_expected { 0.0 } else { self.stall_seconds };
        if self.lead_seconds > BURST_LEAD_SECONDS + explained_seconds {
            self.ahead_seconds = BURST_MEMORY_SECONDS;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the `Wait` for each 10 ms block, when block `n` arrives at `arrival_ms(n)`.
    fn waits(mode: RenderMode, blocks: u64, arrival_ms: impl Fn(u64) -> f64) -> Vec<Wait> {
        let mut pace = Pace::new(Format { sample_rate: 48_000, channels: 1, largest_block: 480 });
        let start = Instant::now();
        let at = |n| start + Duration::from_secs_f64(arrival_ms(n) / 1e3);
        (0..blocks).map(|n| pace.next_block(at(n), 480, mode)).collect()
    }

    fn all(waits: &[Wait], expected: Wait) -> bool {
        waits.iter().all(|wait| *wait == expected)
    }

    #[test]
    fn real_time_play_never_waits_despite_drift_split_buffers_or_stalls() {
        let never = |waits: Vec<Wait>| assert!(all(&waits, Wait::Never));
        never(waits(RenderMode::RealTime, 360_000, |n| n as f64 * 9.99));
        never(waits(RenderMode::RealTime, 1_000, |n| (n / 4 * 40) as f64));
        never(waits(RenderMode::RealTime, 1_000, |n| match n {
            500..520 => 5_200.0,
            800..812 => 8_120.0,
            _ => n as f64 * 10.0,
        }));
    }

    #[test]
    fn a_bounce_is_noticed_without_the_flag_and_so_is_its_end() {
        let seen = waits(RenderMode::RealTime, 400, |n| {
            if n < 200 { n as f64 } else { 200.0 + (n - 200) as f64 * 10.0 }
        });
        assert!(!seen[7..200].contains(&Wait::Never) && all(&seen[60..200], Wait::Unlimited));
        assert!(all(&seen[201..], Wait::Never));
    }

    #[test]
    fn a_flagged_bounce_waits_however_slow_it_is() {
        assert!(all(&waits(RenderMode::Offline, 100, |n| n as f64 * 30.0), Wait::Unlimited));
    }

    #[test]
    fn a_host_that_renders_ahead_waits_for_no_longer_than_a_block_is_early() {
        // The host runs in real time for ten seconds, and then in bursts of 200 ms.
        let arrival_ms = |n: u64| (if n < 1_000 { n } else { n / 20 * 20 } * 10) as f64;
        let seen = waits(RenderMode::RealTime, 60_000, arrival_ms);
        assert!(all(&seen[..1_000], Wait::Never));
        for (n, wait) in (0..).zip(seen).skip(1_020).filter(|(n, _)| n % 20 > 0) {
            let Wait::AtMost(spare) = wait else { panic!("block {n}: {wait:?}") };
            assert!((spare.as_secs_f64() * 1e3 - (n % 20 * 10) as f64).abs() < 0.01);
        }
    }

    #[test]
    fn time_spent_waiting_comes_off_the_time_to_spare() {
        let mut pace = Pace::new(Format { sample_rate: 1_000, channels: 1, largest_block: 100 });
        let (start, waited) = (Instant::now(), Duration::from_millis(150));
        pace.next_block(start, 100, RenderMode::Prefetch);
        assert_ne!(pace.next_block(start, 10, RenderMode::Prefetch), Wait::Never);
        pace.count_wait(waited);
        assert_eq!(pace.next_block(start + waited, 10, RenderMode::Prefetch), Wait::Never);
    }
}
