//! Plays back notes and recorded audio on a dedicated thread.
//!
//! The editor supplies a `Sequence` and transport commands. The player renders samples and MIDI
//! slightly ahead into a queue, which the audio thread only mixes in. This module may use `take`
//! and `shared`.

mod click;
mod piano;
mod sequencer;
mod stretch;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use overhear_engine::files::Note;
use parking_lot::Mutex;
use rtrb::Producer;

pub use sequencer::Sequence;

use crate::shared::playback::{CHUNK_SAMPLES, Cue, Outlet, Playback};
use sequencer::Sequencer;

/// Transcription stays off this long after playback ends, while the piano and the room decay.
const TAIL_SECONDS: f64 = 0.4;
/// Nothing wakes the player while the plugin is inactive, so it polls for activation this often.
const INACTIVE_POLL: Duration = Duration::from_millis(20);

#[derive(Default)]
struct Control {
    sequence: Mutex<Option<Sequence>>,
    /// A pending command: `Some(Some(seconds))` plays from there, and `Some(None)` pauses.
    request: Mutex<Option<Option<f64>>>,
    /// The audible position, or `None` when playback is paused or finished.
    position_seconds: Mutex<Option<f64>>,
    /// A note to audition, and whether it goes to the MIDI output.
    audition: Mutex<Option<(Note, bool)>>,
    quit: AtomicBool,
}

/// Controls the player thread, which starts on first use and exits when this is dropped.
pub struct Player {
    playback: Arc<Playback>,
    control: Arc<Control>,
    thread: Option<JoinHandle<()>>,
}

impl Player {
    pub fn new(playback: Arc<Playback>) -> Self {
        Self { playback, control: Arc::default(), thread: None }
    }

    /// Replaces the sequence immediately, and keeps the playback position.
    pub fn load(&self, sequence: Sequence) {
        *self.control.sequence.lock() = Some(sequence);
        self.thread.iter().for_each(|handle| handle.thread().unpark());
    }

    pub fn play_from(&mut self, seconds: f64) {
        *self.control.request.lock() = Some(Some(seconds));
        *self.control.position_seconds.lock() = Some(seconds);
        self.wake();
    }

    /// Plays one note briefly, unless a sequence is playing.
    pub fn audition(&mut self, note: Note, to_midi: bool) {
        *self.control.audition.lock() = Some((note, to_midi));
        self.wake();
    }

    fn wake(&mut self) {
        let (playback, control) = (self.playback.clone(), self.control.clone());
        self.thread
            .get_or_insert_with(|| std::thread::spawn(move || run(&playback, &control)))
            .thread()
            .unpark();
    }

    pub fn pause(&self) {
        *self.control.request.lock() = Some(None);
        *self.control.position_seconds.lock() = None;
        self.thread.iter().for_each(|handle| handle.thread().unpark());
    }

    pub fn position_seconds(&self) -> Option<f64> {
        *self.control.position_seconds.lock()
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.control.quit.store(true, Relaxed);
        if let Some(handle) = self.thread.take() {
            handle.thread().unpark();
            let _ = handle.join();
        }
        self.playback.is_playing.store(false, Relaxed);
    }
}

fn run(playback: &Playback, control: &Control) {
    let (mut sequencer, mut chunk) = (Sequencer::default(), Vec::new());
    let (mut is_active, mut silent_samples) = (false, 0);
    while !control.quit.load(Relaxed) {
        // The lock is held until the position is written, so as not to overwrite a newer request's.
        let mut request = control.request.lock();
        if let Some(sequence) = control.sequence.lock().take() {
            sequencer.load(sequence);
        }
        if let Some(seconds) = request.take() {
            sequencer.go_to(seconds);
        }
        if let Some((note, to_midi)) = control.audition.lock().take() {
            sequencer.audition(note, to_midi);
        }
        if sequencer.is_sounding() {
            (is_active, silent_samples) = (true, 0);
        }
        playback.is_playing.store(is_active, Relaxed);
        let mut queued_seconds = 0.0;
        let mut outlet = playback.outlet.lock();
        if let Some(outlet) = &mut *outlet {
            outlet.wake_this_thread();
            let Outlet { format, cues, lead, .. } = outlet;
            let queued = |cues: &Producer<Cue>| cues.buffer().capacity() - cues.slots();
            while is_active && queued(cues) < *lead {
                sequencer.render(format.sample_rate, CHUNK_SAMPLES, &mut chunk);
                for cue in chunk.drain(..) {
                    let _ = cues.push(cue);
                }
                if !sequencer.is_sounding() {
                    silent_samples += CHUNK_SAMPLES;
                    is_active = silent_samples < *lead + format.samples(TAIL_SECONDS) as usize;
                }
            }
            queued_seconds = queued(cues) as f64 / f64::from(format.sample_rate);
        }
        *control.position_seconds.lock() = sequencer.heard_seconds(queued_seconds);
        let awaits_activation = outlet.is_none() && is_active;
        drop((outlet, request));
        if awaits_activation {
            std::thread::park_timeout(INACTIVE_POLL);
        } else {
            std::thread::park();
        }
    }
}

#[cfg(test)]
mod tests;
