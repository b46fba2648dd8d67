//! Writes the engine's Aligned notes into the take, from the worker.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use overhear_engine::{Event, Transcriber};
use parking_lot::Mutex;

use super::grid::{Anchor, HostTime};
use super::{Library, Note};

/// Longer rests are shortened to this, or the take of a day's session would be mostly empty.
const LONGEST_REST_SECONDS: f64 = 10.0;
/// Between notes from before and after a break in the audio.
const BREAK_SECONDS: f64 = 1.0;
const TRANSPORT_CHANGES_KEPT: usize = 1024;

/// Times are in seconds of the epoch.
enum Entry {
    On(f64, Event, HostTime),
    Off(f64, Event),
    EndOfEpoch(f64),
}

pub struct Recorder {
    sample_rate: u32,
    library: Arc<Mutex<Library>>,
    /// Events that wait for the library's lock.
    pending: Vec<Entry>,
    /// The transport's recent changes, by the sample at which each came.
    transport: VecDeque<(u64, HostTime)>,
    /// No Aligned event can still come for a time before this.
    settled_seconds: f64,
    /// Added to a time of the epoch to give the take's time. `None` until the epoch has a note.
    offset_seconds: Option<f64>,
    /// IDs by channel and note.
    sounding: HashMap<(u8, u8), u64>,
    generation: u64,
}

impl Recorder {
    pub fn new(sample_rate: u32, library: Arc<Mutex<Library>>) -> Self {
        let (pending, transport, sounding) = Default::default();
        Self {
            sample_rate,
            library,
            pending,
            transport,
            settled_seconds: 0.0,
            offset_seconds: None,
            sounding,
            generation: 0,
        }
    }

    fn seconds(&self, sample: u64) -> f64 {
        sample as f64 / f64::from(self.sample_rate)
    }

    pub fn follow(&mut self, sample: u64, time: HostTime) {
        self.transport.push_back((sample, time));
        self.transport.drain(..self.transport.len().saturating_sub(TRANSPORT_CHANGES_KEPT));
    }

    pub fn heard(&mut self, sample: u64) {
        self.settled_seconds = self
            .seconds(sample.saturating_sub(Transcriber::aligned_delay_samples(self.sample_rate)));
    }

    pub fn event(&mut self, event: Event) {
        let seconds = self.seconds(event.sample);
        if event.velocity == 0 {
            return self.pending.push(Entry::Off(seconds, event));
        }
        let then = self
            .transport
            .iter()
            .rev()
            .find(|(since, _)| *since <= event.sample)
            .or(self.transport.front());
        let time = then.map_or_else(HostTime::default, |(since, time)| HostTime {
            quarters: time.quarters_after(seconds - self.seconds(*since)),
            ..*time
        });
        self.pending.push(Entry::On(seconds, event, time));
    }

    pub fn end_epoch(&mut self, samples: u64) {
        self.pending.push(Entry::EndOfEpoch(self.seconds(samples)));
        self.transport.clear();
        self.settled_seconds = 0.0;
    }

    /// False if the editor holds the library. Waiting for it would delay Live notes.
    pub fn try_save(&mut self) -> bool {
        self.library.clone().try_lock().map(|mut library| self.write(&mut library)).is_some()
    }

    pub fn save(&mut self) {
        self.write(&mut self.library.clone().lock());
    }

    fn write(&mut self, library: &mut Library) {
        if std::mem::replace(&mut self.generation, library.generation) != library.generation {
            (self.offset_seconds, self.sounding) = Default::default();
        }
        library.host_time = self.transport.back().map_or(library.host_time, |(_, time)| *time);
        let take = &mut library.take;
        for entry in self.pending.drain(..) {
            let offset = self.offset_seconds.unwrap_or(0.0);
            match entry {
                Entry::On(seconds, Event { note, velocity, channel, .. }, time) => {
                    let onset_seconds = match self.offset_seconds {
                        None => take.latest_seconds + BREAK_SECONDS,
                        Some(_) if self.sounding.is_empty() => {
                            (seconds + offset).min(take.latest_seconds + LONGEST_REST_SECONDS)
                        }
                        Some(_) => seconds + offset,
                    };
                    self.offset_seconds = Some(onset_seconds - seconds);
                    if take
                        .anchors
                        .last()
                        .is_none_or(|last| !last.time.predicts(&time, onset_seconds - last.seconds))
                    {
                        take.anchors.push(Anchor { seconds: onset_seconds, time });
                    }
                    let id = take.new_id();
                    take.record(Note {
                        id,
                        onset_seconds,
                        end_seconds: onset_seconds + 0.001,
                        note,
                        velocity,
                        channel,
                    });
                    self.sounding.insert((channel, note), id);
                }
                Entry::Off(seconds, event) => {
                    self.sounding
                        .remove(&(event.channel, event.note))
                        .into_iter()
                        .for_each(|id| take.extend_note(id, seconds + offset));
                }
                Entry::EndOfEpoch(seconds) => {
                    self.sounding
                        .drain()
                        .for_each(|(_, id)| take.extend_note(id, seconds + offset));
                    self.offset_seconds = None;
                }
            }
        }
        let settled_seconds = self.settled_seconds + self.offset_seconds.unwrap_or(0.0);
        self.sounding.values().for_each(|id| take.extend_note(*id, settled_seconds));
    }
}
