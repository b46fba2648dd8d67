//! Distinguishes a lost stream from a transient error.
//!
//! Drivers report errors from which they recover by themselves: ALSA's PulseAudio plugin reports a
//! burst after each underrun. Reopening the devices would lose a second of the performance.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

/// A stream is lost when this many checks have passed since an error, with no audio.
const MAX_CHECKS: u8 = 3;

#[derive(Default)]
pub struct Health {
    is_gone: AtomicBool,
    /// The count is zero while audio flows. An error sets it to one, and each check then adds one.
    checks_since_error: AtomicU8,
}

impl Health {
    pub fn mark_gone(&self) {
        self.is_gone.store(true, Relaxed);
    }

    pub fn mark_error(&self) {
        self.checks_since_error.fetch_max(1, Relaxed);
    }

    pub fn mark_audio(&self) {
        self.checks_since_error.store(0, Relaxed);
    }

    /// Counts one check, and returns whether the stream is lost. Call it a few times a second.
    pub fn check_is_lost(&self) -> bool {
        let count = |checks: u8| (checks > 0).then(|| checks.saturating_add(1));
        let checks = self.checks_since_error.fetch_update(Relaxed, Relaxed, count).unwrap_or(0);
        checks >= MAX_CHECKS || self.is_gone.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_lose_a_stream_only_if_no_audio_follows() {
        let health = Health::default();
        for _ in 0..10 {
            health.mark_error();
            assert!(!health.check_is_lost());
            health.mark_audio();
        }
        health.mark_error();
        assert_eq!([(); 3].map(|()| health.check_is_lost()), [false, false, true]);
    }

    #[test]
    fn a_device_that_is_gone_is_lost_at_once_and_for_good() {
        let health = Health::default();
        health.mark_gone();
        health.mark_audio();
        assert!(health.check_is_lost());
    }
}
