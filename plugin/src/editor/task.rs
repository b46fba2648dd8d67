//! A background thread that ends with the window that started it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;

/// Dropping this sets the job's quit flag, unparks its thread and joins it.
pub struct Task(Arc<AtomicBool>, Option<JoinHandle<()>>);

impl Task {
    pub fn spawn(job: impl FnOnce(&AtomicBool) + Send + 'static) -> Self {
        let quit = Arc::<AtomicBool>::default();
        let asked_to_quit = quit.clone();
        Self(quit, Some(std::thread::spawn(move || job(&asked_to_quit))))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        if let Some(thread) = self.1.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}
