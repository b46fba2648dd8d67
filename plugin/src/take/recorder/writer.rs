//! Adds notes and pedal presses to the take, on the take's own clock.

use std::collections::{HashMap, HashSet};
use std::time::Instant;

use overhear_engine::files::{self, PedalPress};
use overhear_engine::notation::PAUSE_SECONDS;

use super::capture::Capture;
use super::entry::{Entry, Strike, Timed};
use crate::take::document::Document;
use crate::take::grid::{Anchor, HostTime};
use crate::take::note::{Note, Press};
use crate::take::sound::MARGIN_SECONDS;
use crate::zones::Key;

/// Longer rests are shortened to this, or the take of a day's playing would be mostly empty.
const LONGEST_REST_SECONDS: f64 = 10.0;
/// The least gap between the notes before and after a break in the audio.
const SHORTEST_BREAK_SECONDS: f64 = 1.0;
/// A pedal press that begins in silence starts at most this long before the next note.
const PEDAL_LEAD_SECONDS: f64 = 0.5;

/// The held keys and pedal of the clip that is being recorded.
#[derive(Default)]
pub struct Writer {
    serial: u64,
    pub is_bounce: bool,
    /// The take's time minus the worker's time, or `None` until the epoch has a note.
    pub offset_seconds: Option<f64>,
    /// When the last note began or ended, by the computer's clock.
    last_written: Option<Instant>,
    /// The IDs of the notes whose keys are down.
    held: HashMap<Key, u64>,
    sounding: HashSet<Key>,
    /// When the pedal went down on the worker's clock, and its channel.
    pedal: Option<(f64, u8)>,
    /// The ID of the current press, which is written only once a note sounds with it.
    press: Option<u64>,
}

impl Writer {
    /// Starts afresh if the take has been replaced or emptied, and returns whether it has.
    pub fn follow(&mut self, take: &Document) -> bool {
        let (is_new, Self { is_bounce, pedal, .. }) = (self.serial != take.serial(), &*self);
        if is_new {
            *self = Self {
                serial: take.serial(),
                is_bounce: *is_bounce,
                pedal: *pedal,
                ..Self::default()
            };
        }
        is_new
    }

    pub fn write(&mut self, (seconds, entry): Timed, take: &mut Document, capture: &mut Capture) {
        match entry {
            Entry::NoteOn(strike) => {
                let offset_seconds = self.begin_note(seconds, strike, take);
                capture.note_began(seconds, self.serial, offset_seconds);
            }
            Entry::KeyUp(key) | Entry::NoteOff(key) => {
                let id = self.held.remove(&key);
                self.extend(id, seconds, take);
                if matches!(entry, Entry::NoteOff(_)) && self.sounding.remove(&key) {
                    self.last_written = Some(Instant::now());
                }
                if self.sounding.is_empty() {
                    capture.fell_silent(seconds);
                }
            }
            Entry::PedalDown { channel } => self.pedal = Some((seconds, channel)),
            Entry::PedalUp => {
                self.extend(self.press, seconds, take);
                (self.pedal, self.press) = (None, None);
            }
            Entry::EndOfEpoch => {
                self.extend_all(seconds, take);
                capture.end(seconds);
                let Self { serial, is_bounce, last_written, .. } = *self;
                *self = Self { serial, is_bounce, last_written, ..Self::default() };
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

    /// Moves the ends of the held notes and the pedal to this time.
    pub fn extend_all(&self, seconds: f64, take: &mut Document) {
        for id in self.held.values().copied().chain(self.press) {
            self.extend(Some(id), seconds, take);
        }
    }

    /// Returns the gap to leave for a break in the audio, which only the computer's clock has measured.
    fn break_seconds(&self, is_first_note: bool) -> f64 {
        let unknown = if is_first_note { 0.0 } else { LONGEST_REST_SECONDS };
        let measured = self.last_written.map_or(unknown, |then| then.elapsed().as_secs_f64());
        measured.clamp(SHORTEST_BREAK_SECONDS, LONGEST_REST_SECONDS)
    }

    /// Adds the note, and returns the new `offset_seconds`.
    fn begin_note(&mut self, seconds: f64, strike: Strike, take: &mut Document) -> f64 {
        let (id, clip) = (take.new_id(), take.record(self.is_bounce));
        let onset_seconds = match self.offset_seconds {
            None => clip.latest_seconds + self.break_seconds(clip.notes.is_empty()),
            Some(offset) if self.sounding.is_empty() && self.press.is_none() => {
                (seconds + offset).min(clip.latest_seconds + LONGEST_REST_SECONDS)
            }
            Some(offset) => seconds + offset,
        };
        if self.offset_seconds.is_none() || onset_seconds >= clip.latest_seconds + PAUSE_SECONDS {
            let now = (!self.is_bounce).then(|| chrono::Utc::now().timestamp());
            clip.record_date(onset_seconds, now);
        }
        let Strike { key, played, time } = strike;
        let is_predicted = |last: &Anchor| last.time.predicts(&time, onset_seconds - last.seconds);
        if !clip.anchors.last().is_some_and(is_predicted) {
            // The anchor lies before its note, which then keeps it if it is moved or transcribed again.
            let previous = clip.notes.last().map_or(0.0, |last| last.onset_seconds);
            let previous = clip.anchors.last().map_or(previous, |last| last.seconds.max(previous));
            let lead = (0.5 * (onset_seconds - previous)).clamp(0.0, MARGIN_SECONDS);
            let time = HostTime { quarters: time.quarters_after(-lead), ..time };
            clip.anchors.push(Anchor { seconds: onset_seconds - lead, time });
        }
        let (Key { channel, note }, end_seconds) = (key, onset_seconds + 0.001);
        let value = files::Note { onset_seconds, end_seconds, note, velocity: 0, channel };
        clip.record_note(Note::finished(id, value).as_played(played));
        self.held.insert(key, id);
        self.sounding.insert(key);
        self.last_written = Some(Instant::now());
        *self.offset_seconds.insert(onset_seconds - seconds)
    }

    fn extend(&self, id: Option<u64>, seconds: f64, take: &mut Document) {
        if let Some((id, offset)) = id.zip(self.offset_seconds) {
            take.record(self.is_bounce).extend(id, seconds + offset);
        }
    }
}
