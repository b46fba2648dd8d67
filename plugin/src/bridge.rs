//! The queues between the audio thread and the worker.
//!
//! A *position* counts the samples of one channel that have entered the sample queue. An *epoch* is
//! a continuous run of samples: the engine restarts with each epoch, and notes from older epochs are
//! dropped. A *frame* is always one of the engine's 10 ms steps.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, fence};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::params::Controls;
use crate::take::grid::HostTime;

const QUEUED_SECONDS: usize = 2;
const QUEUED_COMMANDS: usize = 1024;
const QUEUED_NOTES: usize = 4096;

#[derive(Clone, Copy)]
pub struct Format {
    pub sample_rate: u32,
    pub channels: usize,
    pub largest_block: usize,
}

impl Format {
    pub fn samples(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.sample_rate)) as u64
    }
}

/// A MIDI message. Channels count from 1 to 16.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Midi {
    /// Velocity 0 is a note-off.
    Note {
        channel: u8,
        note: u8,
        velocity: u8,
    },
    Pedal {
        channel: u8,
        is_down: bool,
    },
}

impl Midi {
    pub const SUSTAIN_CONTROLLER: u8 = 64;

    pub fn bytes(self) -> [u8; 3] {
        match self {
            Self::Note { channel, note, velocity: 0 } => [0x80 | (channel - 1), note, 0],
            Self::Note { channel, note, velocity } => [0x90 | (channel - 1), note, velocity],
            Self::Pedal { channel, is_down } => {
                [0xB0 | (channel - 1), Self::SUSTAIN_CONTROLLER, if is_down { 127 } else { 0 }]
            }
        }
    }
}

pub enum Command {
    /// A new epoch begins.
    Restart,
    Controls(Controls),
    Transport(HostTime),
}

pub struct TimedMidi {
    /// The position at which the message's epoch began.
    pub epoch: u64,
    /// The message's position, without the reported latency.
    pub position: u64,
    pub midi: Midi,
}

/// The worker's progress and control flags. The worker writes each field, unless noted.
#[derive(Default)]
pub struct Progress {
    /// Every sample before this position has been transcribed or skipped.
    pub done: AtomicU64,
    /// No note can be decided until the audio reaches this position. All earlier notes are queued.
    pub next_decision: AtomicU64,
    /// Asks for a new epoch after the loss of the engine or of notes. The audio thread clears it.
    pub needs_restart: AtomicBool,
    /// Set by the audio thread: samples before this position are too late to transcribe.
    pub abandoned: AtomicU64,
    /// Set when the `Worker` is dropped, to make the thread exit.
    pub quit: AtomicBool,
    /// Notified after each change of `done` and `next_decision`.
    pub advanced: Signal,
}

/// Lets the audio thread sleep until the worker wakes it. Polling would depend on short timed
/// waits, which on Windows take 15 ms. Nobody touches the lock unless the audio thread is waiting.
#[derive(Default)]
pub struct Signal {
    is_awaited: AtomicBool,
    lock: Mutex<()>,
    condition: Condvar,
}

impl Signal {
    pub fn notify(&self) {
        // Pairs with the fence in `wait`: this sees the waiter, or the waiter sees the change.
        fence(SeqCst);
        if self.is_awaited.load(Relaxed) {
            drop(self.lock.lock());
            self.condition.notify_one();
        }
    }

    /// Returns whether `is_ready` became true before the timeout.
    pub fn wait(&self, timeout: Duration, is_ready: impl Fn() -> bool) -> bool {
        let guard = self.lock.lock().unwrap_or_else(PoisonError::into_inner);
        self.is_awaited.store(true, Relaxed);
        fence(SeqCst);
        drop(self.condition.wait_timeout_while(guard, timeout, |()| !is_ready()));
        self.is_awaited.store(false, Relaxed);
        is_ready()
    }
}

pub struct AudioEnd {
    /// Interleaved input. Holds two seconds plus two blocks. A block that does not fit is a dropout.
    pub samples: Producer<f32>,
    /// Each command applies from its position, and is queued before the samples there. A full queue
    /// is a dropout.
    pub commands: Producer<(u64, Command)>,
    pub notes: Consumer<TimedMidi>,
    pub progress: Arc<Progress>,
}

pub struct WorkerEnd {
    pub samples: Consumer<f32>,
    pub commands: Consumer<(u64, Command)>,
    /// Messages in order of position. If the queue is full, the worker sets `needs_restart`.
    pub notes: Producer<TimedMidi>,
    pub progress: Arc<Progress>,
}

pub fn connect(format: Format) -> (AudioEnd, WorkerEnd) {
    let capacity = QUEUED_SECONDS * format.sample_rate as usize + 2 * format.largest_block;
    let (samples_in, samples_out) = RingBuffer::new(capacity * format.channels);
    let (commands_in, commands_out) = RingBuffer::new(QUEUED_COMMANDS);
    let (notes_in, notes_out) = RingBuffer::new(QUEUED_NOTES);
    let progress = Arc::<Progress>::default();
    // macOS allocates at the first use of a mutex or condition variable, so use both here.
    progress.advanced.wait(Duration::from_nanos(1), || false);
    progress.advanced.condition.notify_one();
    (
        AudioEnd {
            samples: samples_in,
            commands: commands_in,
            notes: notes_out,
            progress: progress.clone(),
        },
        WorkerEnd { samples: samples_out, commands: commands_out, notes: notes_in, progress },
    )
}
