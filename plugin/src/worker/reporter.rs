//! Fills the editor's `Monitor`. Nothing is kept while the editor is closed.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use overhear_engine::{Event, Frame, Mistuning, PedalEvent, Timing, Verdict, velocity_with_gain};

use crate::bridge::Format;
use crate::shared::monitor::{COLUMNS, Change, Column, Display, Mark, Origin};
use crate::zones::Targets;

const SPECTRUM_RANGE_DB: f32 = 55.0;
/// The lowest top of the spectrum's scale, so that very quiet input is drawn dark.
const SPECTRUM_FLOOR_DB: f32 = -50.0;

pub struct Reporter {
    format: Format,
    display: Arc<Display>,
    changes: Vec<Change>,
    epoch_seconds: f64,
    now_seconds: f64,
    /// The verdict that precedes each note-on.
    last_verdict: Option<Verdict>,
    peak: f32,
    load: f32,
    tuning_hz: Option<f32>,
    mistuning: Option<Mistuning>,
    suggested_velocity_gain_db: Option<f32>,
    has_feedback: bool,
}

impl Reporter {
    pub fn new(format: Format, display: Arc<Display>) -> Self {
        let now_seconds = display.monitor.lock().now_seconds;
        Self {
            format,
            display,
            // The last worker may have stopped in the middle of a note.
            changes: vec![Change::EndAll { seconds: now_seconds }],
            epoch_seconds: now_seconds,
            now_seconds,
            last_verdict: None,
            peak: 0.0,
            load: 0.0,
            tuning_hz: None,
            mistuning: None,
            suggested_velocity_gain_db: None,
            has_feedback: false,
        }
    }

    pub fn is_watched(&self) -> bool {
        self.display.is_open.load(Relaxed)
    }

    fn seconds(&self, sample: u64) -> f64 {
        self.epoch_seconds + sample as f64 / f64::from(self.format.sample_rate)
    }

    pub fn meter(&mut self, samples: &[f32]) {
        if self.is_watched() {
            self.peak = samples.iter().fold(self.peak, |peak, sample| peak.max(sample.abs()));
        }
    }

    pub fn measure_load(&mut self, busy: Duration, samples: usize) {
        // The load is a running mean over about a second.
        let seconds = samples as f32 / self.format.sample_rate as f32;
        self.load += busy.as_secs_f32() - self.load * seconds;
    }

    pub fn frame(&mut self, frame: &Frame, has_feedback: bool) {
        (self.now_seconds, self.tuning_hz) = (self.seconds(frame.sample), Some(frame.tuning_hz));
        (self.mistuning, self.suggested_velocity_gain_db) =
            (frame.mistuning, frame.suggested_velocity_gain_db);
        self.has_feedback = has_feedback;
        let top_db = frame.reference_db.max(SPECTRUM_FLOOR_DB);
        let shade = |db: &f32| (255.0 * (1.0 + (db - top_db) / SPECTRUM_RANGE_DB)) as u8;
        self.changes.push(Change::Column(Box::new(Column {
            activations: frame.activations.map(|probability| (255.0 * probability) as u8),
            spectrum: std::array::from_fn(|row| frame.spectrum_db.get(row).map_or(0, shade)),
        })));
    }

    pub fn verdict(&mut self, verdict: Verdict) {
        self.last_verdict = Some(verdict);
        if self.is_watched() && !verdict.chosen {
            let (seconds, origin) = (self.seconds(verdict.onset_sample), Origin::RemovedByPrior);
            self.changes.push(Change::Begin(Mark {
                note: verdict.note,
                targets: [None; 2],
                velocity: 0,
                origin,
                from_seconds: seconds,
                to_seconds: Some(seconds),
            }));
        }
    }

    /// Takes a note-on as it was played, with the notes that were sent for it and their velocity.
    pub fn note_on(&mut self, event: Event, targets: Targets, velocity: u8, gain_db: f32) {
        let (Some(verdict), true) = (self.last_verdict, self.is_watched()) else { return };
        self.changes.push(Change::Played(velocity_with_gain(event.exact_velocity, -gain_db)));
        if targets == [None; 2] {
            return;
        }
        let from_seconds = self.seconds(event.sample);
        let origin = if verdict.heard { Origin::ConvNet } else { Origin::AddedByPrior };
        let mark =
            Mark { note: event.note, targets, velocity, origin, from_seconds, to_seconds: None };
        self.changes.push(Change::Begin(mark));
        if event.timing == Timing::Live {
            let lateness = self.display.lateness_micros.load(Relaxed) as f32 / 1e6;
            let delay = (from_seconds - self.seconds(verdict.onset_sample)) as f32;
            self.changes.push(Change::Delay(delay + lateness));
        }
    }

    pub fn note_off(&mut self, Event { sample, note, .. }: Event) {
        self.changes.push(Change::End { note, seconds: self.seconds(sample) });
    }

    pub fn pedal(&mut self, PedalEvent { sample, is_down, .. }: PedalEvent) {
        self.changes.push(Change::Pedal { is_down, seconds: self.seconds(sample) });
    }

    pub fn end_epoch(&mut self, samples: u64) {
        self.epoch_seconds = self.seconds(samples).max(self.now_seconds);
        self.changes.push(Change::EndAll { seconds: self.epoch_seconds });
    }

    /// Applies the changes to the monitor, or keeps them for the next call if the editor holds it.
    pub fn publish(&mut self) {
        if !self.is_watched() {
            return self.changes.clear();
        }
        let Some(mut monitor) = self.display.monitor.try_lock() else { return };
        self.changes.drain(..).for_each(|change| monitor.apply(change));
        monitor.peak = monitor.peak.max(std::mem::take(&mut self.peak));
        (monitor.now_seconds, monitor.load, monitor.tuning_hz) =
            (self.now_seconds, self.load, self.tuning_hz);
        (monitor.mistuning, monitor.suggested_velocity_gain_db) =
            (self.mistuning, self.suggested_velocity_gain_db);
        (monitor.sample_rate, monitor.has_feedback) = (self.format.sample_rate, self.has_feedback);
        let oldest_seconds = self.now_seconds - COLUMNS as f64 / 100.0;
        monitor.marks.retain(|mark| mark.to_seconds.is_none_or(|end| end > oldest_seconds));
        monitor.presses.retain(|press| press.end > oldest_seconds);
    }
}
