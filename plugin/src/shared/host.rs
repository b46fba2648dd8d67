//! Connects an instance to its host, for what the framework lacks or gets wrong: the dirty flag, the
//! render mode and CLAP's latency. `wrapper` installs the calls to the host.

use std::cell::Cell;
use std::sync::atomic::Ordering::{AcqRel, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};
use std::sync::{Arc, OnceLock};

use parking_lot::{Mutex, RwLock};

use crate::guard::PanicGuard;

#[derive(Clone, Copy, PartialEq)]
pub enum RenderMode {
    RealTime,
    /// The host renders ahead of playback, but still has a deadline.
    Prefetch,
    Offline,
}

/// A job for one of the framework's threads. The framework runs a task at once if the caller is on the
/// task's thread, so a callback that must not run under the caller's locks takes both steps.
pub enum Task {
    /// Runs on the background thread, and schedules `Callback`.
    PostCallback,
    /// Runs on the main thread.
    Callback,
}

/// Hands a task to the framework, which runs it on the task's thread.
type Scheduler = Arc<dyn Fn(Task) + Send + Sync>;

/// One instance's connection to its host. The standalone leaves it unconnected.
#[derive(Default)]
pub struct HostLink {
    pub guard: PanicGuard,
    render_mode: AtomicU8,
    /// Set by the audio thread while the host renders with no deadline.
    pub is_bounce: AtomicBool,
    /// The latency reported to a CLAP host. The framework reports it to a VST3 host.
    pub(crate) clap_latency_samples: AtomicU32,
    /// Whether the latency may change only during activation, as in a CLAP host with the latency
    /// extension. Other hosts are unlikely to grant a restart, so a new timing applies at once.
    pub(crate) is_latency_fixed: AtomicBool,
    is_dirty: AtomicBool,
    /// Any thread: asks the host for a later call on its main thread. The worker and the editor
    /// only read the lock, so neither waits for the other.
    pub(crate) request_callback: RwLock<Option<Box<dyn Fn() + Send + Sync>>>,
    /// Main thread: tells the host that the state has changed.
    pub(crate) send_dirty: Mutex<Option<Box<dyn Fn() + Send>>>,
    pub(crate) scheduler: OnceLock<Scheduler>,
}

thread_local! {
    /// Passes the link to a new plugin, which the framework builds with `Default`.
    static NEXT_LINK: Cell<Option<Arc<HostLink>>> = const { Cell::new(None) };
}

impl HostLink {
    /// Runs the framework's constructor, and returns the link of the plugin that it builds.
    pub(crate) fn create<T>(construct: impl FnOnce() -> T) -> (T, Arc<Self>) {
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

    /// Any thread but the audio thread. The host is notified later, so the caller may hold locks.
    pub fn mark_dirty(&self) {
        self.mark_dirty_on_deactivation();
        self.request_callback.read().iter().for_each(|request| request());
    }

    /// Requests no callback, which might never come: deactivation itself notifies the host.
    pub(crate) fn mark_dirty_on_deactivation(&self) {
        self.is_dirty.store(true, Release);
    }

    #[cfg(test)]
    pub fn take_dirty(&self) -> bool {
        self.is_dirty.swap(false, AcqRel)
    }

    pub(crate) fn execute(&self, task: Task) {
        match (task, self.scheduler.get()) {
            (Task::PostCallback, Some(schedule)) => schedule(Task::Callback),
            (Task::PostCallback, None) => {}
            (Task::Callback, _) => self.on_main_thread(),
        }
    }

    pub(crate) fn on_main_thread(&self) {
        if self.is_dirty.swap(false, AcqRel) {
            // A host may respond by deactivating the plugin, which would re-enter this function.
            if let Some(send_dirty) = self.send_dirty.try_lock() {
                send_dirty.iter().for_each(|send| send());
            } else {
                self.mark_dirty();
            }
        }
    }

    /// Drops the callbacks, since the editor's threads may outlive the host's pointers.
    pub(crate) fn disconnect(&self) {
        *self.request_callback.write() = None;
        *self.send_dirty.lock() = None;
    }
}
