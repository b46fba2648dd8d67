//! Writes the engine's Aligned notes, key releases and pedal into the take, from the worker.
//!
//! The events wait here for the library's lock. `repeats` then removes a performance that the take
//! already has, `writer` adds the rest, and `capture` keeps their sound.

mod capture;
mod entry;
mod repeats;
mod writer;

use std::collections::VecDeque;
use std::sync::Arc;

use overhear_engine::{Event, PedalEvent, Transcriber, velocity_with_gain};
use parking_lot::Mutex;

use super::grid::HostTime;
use super::library::Library;
use super::note::Played;
use crate::zones::Key;
use capture::Capture;
use entry::{Entry, Strike, Timed};
use repeats::RepeatFilter;
use writer::Writer;

const TRANSPORT_CHANGES_KEPT: usize = 1024;
/// An onset this little before the transport starts or jumps belongs to its new position.
const EARLY_SECONDS: f64 = 0.02;

/// The parameters that affect recording.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Options {
    /// No new notes are added while this is set.
    pub is_held: bool,
    pub keeps_sound: bool,
    pub input_channel: Option<usize>,
    /// The gain that the engine applies, and that the take must not store.
    pub velocity_gain_db: f32,
}

/// The engine's samples count from the start of the epoch. All other times here are on the worker's
/// clock, which runs on through epochs.
pub struct Recorder {
    sample_rate: u32,
    library: Arc<Mutex<Library>>,
    options: Options,
    epoch: u64,
    /// The entries that wait for the library's lock.
    pending: Vec<Timed>,
    /// The transport's recent changes, each with its sample in the epoch.
    transport: VecDeque<(u64, HostTime)>,
    /// All Aligned events before this time have arrived.
    settled_seconds: f64,
    repeats: RepeatFilter,
    writer: Writer,
    capture: Capture,
}

impl Recorder {
    pub fn new(sample_rate: u32, channels: usize, library: Arc<Mutex<Library>>) -> Self {
        let (options, epoch, pending, transport, settled_seconds, repeats, writer) =
            Default::default();
        let capture = Capture::new(sample_rate, channels, library.clone());
        Self {
            sample_rate,
            library,
            options,
            epoch,
            pending,
            transport,
            settled_seconds,
            repeats,
            writer,
            capture,
        }
    }

    fn seconds(&self, sample: u64) -> f64 {
        (self.epoch + sample) as f64 / f64::from(self.sample_rate)
    }

    pub fn set_options(&mut self, options: Options) {
        self.capture.set_on(options.keeps_sound);
        self.options = options;
    }

    /// The notes of a bounce go into the take, but do not trigger a write to the journal.
    pub fn set_bounce(&mut self, is_bounce: bool) {
        self.writer.is_bounce = is_bounce;
    }

    /// Records a change of the host's transport at this sample of the epoch.
    pub fn follow(&mut self, sample: u64, time: HostTime) {
        self.transport.push_back((sample, time));
        self.transport.drain(..self.transport.len().saturating_sub(TRANSPORT_CHANGES_KEPT));
    }

    /// Takes the input, of which the passages' sound is kept.
    pub fn push(&mut self, interleaved: &[f32]) {
        self.capture.push(interleaved, self.options.input_channel);
    }

    /// Records that the engine has processed the epoch up to this sample.
    pub fn heard(&mut self, sample: u64) {
        let delay = Transcriber::aligned_delay_samples(self.sample_rate);
        self.settled_seconds = self.seconds(sample.saturating_sub(delay));
    }

    pub fn event(&mut self, event: Event) {
        let Event { sample, channel, note, velocity, exact_velocity, is_doubtful, .. } = event;
        let (seconds, key) = (self.seconds(sample), Key { channel, note });
        if velocity == 0 {
            return self.pending.push((seconds, Entry::NoteOff(key)));
        }
        let applies = |(since, time): &&(u64, HostTime)| {
            self.seconds(*since) <= seconds + if time.rolling { EARLY_SECONDS } else { 0.0 }
        };
        let then = self.transport.iter().rfind(applies);
        let time =
            then.or(self.transport.front()).map_or_else(HostTime::default, |(since, time)| {
                HostTime { quarters: time.quarters_after(seconds - self.seconds(*since)), ..*time }
            });
        let velocity = velocity_with_gain(exact_velocity, -self.options.velocity_gain_db);
        let strike = Strike { key, played: Played { velocity, is_doubtful }, time };
        self.pending.extend((!self.options.is_held).then_some((seconds, Entry::NoteOn(strike))));
    }

    pub fn key_release(&mut self, Event { sample, channel, note, .. }: Event) {
        self.pending.push((self.seconds(sample), Entry::KeyUp(Key { channel, note })));
    }

    pub fn pedal(&mut self, PedalEvent { sample, channel, is_down, .. }: PedalEvent) {
        let entry = if is_down { Entry::PedalDown { channel } } else { Entry::PedalUp };
        self.pending.push((self.seconds(sample), entry));
    }

    pub fn end_epoch(&mut self, samples: u64) {
        self.pending.push((self.seconds(samples), Entry::EndOfEpoch));
        self.transport.clear();
    }

    /// Starts an epoch at this position of the worker's clock.
    pub fn start_epoch(&mut self, position: u64) {
        self.epoch = position;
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
        let Self { repeats, writer, capture, settled_seconds, .. } = self;
        let take = &mut library.take;
        if writer.follow(take) {
            capture.end(0.0);
        }
        let is_wanted =
            |(_, entry): &Timed| !(library.is_paused && matches!(entry, Entry::NoteOn(_)));
        for timed in self.pending.drain(..).filter(is_wanted) {
            let ready = repeats.push(timed, take.clip(), writer.offset_seconds);
            ready.into_iter().for_each(|timed| writer.write(timed, take, capture));
        }
        let ready = repeats.wait_until(*settled_seconds, take.clip(), writer.offset_seconds);
        ready.into_iter().for_each(|timed| writer.write(timed, take, capture));
        let written_seconds = repeats.held_from().unwrap_or(*settled_seconds);
        writer.extend_all(written_seconds, take);
        capture.catch_up(written_seconds);
    }
}

#[cfg(test)]
mod tests;
