//! Tells a stream that is lost from one that has stumbled.
//!
//! Drivers report errors that they get over by themselves: ALSA's PulseAudio plugin gives a burst of
//! them after each underrun. Opening the devices again would cost a second of the performance.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::Relaxed};

/// A stream is lost when this many checks have passed since an error, with no audio.
const MOST_CHECKS: u8 = 3;

#[derive(Default)]
pub struct Health {
    is_gone: AtomicBool,
    /// Zero while audio flows. An error makes it one, and each check then adds one.
    doubt: AtomicU8,
}

impl Health {
    pub fn mark_gone(&self) {
        self.is_gone.store(true, Relaxed);
    }

    pub fn mark_error(&self) {
        self.doubt.fetch_max(1, Relaxed);
    }

    pub fn mark_audio(&self) {
        self.doubt.store(0, Relaxed);
    }

    /// Call a few times a second.
    pub fn check_is_lost(&self) -> bool {
        let count = |doubt: u8| (doubt > 0).then(|| doubt.saturating_add(1));
        let checks = self.doubt.fetch_update(Relaxed, Relaxed, count).unwrap_or(0);
        checks >= MOST_CHECKS || self.is_gone.load(Relaxed)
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
