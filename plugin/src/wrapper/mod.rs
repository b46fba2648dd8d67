//! The CLAP and VST3 entry points: a thin layer round the framework's wrappers.
//!
//! In: the host's calls, most of which go on to the framework unchanged. Out: a `HostLink`, for what
//! the framework lacks or gets wrong: the dirty flag, the render mode, the tail and CLAP's latency.
//! `buffers` makes any host's audio safe for the framework, and no panic is let through to the host.
#![allow(unsafe_code)]

mod buffers;
mod clap;
mod vst3;

use std::cell::Cell;
use std::sync::atomic::Ordering::{AcqRel, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};
use std::sync::{Arc, OnceLock};

use nice_plug::prelude::AsyncExecutor;
use parking_lot::{Mutex, RwLock};

use crate::Overhear;
use crate::guard::PanicGuard;
pub use buffers::CHANNELS;

/// Infinite, in both formats. Notes end after their sound, and the take plays back into silence.
const TAIL_SAMPLES: u32 = u32::MAX;

/// What the host says about the pace of its calls.
#[derive(Clone, Copy, PartialEq)]
pub enum RenderMode {
    RealTime,
    /// Ahead of what is heard, but with a deadline.
    Prefetch,
    Offline,
}

/// For the framework's threads. It runs a task at once if the caller is on the task's thread, so a
/// callback that must not run under the caller's locks goes by way of the background thread.
pub enum Task {
    PostCallback,
    Callback,
}

/// One instance's line to its host. In the standalone nothing is connected to it.
#[derive(Default)]
pub struct HostLink {
    pub guard: PanicGuard,
    render_mode: AtomicU8,
    /// CLAP only.
    latency_samples: AtomicU32,
    is_latency_fixed: AtomicBool,
    is_dirty: AtomicBool,
    /// Any thread: asks the host for a later call on its main thread. The worker and the editor
    /// only read the lock, so neither waits for the other.
    request_callback: RwLock<Option<Box<dyn Fn() + Send + Sync>>>,
    /// Main thread: tells the host that the state has changed.
    send_dirty: Mutex<Option<Box<dyn Fn() + Send>>>,
    executor: OnceLock<AsyncExecutor<Overhear>>,
}

thread_local! {
    /// The framework builds the plugin with `Default`, so this is how its link reaches it.
    static NEXT_LINK: Cell<Option<Arc<HostLink>>> = const { Cell::new(None) };
}

impl HostLink {
    /// Runs the framework's constructor, and returns the link of the plugin that it builds.
    fn create<T>(construct: impl FnOnce() -> T) -> (T, Arc<Self>) {
        let link = Arc::<Self>::default();
        NEXT_LINK.set(Some(link.clone()));
        (construct(), link)
    }

    pub(crate) fn for_new_plugin() -> Arc<Self> {
        NEXT_LINK.take().unwrap_or_default()
    }

    /// Any thread.
    pub fn render_mode(&self) -> RenderMode {
        match self.render_mode.load(Relaxed) {
            0 => RenderMode::RealTime,
            1 => RenderMode::Prefetch,
            _ => RenderMode::Offline,
        }
    }

    /// Any thread.
    pub fn set_render_mode(&self, mode: RenderMode) {
        self.render_mode.store(mode as u8, Relaxed);
    }

    /// Whether the latency may change only during activation, as in a CLAP host that follows it.
    /// One that does not is unlikely to grant a restart, so there a new timing applies at once.
    pub(crate) fn is_latency_fixed(&self) -> bool {
        self.is_latency_fixed.load(Relaxed)
    }

    pub(crate) fn set_clap_latency(&self, samples: u32) {
        self.latency_samples.store(samples, Relaxed);
    }

    /// Any thread but the audio thread. The host hears of it later, so the caller may hold locks.
    pub fn mark_dirty(&self) {
        self.mark_dirty_on_deactivation();
        self.request_callback.read().iter().for_each(|request| request());
    }

    /// Asks for no callback, which a host might never make: deactivation itself tells the host.
    pub(crate) fn mark_dirty_on_deactivation(&self) {
        self.is_dirty.store(true, Release);
    }

    /// Whether a change has been marked that the host has not been told of.
    #[cfg(test)]
    pub fn take_dirty(&self) -> bool {
        self.is_dirty.swap(false, AcqRel)
    }

    pub(crate) fn set_executor(&self, executor: AsyncExecutor<Overhear>) {
        let _ = self.executor.set(executor);
    }

    pub(crate) fn execute(&self, task: Task) {
        match (task, self.executor.get()) {
            (Task::PostCallback, Some(executor)) => executor.execute_gui(Task::Callback),
            (Task::PostCallback, None) => {}
            (Task::Callback, _) => self.on_main_thread(),
        }
    }

    fn on_main_thread(&self) {
        if self.is_dirty.swap(false, AcqRel) {
            // A host may answer by deactivating the plugin, which would call this again.
            if let Some(send_dirty) = self.send_dirty.try_lock() {
                send_dirty.iter().for_each(|send| send());
            } else {
                self.mark_dirty();
            }
        }
    }

    /// The editor's threads may hold the link for longer than the host's pointers are valid.
    fn disconnect(&self) {
        *self.request_callback.write() = None;
        *self.send_dirty.lock() = None;
    }
}

#[cfg(test)]
mod tests;
