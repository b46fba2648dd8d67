//! The queue from the player to the audio thread. The audio thread wakes the player to refill it,
//! since a timed wait on Windows may take 15 ms.

use std::sync::atomic::AtomicBool;
use std::thread::Thread;

use parking_lot::Mutex;
use rtrb::{Consumer, Producer, RingBuffer};
use triple_buffer::{Input, Output, triple_buffer};

use crate::bridge::{Format, Midi};

/// How far the player stays ahead, in addition to two blocks. A seek takes this long to be heard.
const LEAD_SECONDS: f64 = 0.06;
/// The player renders this many samples at a time.
pub const CHUNK_SAMPLES: usize = 64;

#[derive(Default)]
pub struct Playback {
    /// Set by the player while it feeds the audio thread.
    pub is_playing: AtomicBool,
    /// The player's end of the queue, while the plugin is active.
    pub outlet: Mutex<Option<Outlet>>,
}

/// An entry of the queue to the audio thread. A note applies from the sample that follows it.
#[derive(Clone, Copy)]
pub enum Cue {
    Sample(f32),
    Note(Midi),
}

/// The player's end of the queue.
pub struct Outlet {
    pub(crate) format: Format,
    /// The player fills this queue up to `lead`. If it runs empty, the audio thread adds no sound.
    pub(crate) cues: Producer<Cue>,
    pub(crate) lead: usize,
    player: Option<Thread>,
    /// A triple buffer frees an old handle on the writer's side, and so never on the audio thread.
    to_wake: Input<Option<Thread>>,
}

/// The audio thread's end of the queue.
pub struct Inlet {
    pub cues: Consumer<Cue>,
    to_wake: Output<Option<Thread>>,
}

pub fn connect(format: Format) -> (Outlet, Inlet) {
    let lead = format.samples(LEAD_SECONDS) as usize + 2 * format.largest_block;
    // Leave room for a chunk in which every note of every channel ends and begins.
    let (producer, consumer) = RingBuffer::new(lead + CHUNK_SAMPLES + 2 * 16 * 128);
    let (input, output) = triple_buffer(&None);
    (
        Outlet { format, cues: producer, lead, player: None, to_wake: input },
        Inlet { cues: consumer, to_wake: output },
    )
}

impl Outlet {
    /// Registers the calling thread to be woken when cues are taken or the outlet is dropped.
    pub(crate) fn wake_this_thread(&mut self) {
        self.player = Some(std::thread::current());
        self.to_wake.write(self.player.clone());
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.player.iter().for_each(Thread::unpark);
    }
}

impl Inlet {
    /// Audio thread.
    pub fn wake_player(&mut self) {
        self.to_wake.read().iter().for_each(Thread::unpark);
    }
}
