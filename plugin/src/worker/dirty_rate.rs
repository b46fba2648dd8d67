//! Limits how often the host is told that the take has grown, since some hosts save it each time.

use std::time::{Duration, Instant};

use crate::bridge::Format;

/// The minimum interval between notifications, in audio or clock time, whichever passes first: a
/// bounce outruns the clock, and a host may stop sending audio.
const INTERVAL: Duration = Duration::from_secs(2);

pub struct DirtyRate {
    interval_samples: u64,
    is_pending: bool,
    /// The position and the time from which the host may be notified again.
    next: (u64, Instant),
}

impl DirtyRate {
    pub fn new(format: Format) -> Self {
        let interval_samples = format.samples(INTERVAL.as_secs_f64());
        Self { interval_samples, is_pending: false, next: (0, Instant::now()) }
    }

    pub fn note_change(&mut self) {
        self.is_pending = true;
    }

    /// Returns the time until the pending notification is due, if there is one.
    pub fn pending(&self) -> Option<Duration> {
        self.is_pending.then(|| self.next.1.saturating_duration_since(Instant::now()))
    }

    /// Returns whether to notify the host now, and if so restarts the interval.
    pub fn take_due(&mut self, position: u64) -> bool {
        let is_due = self.pending().is_some_and(|wait| wait.is_zero() || position >= self.next.0);
        if is_due {
            self.is_pending = false;
            self.next = (position + self.interval_samples, Instant::now() + INTERVAL);
        }
        is_due
    }
}
