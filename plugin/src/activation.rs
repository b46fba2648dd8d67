//! Starts the worker and connects it to an audio thread, in a host or in the standalone.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::audio_thread::{ActiveNotes, AudioThread};
use crate::bridge::{self, Format};
use crate::params::Parameters;
use crate::shared::{Shared, playback};
use crate::worker::Worker;

/// Dropping it finishes the take and stops the worker. Each `Shared` has at most one at a time.
pub struct Activation {
    shared: Arc<Shared>,
    _worker: Worker,
}

impl Activation {
    /// Main thread. `left_on` holds the notes that the last activation did not end.
    pub fn start(
        format: Format,
        parameters: &Parameters,
        shared: &Arc<Shared>,
        left_on: ActiveNotes,
    ) -> std::io::Result<(AudioThread, Self)> {
        let controls = parameters.controls();
        let (audio_end, worker_end) = bridge::connect(format);
        let (worker, thread) =
            Worker::start(format, controls.settings, worker_end, shared.clone(), parameters)?;
        let (outlet, playback) = playback::connect(format);
        *shared.playback.outlet.lock() = Some(outlet);
        let audio = AudioThread::new(
            format,
            controls,
            shared.clone(),
            (audio_end, thread),
            playback,
            left_on,
        );
        Ok((audio, Self { shared: shared.clone(), _worker: worker }))
    }
}

impl Drop for Activation {
    fn drop(&mut self) {
        *self.shared.playback.outlet.lock() = None;
        self.shared.health.awaits_restart.store(false, Relaxed);
        self.shared.health.has_stopped_listening.store(false, Relaxed);
    }
}
