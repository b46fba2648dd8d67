//! The last seconds of what the worker heard, for the editor. Nothing is kept while that is closed.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use overhear_engine::{Event, Frame, KEYS, LOWEST_NOTE, Timing, Verdict};

use crate::bridge::Format;
use crate::shared::Shared;

/// Frames of history: 10 ms each.
pub const COLUMNS: usize = 800;
pub const SPECTRUM_ROWS: usize = 3 * KEYS;
const SPECTRUM_RANGE_DB: f32 = 55.0;
/// Below this the spectrum is drawn dark, though the level control follows it down.
const SPECTRUM_FLOOR_DB: f32 = -50.0;
const DELAYS_KEPT: usize = 31;

/// Both from the lowest pitch, and from 0 to 255.
pub struct Column {
    pub activations: [u8; KEYS],
    pub spectrum: [u8; SPECTRUM_ROWS],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    ConvNet,
    AddedByPrior,
    RemovedByPrior,
}

/// A note that was sent, or one that the prior held back. Times are on the monitor's clock.
#[derive(Clone, Copy)]
pub struct Mark {
    /// The key that was played.
    pub key: usize,
    /// The MIDI note that was sent for it.
    pub note: u8,
    pub velocity: u8,
    pub origin: Origin,
    pub from_seconds: f64,
    pub to_seconds: Option<f64>,
}

#[derive(Default)]
pub struct Monitor {
    /// Frames that the editor has not taken yet, oldest first.
    pub columns: VecDeque<Column>,
    pub marks: VecDeque<Mark>,
    pub now_seconds: f64,
    /// The highest sample since the editor last took it.
    pub peak: f32,
    /// The share of real time that the worker is busy.
    pub load: f32,
    pub tuning_hz: Option<f32>,
    /// From onset to note-on, for the last Live notes.
    pub delays_seconds: VecDeque<f32>,
    pub sample_rate: u32,
}

enum Change {
    Column(Box<Column>),
    Begin(Mark),
    End { note: u8, seconds: f64 },
    EndAll { seconds: f64 },
    Delay(f32),
}

/// The worker's end of the monitor.
pub struct Reporter {
    format: Format,
    shared: Arc<Shared>,
    changes: Vec<Change>,
    epoch_seconds: f64,
    now_seconds: f64,
    /// The engine names the key in a verdict, just before the note-on.
    last_verdict: Option<Verdict>,
    peak: f32,
    load: f32,
    tuning_hz: Option<f32>,
}

impl Reporter {
    pub fn new(format: Format, shared: Arc<Shared>) -> Self {
        let now_seconds = shared.monitor.lock().now_seconds;
        Self {
            format,
            shared,
            changes: Vec::new(),
            epoch_seconds: now_seconds,
            now_seconds,
            last_verdict: None,
            peak: 0.0,
            load: 0.0,
            tuning_hz: None,
        }
    }

    fn is_watched(&self) -> bool {
        self.shared.editor_open.load(Relaxed)
    }

    fn seconds(&self, sample: u64) -> f64 {
        self.epoch_seconds + sample as f64 / f64::from(self.format.sample_rate)
    }

    pub fn meter(&mut self, samples: &[f32]) {
        if self.is_watched() {
            self.peak = samples.iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        }
    }

    pub fn account(&mut self, busy: Duration, frames: usize) {
        // A running mean over about a second.
        let seconds = frames as f32 / self.format.sample_rate as f32;
        self.load += busy.as_secs_f32() - self.load * seconds;
    }

    pub fn frame(&mut self, frame: &Frame) {
        (self.now_seconds, self.tuning_hz) = (self.seconds(frame.sample), Some(frame.tuning_hz));
        if self.is_watched() {
            let top_db = frame.reference_db.max(SPECTRUM_FLOOR_DB);
            let shade = |db: &f32| (255.0 * (1.0 + (db - top_db) / SPECTRUM_RANGE_DB)) as u8;
            self.changes.push(Change::Column(Box::new(Column {
                activations: frame.activations.map(|probability| (255.0 * probability) as u8),
                spectrum: std::array::from_fn(|row| frame.spectrum_db.get(row).map_or(0, shade)),
            })));
        }
    }

    pub fn verdict(&mut self, verdict: Verdict) {
        self.last_verdict = Some(verdict);
        if self.is_watched() && !verdict.chosen {
            let (key, seconds) =
                (usize::from(verdict.note - LOWEST_NOTE), self.seconds(verdict.onset_sample));
            let origin = Origin::RemovedByPrior;
            self.changes.push(Change::Begin(Mark {
                key,
                note: verdict.note,
                velocity: 0,
                origin,
                from_seconds: seconds,
                to_seconds: Some(seconds),
            }));
        }
    }

    pub fn event(&mut self, Event { timing, sample, note, velocity, .. }: Event) {
        let (Some(verdict), true) = (self.last_verdict, self.is_watched()) else { return };
        let seconds = self.seconds(sample);
        if velocity == 0 {
            return self.changes.push(Change::End { note, seconds });
        }
        let key = usize::from(verdict.note - LOWEST_NOTE);
        let origin = if verdict.heard { Origin::ConvNet } else { Origin::AddedByPrior };
        self.changes.push(Change::Begin(Mark {
            key,
            note,
            velocity,
            origin,
            from_seconds: seconds,
            to_seconds: None,
        }));
        if timing == Timing::Live {
            let lateness = self.shared.lateness_micros.load(Relaxed) as f32 / 1e6;
            self.changes.push(Change::Delay(
                (seconds - self.seconds(verdict.onset_sample)) as f32 + lateness,
            ));
        }
    }

    pub fn end_epoch(&mut self, frames: u64) {
        self.epoch_seconds = self.seconds(frames).max(self.now_seconds);
        self.changes.push(Change::EndAll { seconds: self.epoch_seconds });
    }

    /// Leaves the changes for the next call if the editor holds the monitor.
    pub fn publish(&mut self) {
        if !self.is_watched() {
            return self.changes.clear();
        }
        let Some(mut monitor) = self.shared.monitor.try_lock() else { return };
        self.changes.drain(..).for_each(|change| monitor.apply(change));
        monitor.peak = monitor.peak.max(std::mem::take(&mut self.peak));
        (monitor.now_seconds, monitor.load, monitor.tuning_hz) =
            (self.now_seconds, self.load, self.tuning_hz);
        monitor.sample_rate = self.format.sample_rate;
        let oldest_seconds = self.now_seconds - COLUMNS as f64 / 100.0;
        monitor.marks.retain(|mark| mark.to_seconds.is_none_or(|end| end > oldest_seconds));
    }
}

impl Monitor {
    fn apply(&mut self, change: Change) {
        fn push_keeping<T>(queue: &mut VecDeque<T>, item: T, most: usize) {
            queue.push_back(item);
            queue.drain(..queue.len().saturating_sub(most));
        }
        let open = self.marks.iter_mut().filter(|mark| mark.to_seconds.is_none());
        match change {
            Change::Column(column) => push_keeping(&mut self.columns, *column, COLUMNS),
            Change::Delay(seconds) => push_keeping(&mut self.delays_seconds, seconds, DELAYS_KEPT),
            Change::End { note, seconds } => open
                .filter(|mark| mark.note == note)
                .for_each(|mark| mark.to_seconds = Some(seconds)),
            Change::EndAll { seconds } => open.for_each(|mark| mark.to_seconds = Some(seconds)),
            Change::Begin(mark) => {
                // Live reconsiders a note in each frame: one that only had to wait was not removed.
                self.marks.retain(|old| {
                    old.origin != Origin::RemovedByPrior
                        || old.key != mark.key
                        || mark.from_seconds - old.from_seconds > 0.11
                });
                self.marks.push_back(mark);
            }
        }
    }
}
