//! Keeps the sound of the take's passages, and of nothing between them.
//!
//! The last seconds of input wait in the worker's memory. Only the part that turns out to lie in a
//! passage goes to a thread that writes it to disk, so a slow or full disk never delays a note.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use overhear_engine::Downmix;
use overhear_engine::notation::{FEWEST_PASSAGE_NOTES, PAUSE_SECONDS};
use parking_lot::Mutex;

use crate::take::library::Library;
use crate::take::sound::{MARGIN_SECONDS, Segment, Store, to_16_bits};

/// The take's sound is limited to 512 MB, which is 93 minutes of playing at 48 kHz.
pub const MOST_SAMPLES: u64 = 1 << 28;
/// A passage is recognised within this time of its first note, unless it begins very slowly.
const WAITING_SECONDS: usize = 15;
/// The sound goes to the disk in parts of at least this length.
const PART_SECONDS: f64 = 0.25;
/// If more parts than this wait for the disk, the newest are dropped.
const QUEUED_PARTS: usize = 1024;

enum Message {
    Part { serial: u64, from_seconds: f64, samples: Vec<i16> },
    Erase,
}

/// The notes since the last pause. Times are on the worker's clock.
struct Playing {
    /// The clip that the notes went into, and its time minus the worker's.
    serial: u64,
    offset_seconds: f64,
    notes: usize,
    kept_until_seconds: f64,
    /// When the last note ended, or `None` while one sounds.
    silent_from_seconds: Option<f64>,
}

pub struct Capture {
    sample_rate: u32,
    channels: usize,
    downmix: Downmix,
    is_on: bool,
    /// The newest samples. The last of them lies just before `position`.
    waiting: VecDeque<i16>,
    position: u64,
    playing: Option<Playing>,
    writer: Option<(SyncSender<Message>, JoinHandle<()>)>,
}

impl Capture {
    pub fn new(sample_rate: u32, channels: usize, library: Arc<Mutex<Library>>) -> Self {
        let (sender, messages) = sync_channel(QUEUED_PARTS);
        let thread = std::thread::Builder::new().name("overhear-sound".into());
        let thread = thread.spawn(move || write(messages, sample_rate, &library));
        Self {
            sample_rate,
            channels,
            downmix: Downmix::new(sample_rate, channels),
            is_on: true,
            waiting: VecDeque::with_capacity(WAITING_SECONDS * sample_rate as usize),
            position: 0,
            playing: None,
            writer: thread.ok().map(|thread| (sender, thread)),
        }
    }

    /// Switching off also erases the sound that has been kept.
    pub fn set_on(&mut self, is_on: bool) {
        if std::mem::replace(&mut self.is_on, is_on) && !is_on {
            self.waiting.clear();
            self.send(Message::Erase);
        }
    }

    /// Takes the input. Call it for every sample on the worker's clock.
    pub fn push(&mut self, interleaved: &[f32], only_channel: Option<usize>) {
        let count = interleaved.len() / self.channels;
        self.position += count as u64;
        if self.is_on {
            let room = WAITING_SECONDS * self.sample_rate as usize - count;
            self.waiting.drain(..self.waiting.len().saturating_sub(room));
            let mix = |sample| to_16_bits(self.downmix.mix(sample, only_channel));
            self.waiting.extend(interleaved.chunks_exact(self.channels).map(mix));
        }
    }

    /// Records that a note was added to the clip with this serial.
    pub fn note_began(&mut self, seconds: f64, serial: u64, offset_seconds: f64) {
        let is_over = |playing: &Playing| {
            playing.silent_from_seconds.is_some_and(|from| seconds >= from + PAUSE_SECONDS)
        };
        if self.playing.as_ref().is_some_and(is_over) {
            self.end(seconds);
        }
        let playing = self.playing.get_or_insert(Playing {
            serial,
            offset_seconds,
            notes: 0,
            kept_until_seconds: seconds - MARGIN_SECONDS,
            silent_from_seconds: None,
        });
        (playing.notes, playing.silent_from_seconds) = (playing.notes + 1, None);
    }

    /// Records that no note of the take sounds any longer.
    pub fn fell_silent(&mut self, seconds: f64) {
        if let Some(playing) = &mut self.playing {
            playing.silent_from_seconds.get_or_insert(seconds);
        }
    }

    /// Keeps the rest of the passage up to this time, and ends it.
    pub fn end(&mut self, seconds: f64) {
        self.keep(seconds, 0.0);
        self.playing = None;
    }

    /// Keeps the passage up to this time, before which all its notes are known.
    pub fn catch_up(&mut self, seconds: f64) {
        let is_silent = self.playing.as_ref().and_then(|playing| playing.silent_from_seconds);
        let has_faded = is_silent.is_some_and(|from| seconds >= from + MARGIN_SECONDS);
        self.keep(seconds, if has_faded { 0.0 } else { PART_SECONDS });
    }

    fn keep(&mut self, seconds: f64, shortest_seconds: f64) {
        let Some(playing) = self.playing.as_mut().filter(|one| one.notes >= FEWEST_PASSAGE_NOTES)
        else {
            return;
        };
        let until =
            playing.silent_from_seconds.map_or(seconds, |from| seconds.min(from + MARGIN_SECONDS));
        if until <= playing.kept_until_seconds + shortest_seconds {
            return;
        }
        let (rate, oldest) =
            (f64::from(self.sample_rate), self.position - self.waiting.len() as u64);
        let [from, to] = [std::mem::replace(&mut playing.kept_until_seconds, until), until]
            .map(|seconds| ((seconds * rate) as u64).clamp(oldest, self.position));
        let samples = self.waiting.range((from - oldest) as usize..(to - oldest) as usize);
        let (serial, from_seconds) = (playing.serial, from as f64 / rate + playing.offset_seconds);
        if from < to {
            self.send(Message::Part { serial, from_seconds, samples: samples.copied().collect() });
        }
    }

    fn send(&self, message: Message) {
        let _ = self.writer.as_ref().map(|(sender, _)| sender.try_send(message));
    }
}

impl Drop for Capture {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.writer.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}

/// Runs the writing thread. The library is never locked while the disk is in use.
fn write(messages: Receiver<Message>, sample_rate: u32, library: &Mutex<Library>) {
    let mut has_warned = false;
    for message in messages {
        let store = library.lock().sound_store.clone();
        let Message::Part { serial, from_seconds, samples } = message else {
            store.iter().for_each(|store| store.erase());
            continue;
        };
        let append = || -> io::Result<Segment> {
            let store = store.map_or_else(|| Store::new(MOST_SAMPLES).map(Arc::new), Ok)?;
            Ok(Segment { positions: store.append(&samples)?, store, sample_rate, from_seconds })
        };
        let (appended, library) = (append(), &mut *library.lock());
        match appended {
            Ok(segment) => {
                library.sound_store = Some(segment.store.clone());
                library.take.add_sound(serial, segment);
            }
            Err(cause) if !std::mem::replace(&mut has_warned, true) => {
                let cause = cause.kind();
                library.warning = Some(format!(
                    "The take's sound is not being kept ({cause}). Its notes still are."
                ));
            }
            Err(_) => {}
        }
    }
}
