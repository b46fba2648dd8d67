//! What outlives an activation, and is shared with the editor.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::sync::mpsc::SyncSender;

use parking_lot::Mutex;

use crate::bridge::Format;
use crate::playback::Outlet;
use crate::worker::monitor::Monitor;
use crate::wrapper::HostLink;

/// Interleaved input.
pub type Block = (Format, Vec<f32>);

/// The audio thread touches only the atomics.
#[derive(Default)]
pub struct Shared {
    pub host: Arc<HostLink>,
    /// The editor's advice then speaks of devices, and not of tracks.
    pub is_standalone: bool,
    /// Set by the editor's button, cleared by the audio thread.
    pub panic_requested: AtomicBool,
    /// Set by the player while it feeds the audio thread.
    pub playing_back: AtomicBool,
    /// How often the audio thread has given up on the worker.
    pub dropouts: AtomicU32,
    /// How many notes have left later than in a bounce, because the worker was slow.
    pub late_notes: AtomicU32,
    /// Whether the system gives the worker real-time priority.
    pub worker_is_real_time: AtomicBool,
    /// Set by the audio thread while the host renders with no deadline.
    pub is_bounce: AtomicBool,
    /// The timing has been changed, and applies once the host has restarted the plugin.
    pub awaits_restart: AtomicBool,
    /// How far behind its due time the last Live note left, in microseconds.
    pub lateness_micros: AtomicU32,
    pub editor_open: AtomicBool,
    /// The worker only ever tries this lock, so the editor cannot delay a note.
    pub monitor: Mutex<Monitor>,
    /// Why no notes can come, if so.
    pub fault: Mutex<Option<String>>,
    /// The sample rate at which the host last tried to activate the plugin, if it cannot work.
    pub refused_sample_rate: Mutex<Option<f32>>,
    /// Set by the audio thread after it has panicked, until Bypass is switched on or it is restarted.
    pub has_stopped_listening: AtomicBool,
    /// In the standalone: why its input is not heard, if so.
    pub input_fault: Mutex<Option<String>>,
    /// Why a setting has no effect, if so.
    pub warning: Mutex<Option<String>>,
    /// While the editor calibrates, the worker copies the input here. Only in a bounce does it wait for room.
    pub tap: Mutex<Option<SyncSender<Block>>>,
    /// The way to the audio thread while the plugin is active.
    pub outlet: Mutex<Option<Outlet>>,
    /// Runs once in the worker, in place of a fault or a stall.
    #[cfg(test)]
    pub sabotage: Mutex<Option<Box<dyn FnOnce() + Send>>>,
    /// Makes the audio thread panic in its next block.
    #[cfg(test)]
    pub audio_must_panic: AtomicBool,
}
