//! Collects a run of taps, and turns it into a tempo or into beats of the clip.

/// A longer wait between taps begins a new run.
const LONGEST_TAP_SECONDS: f64 = 2.5;
/// The tempo is the mean over this many taps.
const TEMPO_TAPS: usize = 9;

#[derive(Default)]
pub struct Taps {
    /// The times of the run's taps, in seconds on the window's clock.
    window_seconds: Vec<f64>,
    /// The positions of playback at those of the taps that were made since it last went back.
    clip_seconds: Vec<f64>,
}

impl Taps {
    pub fn is_running(&self, now: f64) -> bool {
        let last = self.window_seconds.last();
        last.is_some_and(|last| (0.0..LONGEST_TAP_SECONDS).contains(&(now - last)))
    }

    pub fn add(&mut self, now: f64, playing_at: Option<f64>) {
        if !self.is_running(now) {
            *self = Self::default();
        }
        if playing_at.is_none_or(|at| self.clip_seconds.last().is_some_and(|last| at < *last)) {
            self.clip_seconds.clear();
        }
        self.window_seconds.push(now);
        self.clip_seconds.extend(playing_at);
    }

    /// Returns the taps per minute to one decimal place, from the second tap on.
    pub fn per_minute(&self) -> Option<f64> {
        let taps = &self.window_seconds[self.window_seconds.len().saturating_sub(TEMPO_TAPS)..];
        let seconds = Some(taps.last()? - taps[0]).filter(|seconds| *seconds > 0.0)?;
        Some((600.0 * (taps.len() - 1) as f64 / seconds).round() / 10.0)
    }

    /// Returns the times in the clip that were tapped along with playback.
    pub fn along(&self) -> &[f64] {
        &self.clip_seconds
    }
}
