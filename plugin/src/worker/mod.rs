//! The thread that runs the engine.
//!
//! In: samples and commands from `bridge`. Out: MIDI back through `bridge`, Aligned notes for the
//! take, and the `monitor` for the editor. It runs at real-time priority. It may allocate, and until
//! it is stopped it only tries the locks that it shares with the editor.

mod dirty_rate;
mod output;
pub mod priority;
mod repeat_loop;
mod reporter;
mod router;
mod stream;
mod supervisor;

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;
use std::thread::{JoinHandle, Thread};

use overhear_engine::Settings;

use crate::bridge::{Format, Progress, WorkerEnd};
use crate::params::Parameters;
use crate::shared::Shared;
use stream::Stream;

/// Owns the worker thread. Dropping it waits for the thread to finish the take and exit.
pub struct Worker {
    thread: Option<JoinHandle<()>>,
    progress: Arc<Progress>,
}

impl Worker {
    /// Loads the engine before it returns, so that the first block finds it ready.
    pub fn start(
        format: Format,
        settings: Settings,
        queues: WorkerEnd,
        shared: Arc<Shared>,
        parameters: &Parameters,
    ) -> std::io::Result<(Self, Thread)> {
        let progress = queues.progress.clone();
        let host = shared.host.clone();
        let stream = Stream::new(format, settings, queues, shared, parameters);
        let handle = std::thread::Builder::new()
            .name("overhear-worker".into())
            .spawn(move || _ = host.guard.run(|| stream.run()))?;
        let thread = handle.thread().clone();
        Ok((Self { thread: Some(handle), progress }, thread))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.progress.quit.store(true, Release);
        if let Some(handle) = self.thread.take() {
            handle.thread().unpark();
            let _ = handle.join();
        }
    }
}

#[cfg(test)]
mod tests;
