//! The queues between the audio thread and the worker.
//!
//! A *position* counts the samples of one channel that have entered the sample queue. An *epoch* is
//! a stretch of them with no break: the engine starts afresh in each, and notes from older ones are
//! dropped. A *frame* is always one of the engine's 10 ms steps.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Midi {
    /// From 1 to 16.
    pub channel: u8,
    pub note: u8,
    /// 0 for a note-off.
    pub velocity: u8,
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
