//! The faults and counters from which the editor explains why notes are missing or late.

use std::sync::atomic::{AtomicBool, AtomicU32};

use parking_lot::Mutex;

#[derive(Default)]
pub struct Health {
    /// How often the audio thread has given up on the worker.
    pub dropouts: AtomicU32,
    /// How many notes have left later than in a bounce, because the worker was slow.
    pub late_notes: AtomicU32,
    /// Whether the system gives the worker real-time priority.
    pub worker_is_real_time: AtomicBool,
    /// The timing has been changed, and applies once the host has restarted the plugin.
    pub awaits_restart: AtomicBool,
    /// Set by the audio thread after it has panicked, until Bypass is switched on or it is restarted.
    pub has_stopped_listening: AtomicBool,
    /// Why no notes can come, if so.
    pub fault: Mutex<Option<String>>,
    /// Why a setting has no effect, if so.
    pub warning: Mutex<Option<String>>,
    /// Why the standalone's input is not heard, if so.
    pub input_fault: Mutex<Option<String>>,
    /// The sample rate at which the host last tried to activate the plugin, if it cannot work.
    pub refused_sample_rate: Mutex<Option<f32>>,
    /// Runs once in the worker, to simulate a fault or a stall.
    #[cfg(test)]
    pub sabotage: Mutex<Option<Box<dyn FnOnce() + Send>>>,
    /// Makes the audio thread panic in its next block.
    #[cfg(test)]
    pub audio_must_panic: AtomicBool,
}
