//! Writes the engine's Aligned notes, key releases and pedal into the take, from the worker.

use std::collections::{HashMap, HashSet, VecDeque};
use std::sync::Arc;

use overhear_engine::files::{self, PedalPress};
use overhear_engine::{Event, PedalEvent, Transcriber};
use parking_lot::Mutex;

use super::document::Document;
use super::grid::{Anchor, HostTime};
use super::library::Library;
use super::note::{Note, Press};

/// Longer rests are shortened to this, or the take of a day's playing would be mostly empty.
const LONGEST_REST_SECONDS: f64 = 10.0;
/// The gap left between the notes before and after a break in the audio.
const BREAK_SECONDS: f64 = 1.0;
/// A pedal press that begins in silence starts at most this long before the next note.
const PEDAL_LEAD_SECONDS: f64 = 0.5;
const TRANSPORT_CHANGES_KEPT: usize = 1024;

/// A channel and a MIDI note.
type Key = (u8, u8);

#[derive(Clone, Copy)]
pub(super) enum Entry {
    NoteOn { key: Key, velocity: u8, time: HostTime },
    KeyUp(Key),
    NoteOff(Key),
    PedalDown { channel: u8 },
    PedalUp,
    EndOfEpoch,
}

pub struct Recorder {
    sample_rate: u32,
    library: Arc<Mutex<Library>>,
    /// Entries that wait for the library's lock, with their times in seconds of the epoch.
    pub(super) pending: Vec<(f64, Entry)>,
    /// The transport's recent changes, each with its sample in the epoch.
    transport: VecDeque<(u64, HostTime)>,
    /// All Aligned events before this time have arrived.
    settled_seconds: f64,
    state: State,
}

/// The held keys and pedal of the clip that is being recorded.
#[derive(Default)]
struct State {
    serial: u64,
    is_bounce: bool,
    /// The take's time minus the epoch's time, or `None` until the epoch has a note.
    offset_seconds: Option<f64>,
    /// The IDs of the notes whose keys are down.
    held: HashMap<Key, u64>,
    sounding: HashSet<Key>,
    /// When the pedal went down in the epoch, and its channel.
    pedal: Option<(f64, u8)>,
    /// The ID of the current press, which is written only once a note sounds with it.
    press: Option<u64>,
}

impl Recorder {
    pub fn new(sample_rate: u32, library: Arc<Mutex<Library>>) -> Self {
        let (pending, transport, state) = Default::default();
        Self { sample_rate, library, pending, transport, settled_seconds: 0.0, state }
    }

    fn seconds(&self, sample: u64) -> f64 {
        sample as f64 / f64::from(self.sample_rate)
    }

    /// Records a change of the host's transport at this sample of the epoch.
    pub fn follow(&mut self, sample: u64, time: HostTime) {
        self.transport.push_back((sample, time));
        self.transport.drain(..self.transport.len().saturating_sub(TRANSPORT_CHANGES_KEPT));
    }

    /// Records that the engine has processed the epoch up to this sample.
    pub fn heard(&mut self, sample: u64) {
        let delay = Transcriber::aligned_delay_samples(self.sample_rate);
        self.settled_seconds = self.seconds(sample.saturating_sub(delay));
    }

    /// The notes of a bounce go into the take, but do not trigger a write to the journal.
    pub fn set_bounce(&mut self, is_bounce: bool) {
        self.state.is_bounce = is_bounce;
    }

    pub fn event(&mut self, Event { sample, channel, note, velocity, .. }: Event) {
        let (seconds, key) = (self.seconds(sample), (channel, note));
        if velocity == 0 {
            return self.pending.push((seconds, Entry::NoteOff(key)));
        }
        let then = self.transport.iter().rfind(|(since, _)| *since <= sample);
        let time =
            then.or(self.transport.front()).map_or_else(HostTime::default, |(since, time)| {
                HostTime { quarters: time.quarters_after(seconds - self.seconds(*since)), ..*time }
            });
        self.pending.push((seconds, Entry::NoteOn { key, velocity, time }));
    }

    pub fn key_release(&mut self, Event { sample, channel, note, .. }: Event) {
        self.pending.push((self.seconds(sample), Entry::KeyUp((channel, note))));
    }

    pub fn pedal(&mut self, PedalEvent { sample, channel, is_down, .. }: PedalEvent) {
        let entry = if is_down { Entry::PedalDown { channel } } else { Entry::PedalUp };
        self.pending.push((self.seconds(sample), entry));
    }

    pub fn end_epoch(&mut self, samples: u64) {
        self.pending.push((self.seconds(samples), Entry::EndOfEpoch));
        self.transport.clear();
        self.settled_seconds = 0.0;
    }

    /// Returns false if another thread holds the library, since waiting would delay Live notes.
    pub fn try_save(&mut self) -> bool {
        self.library.clone().try_lock().map(|mut library| self.write(&mut library)).is_some()
    }

    pub fn save(&mut self) {
        self.write(&mut self.library.clone().lock());
    }

    fn write(&mut self, library: &mut Library) {
        library.host_time = self.transport.back().map_or(library.host_time, |(_, time)| *time);
        let (take, state) = (&mut library.take, &mut self.state);
        if state.serial != take.serial() {
            let State { is_bounce, pedal, .. } = *state;
            *state = State { serial: take.serial(), is_bounce, pedal, ..State::default() };
        }
        for (seconds, entry) in self.pending.drain(..) {
            if !(library.is_paused && matches!(entry, Entry::NoteOn { .. })) {
                state.write(seconds, entry, take);
            }
        }
        for id in state.held.values().copied().chain(state.press) {
            state.extend(Some(id), self.settled_seconds, take);
        }
    }
}

impl State {
    fn write(&mut self, seconds: f64, entry: Entry, take: &mut Document) {
        match entry {
            Entry::NoteOn { key, velocity, time } => {
                self.begin_note(seconds, key, velocity, time, take)
            }
            Entry::KeyUp(key) | Entry::NoteOff(key) => {
                let id = self.held.remove(&key);
                self.extend(id, seconds, take);
                if let Entry::NoteOff(_) = entry {
                    self.sounding.remove(&key);
                }
            }
            Entry::PedalDown { channel } => self.pedal = Some((seconds, channel)),
            Entry::PedalUp => {
                self.extend(self.press, seconds, take);
                (self.pedal, self.press) = (None, None);
            }
            Entry::EndOfEpoch => {
                for id in self.held.values().copied().chain(self.press) {
                    self.extend(Some(id), seconds, take);
                }
                *self = Self { serial: self.serial, is_bounce: self.is_bounce, ..Self::default() };
            }
        }
        if let (Some((down, channel)), None, Some(offset)) =
            (self.pedal, self.press, self.offset_seconds)
            && !self.sounding.is_empty()
        {
            let id = *self.press.insert(take.new_id());
            let down_seconds = down.max(seconds - PEDAL_LEAD_SECONDS) + offset;
            let value = PedalPress::new(down_seconds, seconds + offset + 0.001, channel);
            take.record(self.is_bounce).record_press(Press { id, value });
        }
    }

    fn begin_note(
        &mut self,
        seconds: f64,
        key: Key,
        velocity: u8,
        time: HostTime,
        take: &mut Document,
    ) {
        let (id, clip) = (take.new_id(), take.record(self.is_bounce));
        let onset_seconds = match self.offset_seconds {
            None => clip.latest_seconds + BREAK_SECONDS,
            Some(offset) if self.sounding.is_empty() && self.press.is_none() => {
                (seconds + offset).min(clip.latest_seconds + LONGEST_REST_SECONDS)
            }
            Some(offset) => seconds + offset,
        };
        self.offset_seconds = Some(onset_seconds - seconds);
        let is_predicted = |last: &Anchor| last.time.predicts(&time, onset_seconds - last.seconds);
        if !clip.anchors.last().is_some_and(is_predicted) {
            clip.anchors.push(Anchor { seconds: onset_seconds, time });
        }
        let ((channel, note), end_seconds) = (key, onset_seconds + 0.001);
        let value = files::Note { onset_seconds, end_seconds, note, velocity, channel };
        clip.record_note(Note { id, value });
        self.held.insert(key, id);
        self.sounding.insert(key);
    }

    fn extend(&self, id: Option<u64>, seconds: f64, take: &mut Document) {
        if let Some((id, offset)) = id.zip(self.offset_seconds) {
            take.record(self.is_bounce).extend(id, seconds + offset);
        }
    }
}
