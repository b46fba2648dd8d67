//! The faults and counters from which the editor explains why notes are missing or late.

use std::sync::atomic::{AtomicBool, AtomicU32};

use parking_lot::Mutex;

#[derive(Default)]
pub struct Health {
    /// How often the worker has fallen too far behind or failed.
    pub dropouts: AtomicU32,
    /// How many notes were sent later than in a bounce, because the worker was slow.
    pub late_notes: AtomicU32,
    /// Whether the system gives the worker real-time priority.
    pub worker_is_real_time: AtomicBool,
    /// Set while a change of timing waits for the host to restart the plugin.
    pub awaits_restart: AtomicBool,
    /// Set by the audio thread after it panics. Bypass or a restart clears it.
    pub has_stopped_listening: AtomicBool,
    /// The reason why no notes can be transcribed.
    pub fault: Mutex<Option<String>>,
    /// The reason why a setting has no effect.
    pub warning: Mutex<Option<String>>,
    /// The reason why the standalone receives no input.
    pub input_fault: Mutex<Option<String>>,
    /// The sample rate of the host's last attempt at activation, if that rate is unsupported.
    pub refused_sample_rate: Mutex<Option<f32>>,
    /// Runs once in the worker, to simulate a fault or a stall.
    #[cfg(test)]
    pub injected_fault: Mutex<Option<Box<dyn FnOnce() + Send>>>,
    /// Makes the audio thread panic in its next block.
    #[cfg(test)]
    pub audio_must_panic: AtomicBool,
}
