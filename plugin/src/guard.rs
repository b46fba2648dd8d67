//! Catches panics before they reach the host, which would crash, and records that one happened.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// Runs `job`, and returns `None` if it panics. This is for code that has no instance to report to.
pub fn catch<T>(job: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(job)).ok()
}

/// Counts one instance's panics. When the count rises, the audio thread ends the held notes and the
/// editor tells the user.
#[derive(Default)]
pub struct PanicGuard {
    caught: AtomicU32,
}

impl PanicGuard {
    /// Runs `job`, and returns `None` if it panics. Any thread may call it.
    pub fn run<T>(&self, job: impl FnOnce() -> T) -> Option<T> {
        let result = catch(job);
        if result.is_none() {
            self.caught.fetch_add(1, Relaxed);
        }
        result
    }

    pub fn caught(&self) -> u32 {
        self.caught.load(Relaxed)
    }
}
