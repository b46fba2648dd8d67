//! Plays notes and a recording back. A thread of its own renders a little ahead, and the audio
//! thread only mixes what it finds in the queue.

pub mod recording;
mod sequencer;
pub mod voice;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::Duration;

use parking_lot::Mutex;
use rtrb::{Consumer, Producer, RingBuffer};

pub use sequencer::Programme;

use crate::bridge::{Format, Midi};
use crate::shared::Shared;
use sequencer::Sequencer;

/// How far the player stays ahead, beyond two blocks. Seeking takes this long to be heard.
const LEAD_SECONDS: f64 = 0.06;
/// After the end, listening stays off this long, while the voice and the room die away.
const TAIL_SECONDS: f64 = 0.4;
const CHUNK_FRAMES: usize = 64;

/// A note applies from the sample that follows it.
#[derive(Clone, Copy)]
pub enum Cue {
    Sample(f32),
    Note(Midi),
}

pub struct Outlet {
    format: Format,
    /// Player to audio thread. The player keeps it filled to `lead` and no further, and the audio
    /// thread adds nothing when it runs dry.
    cues: Producer<Cue>,
    lead: usize,
}

pub fn connect(format: Format) -> (Outlet, Consumer<Cue>) {
    let lead = format.samples(LEAD_SECONDS) as usize + 2 * format.largest_block;
    // Room for a chunk in which every note of every channel ends and begins.
    let (cues, consumer) = RingBuffer::new(lead + CHUNK_FRAMES + 2 * 16 * 128);
    (Outlet { format, cues, lead }, consumer)
}

/// Between the editor and the player's thread.
#[derive(Default)]
struct Desk {
    programme: Mutex<Option<Programme>>,
    /// Where to play from, or `None` to pause.
    request: Mutex<Option<Option<f64>>>,
    /// What is being heard, or `None` when paused or at the end.
    position_seconds: Mutex<Option<f64>>,
    quit: AtomicBool,
}

/// Has a thread from its first use until it is dropped.
pub struct Player {
    shared: Arc<Shared>,
    desk: Arc<Desk>,
    thread: Option<JoinHandle<()>>,
}

impl Player {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, desk: Arc::default(), thread: None }
    }

    /// Applies at once, without losing the place.
    pub fn load(&self, programme: Programme) {
        *self.desk.programme.lock() = Some(programme);
    }

    pub fn play_from(&mut self, seconds: f64) {
        *self.desk.request.lock() = Some(Some(seconds));
        *self.desk.position_seconds.lock() = Some(seconds);
        let (shared, desk) = (self.shared.clone(), self.desk.clone());
        self.thread
            .get_or_insert_with(|| std::thread::spawn(move || run(&shared, &desk)))
            .thread()
            .unpark();
    }

    pub fn pause(&self) {
        *self.desk.request.lock() = Some(None);
        *self.desk.position_seconds.lock() = None;
    }

    pub fn position_seconds(&self) -> Option<f64> {
        *self.desk.position_seconds.lock()
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.desk.quit.store(true, Relaxed);
        if let Some(handle) = self.thread.take() {
            handle.thread().unpark();
            let _ = handle.join();
        }
        self.shared.playing_back.store(false, Relaxed);
    }
}

fn run(shared: &Shared, desk: &Desk) {
    let (mut sequencer, mut chunk) = (Sequencer::default(), Vec::new());
    let (mut is_active, mut silent_frames) = (false, 0);
    while !desk.quit.load(Relaxed) {
        // Held until the position is written, so that a new request's position is not overwritten.
        let mut request = desk.request.lock();
        if let Some(programme) = desk.programme.lock().take() {
            sequencer.load(programme);
        }
        if let Some(seconds) = request.take() {
            sequencer.go_to(seconds);
        }
        if sequencer.position_seconds().is_some() {
            (is_active, silent_frames) = (true, 0);
        }
        shared.playing_back.store(is_active, Relaxed);
        let mut queued_seconds = 0.0;
        if let Some(Outlet { format, cues, lead }) = &mut *shared.outlet.lock() {
            let queued = |cues: &Producer<Cue>| cues.buffer().capacity() - cues.slots();
            while is_active && queued(cues) < *lead {
                sequencer.render(format.sample_rate, CHUNK_FRAMES, &mut chunk);
                for cue in chunk.drain(..) {
                    let _ = cues.push(cue);
                }
                if sequencer.position_seconds().is_none() {
                    silent_frames += CHUNK_FRAMES;
                    is_active = silent_frames < *lead + format.samples(TAIL_SECONDS) as usize;
                }
            }
            queued_seconds = queued(cues) as f64 / f64::from(format.sample_rate);
        }
        *desk.position_seconds.lock() = sequencer.heard_seconds(queued_seconds);
        drop(request);
        if shared.playing_back.load(Relaxed) {
            std::thread::sleep(Duration::from_millis(4));
        } else {
            std::thread::park();
        }
    }
}
