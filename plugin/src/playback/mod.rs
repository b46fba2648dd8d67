//! Plays notes and a recording's sound back, on a thread of its own.
//!
//! In: a `Sequence` and the transport's commands, from the editor. Out: a queue of samples and MIDI,
//! rendered a little ahead, which the audio thread only mixes in. It may use `take` and `shared`.

mod piano;
mod sequencer;
mod stretch;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;
use rtrb::Producer;

pub use sequencer::Sequence;

use crate::shared::playback::{CHUNK_SAMPLES, Cue, Outlet, Playback};
use crate::take::Note;
use sequencer::Sequencer;

/// After the end, listening stays off this long, while the piano and the room die away.
const TAIL_SECONDS: f64 = 0.4;
/// While the plugin is inactive nothing wakes the player, so it looks for an activation this often.
const INACTIVE_POLL: Duration = Duration::from_millis(20);

/// Shared by the editor and the player's thread.
#[derive(Default)]
struct Control {
    sequence: Mutex<Option<Sequence>>,
    /// Where to play from, or `None` to pause.
    request: Mutex<Option<Option<f64>>>,
    /// What is being heard, or `None` when paused or at the end.
    position_seconds: Mutex<Option<f64>>,
    /// A note to try out, and whether on the MIDI output.
    audition: Mutex<Option<(Note, bool)>>,
    quit: AtomicBool,
}

/// Has a thread from its first use until it is dropped.
pub struct Player {
    playback: Arc<Playback>,
    control: Arc<Control>,
    thread: Option<JoinHandle<()>>,
}

impl Player {
    pub fn new(playback: Arc<Playback>) -> Self {
        Self { playback, control: Arc::default(), thread: None }
    }

    /// Applies at once, without losing the place.
    pub fn load(&self, sequence: Sequence) {
        *self.control.sequence.lock() = Some(sequence);
        self.thread.iter().for_each(|handle| handle.thread().unpark());
    }

    pub fn play_from(&mut self, seconds: f64) {
        *self.control.request.lock() = Some(Some(seconds));
        *self.control.position_seconds.lock() = Some(seconds);
        self.wake();
    }

    /// Sounds one note briefly, unless a sequence is playing.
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
        // Held until the position is written, so that a new request's position is not overwritten.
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
