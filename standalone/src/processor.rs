//! Runs the plugin's audio processing from a device callback, in stereo, and adds the metronome.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use overhear_plugin::activation::Activation;
use overhear_plugin::audio_thread::{ActiveNotes, AudioThread, NoteSink};
use overhear_plugin::bridge::{Format, Midi};

use crate::choices::Options;
use crate::metronome::Clicker;
use crate::midi::{self, Forwarder};
use crate::session::Session;

/// Longer blocks are split.
const LARGEST_BLOCK: usize = 4096;
/// The first block may have begun before the request to close, and JACK clients may lag a cycle.
const CLOSING_BLOCKS: u64 = 3;
const CLOSING_TIMEOUT: Duration = Duration::from_secs(1);

pub struct Context {
    pub session: Arc<Session>,
    pub options: Options,
    pub midi: midi::Ports,
}

#[derive(Default)]
struct Progress {
    blocks: AtomicU64,
    is_closing: AtomicBool,
}

/// Runs on the audio thread.
pub struct Processor {
    audio: AudioThread,
    session: Arc<Session>,
    clicker: Clicker,
    /// The longest block so far. A steady value keeps the transport from jumping between blocks.
    buffer_samples: usize,
    midi: midi::Queue,
    progress: Arc<Progress>,
    block: [Vec<f32>; 2],
}

/// The threads that serve a processor. Drop them after the callback has stopped.
pub struct Workers {
    progress: Arc<Progress>,
    /// The latest block count, and when it was first observed.
    last_seen: (u64, Instant),
    _forwarder: Forwarder,
    _activation: Activation,
}

impl Context {
    pub fn start(&self, sample_rate: u32) -> Result<(Processor, Workers), String> {
        let format = Format { sample_rate, channels: 2, largest_block: LARGEST_BLOCK };
        let Session { parameters, shared, .. } = &*self.session;
        let failed = |cause| format!("A thread could not start ({cause})");
        let (audio, activation) =
            Activation::start(format, parameters, shared, ActiveNotes::default())
                .map_err(failed)?;
        let (queue, forwarder) = self.midi.forward(self.options.midi_capacity).map_err(failed)?;
        let progress = Arc::<Progress>::default();
        let processor = Processor {
            audio,
            session: self.session.clone(),
            clicker: Clicker::new(sample_rate),
            buffer_samples: 0,
            midi: queue,
            progress: progress.clone(),
            block: [0, 1].map(|_| vec![0.0; LARGEST_BLOCK]),
        };
        let last_seen = (0, Instant::now());
        Ok((
            processor,
            Workers { progress, last_seen, _forwarder: forwarder, _activation: activation },
        ))
    }
}

/// Sends each message to JACK's MIDI port, if there is one, and then to the system's ports.
struct Sinks<'a, J> {
    queue: &'a mut midi::Queue,
    jack: &'a mut J,
    start: u32,
}

impl<J: FnMut(u32, Midi) -> bool> NoteSink for Sinks<'_, J> {
    fn send(&mut self, offset: u32, midi: Midi) -> bool {
        // Both outputs must accept the message, or neither. Otherwise a note would hang on one.
        self.queue.has_room() && (self.jack)(self.start + offset, midi) && self.queue.push(midi)
    }
}

impl Processor {
    /// Processes `len` samples. The first argument of each closure is a sample index in the block.
    pub fn process(
        &mut self,
        len: usize,
        input: impl Fn(usize) -> [f32; 2],
        mut output: impl FnMut(usize, [f32; 2]),
        mut jack: impl FnMut(u32, Midi) -> bool,
    ) {
        for start in (0..len).step_by(LARGEST_BLOCK) {
            let [left, right] =
                self.block.each_mut().map(|block| &mut block[..LARGEST_BLOCK.min(len - start)]);
            let mut sinks = Sinks { queue: &mut self.midi, jack: &mut jack, start: start as u32 };
            if self.progress.is_closing.load(Relaxed) {
                self.audio.reset();
                self.audio.active_notes.flush(&mut sinks);
                (start..start + left.len()).for_each(|index| output(index, [0.0; 2]));
                continue;
            }
            for (index, pair) in (start..).zip(left.iter_mut().zip(right.iter_mut())) {
                [*pair.0, *pair.1] = input(index);
            }
            for (channel, block) in [&*left, &*right].into_iter().enumerate() {
                let peak = block.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
                self.session.meter.raise(channel, peak);
            }
            let controls = self.session.parameters.controls();
            self.buffer_samples = self.buffer_samples.max(len);
            let time = self.clicker.start_block(&self.session.metronome, self.buffer_samples);
            self.audio.process(&mut [&mut *left, &mut *right], controls, time, &mut sinks);
            for (index, (left, right)) in (start..).zip(left.iter().zip(right.iter())) {
                let click = self.clicker.next_sample();
                output(index, [left + click, right + click]);
            }
        }
        self.progress.blocks.fetch_add(1, Relaxed);
    }
}

impl Workers {
    /// Returns the time since the callback was last observed to run.
    pub fn idle_time(&mut self) -> Duration {
        let blocks = self.progress.blocks.load(Relaxed);
        if blocks != self.last_seen.0 {
            self.last_seen = (blocks, Instant::now());
        }
        self.last_seen.1.elapsed()
    }

    /// Makes the callback end its notes and lift the pedal. Only the callback can write to JACK.
    pub fn end_notes(&mut self) {
        self.close();
        self.progress.is_closing.store(false, Relaxed);
    }

    /// Ends the notes as `end_notes` does, and prevents new ones.
    pub fn close(&mut self) {
        self.progress.is_closing.store(true, Relaxed);
        let (blocks, started) = (self.progress.blocks.load(Relaxed), Instant::now());
        while self.progress.blocks.load(Relaxed) < blocks + CLOSING_BLOCKS
            && started.elapsed() < CLOSING_TIMEOUT
        {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}
