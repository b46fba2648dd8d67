//! A background thread that ends with whatever started it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

const HEAD_START: Duration = Duration::from_millis(4);

/// Dropping this sets the job's quit flag, unparks its thread and joins it.
pub struct Task<T = ()>(Arc<AtomicBool>, Option<JoinHandle<T>>);

impl<T: Send + 'static> Task<T> {
    pub fn spawn(job: impl FnOnce(&AtomicBool) -> T + Send + 'static) -> Self {
        let quit = Arc::<AtomicBool>::default();
        let asked_to_quit = quit.clone();
        Self(quit, Some(std::thread::spawn(move || job(&asked_to_quit))))
    }

    /// A new thread may start on the core of the frame that made it, so this first lets that frame finish.
    pub fn spawn_after_frame(job: impl FnOnce(&AtomicBool) -> T + Send + 'static) -> Self {
        Self::spawn(|quit| {
            std::thread::sleep(HEAD_START);
            job(quit)
        })
    }

    pub fn is_finished(&self) -> bool {
        self.1.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Waits for the job's result, which is `None` if it panicked.
    pub fn join(mut self) -> Option<T> {
        self.1.take()?.join().ok()
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        if let Some(thread) = self.1.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
