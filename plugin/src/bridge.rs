//! The queues between the audio thread and the worker.
//!
//! A *position* counts the samples of one channel that have entered the sample queue. An *epoch* is
//! a stretch of them with no break: the engine starts afresh in each, and notes from older ones are
//! dropped. A *frame* is always one of the engine's 10 ms steps.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, fence};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use overhear_engine::Settings;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::take::grid::HostTime;

const QUEUED_SECONDS: usize = 2;
const QUEUED_COMMANDS: usize = 1024;
const QUEUED_NOTES: usize = 4096;

/// What the host has activated the plugin with.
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

/// Channels count from 1 to 16.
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
    Settings(Settings),
    Transport(HostTime),
}

pub struct TimedMidi {
    /// The position at which its epoch began.
    pub epoch: u64,
    /// Before the reported latency is added.
    pub position: u64,
    pub midi: Midi,
}

/// Written by the worker unless it says otherwise.
#[derive(Default)]
pub struct Progress {
    /// Every sample before this position is dealt with.
    pub done: AtomicU64,
    /// No note can be decided until the audio reaches this position, and all earlier ones are
    /// in the queue.
    pub next_decision: AtomicU64,
    /// The worker has lost its engine or some notes. The audio thread clears it, and starts a new epoch.
    pub needs_restart: AtomicBool,
    /// By the audio thread: samples before this position are too late to transcribe.
    pub abandoned: AtomicU64,
    /// By the worker's owner.
    pub quit: AtomicBool,
    /// Notified after each change of the positions.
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
        // With the fence in `wait`: either this sees the waiter, or the waiter sees the change.
        fence(SeqCst);
        if self.is_awaited.load(Relaxed) {
            drop(self.lock.lock());
            self.condition.notify_one();
        }
    }

    /// Returns whether `is_ready` came true in time.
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
    /// Interleaved. Holds two seconds and two blocks. A block that does not fit is a dropout.
    pub samples: Producer<f32>,
    /// Each applies from its position, and is queued before the samples there. When it is full,
    /// that is a dropout too.
    pub commands: Producer<(u64, Command)>,
    pub notes: Consumer<TimedMidi>,
    pub progress: Arc<Progress>,
}

pub struct WorkerEnd {
    pub samples: Consumer<f32>,
    pub commands: Consumer<(u64, Command)>,
    /// In order of position. If it is ever full, the worker sets `needs_restart`.
    pub notes: Producer<TimedMidi>,
    pub progress: Arc<Progress>,
}

pub fn connect(format: Format) -> (AudioEnd, WorkerEnd) {
    let capacity = QUEUED_SECONDS * format.sample_rate as usize + 2 * format.largest_block;
    let (samples_in, samples_out) = RingBuffer::new(capacity * format.channels);
    let (commands_in, commands_out) = RingBuffer::new(QUEUED_COMMANDS);
    let (notes_in, notes_out) = RingBuffer::new(QUEUED_NOTES);
    let progress = Arc::<Progress>::default();
    // On macOS a lock and a condition allocate at their first use, which must be here.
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
