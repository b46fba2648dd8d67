//! Tells a bounce from real-time play, by whether the stream runs clearly ahead of the clock.

use std::time::Instant;

use crate::bridge::Format;

/// The stream must run this many times faster than the clock to gain on it. A sound card's own
/// clock never does.
const CLEARLY_FASTER: f64 = 1.25;
/// How much of a lead, or of a stall to be caught up with, is remembered.
const MEMORY_SECONDS: f64 = 0.2;

/// What the host says about a bounce.
#[derive(Clone, Copy, PartialEq)]
pub enum RenderMode {
    RealTime,
    /// VST3's flag can be left over from the last activation.
    ProbablyOffline,
    Offline,
}

pub struct Pace {
    sample_rate: f64,
    mode: RenderMode,
    /// The lead that means a bounce. Real-time hosts send short bursts too.
    bounce_lead_seconds: f64,
    lead_seconds: f64,
    last_call: Option<Instant>,
}

impl Pace {
    pub fn new(format: Format, mode: RenderMode) -> Self {
        let sample_rate = f64::from(format.sample_rate);
        let block_seconds = format.largest_block as f64 / sample_rate;
        let bounce_lead_seconds =
            if mode == RenderMode::RealTime { block_seconds.clamp(0.05, 0.2) } else { 0.02 };
        Self { sample_rate, mode, bounce_lead_seconds, lead_seconds: 0.0, last_call: None }
    }

    pub fn reset(&mut self) {
        (self.lead_seconds, self.last_call) = (0.0, None);
    }

    /// Call once a block.
    pub fn runs_ahead(&mut self, block_len: usize) -> bool {
        self.runs_ahead_at(Instant::now(), block_len)
    }

    fn runs_ahead_at(&mut self, now: Instant, block_len: usize) -> bool {
        let elapsed = self.last_call.replace(now).map_or(0.0, |last| (now - last).as_secs_f64());
        let least = if self.mode == RenderMode::RealTime { -MEMORY_SECONDS } else { 0.0 };
        let lead = (self.lead_seconds - CLEARLY_FASTER * elapsed)
            .clamp(least, self.bounce_lead_seconds + MEMORY_SECONDS);
        self.lead_seconds = lead + block_len as f64 / self.sample_rate;
        self.mode == RenderMode::Offline || lead > self.bounce_lead_seconds
    }

    /// Time spent waiting for the worker does not count, or a slow worker would end the bounce.
    pub fn without_counting(&mut self, wait: impl FnOnce()) {
        let started = Instant::now();
        wait();
        self.last_call = self.last_call.map(|last| last + started.elapsed());
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Which 10 ms blocks count as a bounce, when block `n` arrives at `arrival_ms(n)`.
    fn verdicts(mode: RenderMode, blocks: u64, arrival_ms: impl Fn(u64) -> f64) -> Vec<bool> {
        let mut pace =
            Pace::new(Format { sample_rate: 48_000, channels: 1, largest_block: 480 }, mode);
        let start = Instant::now();
        (0..blocks)
            .map(|n| pace.runs_ahead_at(start + Duration::from_secs_f64(arrival_ms(n) / 1e3), 480))
            .collect()
    }

    #[test]
    fn real_time_play_never_waits_despite_drift_bursts_stalls_or_a_stale_flag() {
        let never = |verdicts: Vec<bool>| assert!(!verdicts.contains(&true));
        never(verdicts(RenderMode::RealTime, 360_000, |n| n as f64 * 9.99));
        never(verdicts(RenderMode::RealTime, 1_000, |n| (n / 4 * 40) as f64));
        never(verdicts(RenderMode::RealTime, 1_000, |n| {
            if (500..520).contains(&n) { 5_200.0 } else { n as f64 * 10.0 }
        }));
        never(verdicts(RenderMode::ProbablyOffline, 1_000, |n| (n / 2 * 20) as f64));
    }

    #[test]
    fn a_bounce_is_noticed_without_the_flag_and_so_is_its_end() {
        let seen = verdicts(RenderMode::RealTime, 400, |n| {
            if n < 200 { n as f64 } else { 200.0 + (n - 200) as f64 * 10.0 }
        });
        assert!(!seen[7..200].contains(&false) && !seen[300..].contains(&true));
        assert!(!verdicts(RenderMode::ProbablyOffline, 200, |n| n as f64)[3..].contains(&false));
    }
}
