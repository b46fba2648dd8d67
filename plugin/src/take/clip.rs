//! A recorded performance: its notes, its pedal presses and its position in the host's song.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use overhear_engine::files::Replay;
use overhear_engine::files::{Grid, Performance, Tempo};
use overhear_engine::{Mistuning, Settings};
use serde::{Deserialize, Serialize};

use super::findings::{Findings, FoundBars, FoundHands};
use super::grid::Anchor;
use super::markers::Markers;
use super::note::{Note, Press};
use super::sound::Sound;

/// Notes are dropped only beyond this count, and only if older than `KEPT_SECONDS`.
pub(super) const KEPT_NOTES: usize = 100_000;
pub(super) const KEPT_SECONDS: f64 = 30.0 * 60.0;

/// The engine's measurements of the piano, from which the editor suggests settings.
#[derive(Clone, Copy, Default)]
pub struct Measures {
    pub mistuning: Option<Mistuning>,
    pub suggested_velocity_gain_db: Option<f32>,
    /// The softest and the loudest played velocity, without the gain.
    pub velocity_range: Option<(f32, f32)>,
}

/// The file that a clip came from.
#[derive(Clone, Default)]
pub struct Recording {
    pub name: String,
    /// This is `None` for a MIDI file, and in a take of version 1 or 2.
    pub file: Option<AudioFile>,
    /// This is `None` for a MIDI file, and in a reopened project until the file has been found.
    pub origin: Option<Origin>,
}

/// Where a recording was, and the length by which it is recognised.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct AudioFile {
    pub path: PathBuf,
    pub seconds: f64,
}

/// The settings of a transcription, kept so that it can be repeated.
#[derive(Clone)]
pub struct Origin {
    pub settings: Settings,
    pub replay: Option<Arc<Replay>>,
    pub measures: Measures,
}

/// A tempo set by the user, which overrides the host's.
#[derive(Clone, Copy, PartialEq)]
pub struct OwnTempo {
    pub tempo: Tempo,
    /// The time of any bar line in the clip.
    pub downbeat_seconds: f64,
}

/// How a clip is fitted to bars. It changes none of the played times.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Rhythm {
    pub tempo: Option<OwnTempo>,
    /// The grid and the strength, from 0 to 1.
    pub quantize: Option<(Grid, f64)>,
}

/// A change to the notes in a range of time.
#[derive(Clone)]
pub(super) struct Change {
    pub seconds: Range<f64>,
    /// Whether the user edited the notes. Otherwise they were transcribed again.
    pub is_by_hand: bool,
}

#[derive(Clone, Default)]
pub struct Clip {
    /// Sorted by onset.
    pub notes: Vec<Note>,
    /// Sorted by `down_seconds`.
    pub pedal: Vec<Press>,
    /// Sorted by time. An opened recording has none, since it is not tied to the host's transport.
    pub anchors: Vec<Anchor>,
    pub rhythm: Rhythm,
    pub markers: Markers,
    pub found_bars: Findings<FoundBars>,
    pub found_hands: Findings<FoundHands>,
    /// Each entry has a time in the clip, and the same moment in seconds since 1970, or `None` in a
    /// bounce. They are sorted by the first.
    pub dates: Vec<(f64, Option<i64>)>,
    pub sound: Sound,
    pub recording: Option<Recording>,
    /// The latest time that the clip has reached, including notes that were since deleted.
    pub(super) latest_seconds: f64,
    /// Identifies the clip within a document. A clip that is emptied gets a new serial.
    pub(super) serial: u64,
    /// Whether the clip has been recorded into or edited since the journal last copied it.
    pub(super) needs_journal: bool,
    /// The changes to the notes in order, without those that were undone.
    pub(super) changes: Vec<Change>,
}

impl Clip {
    /// Returns a clip of finished notes. A `Document` assigns the IDs later.
    pub fn of(performance: Performance) -> Self {
        let notes = performance.notes.into_iter().map(|value| Note::finished(0, value)).collect();
        let presses = performance.pedal.into_iter().flatten();
        Self {
            notes,
            pedal: presses.map(|value| Press { id: 0, value }).collect(),
            ..Self::default()
        }
    }

    /// Returns the first onset and the end of the last note or press. A recording starts at zero.
    pub fn span_seconds(&self) -> (f64, f64) {
        let first = self.notes.first().filter(|_| !self.anchors.is_empty());
        let start = first.map_or(0.0, |first| first.onset_seconds);
        let ends = self.notes.iter().map(|note| note.end_seconds);
        (start, ends.chain(self.pedal.iter().map(|press| press.up_seconds)).fold(start, f64::max))
    }

    pub fn origin(&self) -> Option<&Origin> {
        self.recording.as_ref()?.origin.as_ref()
    }

    pub fn file(&self) -> Option<&AudioFile> {
        self.recording.as_ref()?.file.as_ref()
    }

    /// Returns when this time of the clip was played, in seconds since 1970.
    pub fn date_at(&self, seconds: f64) -> Option<i64> {
        // A passage's first note may have moved a little since its date was recorded.
        let count = self.dates.partition_point(|(from, _)| *from <= seconds + 0.5);
        let (from, date) = self.dates[..count].last()?;
        Some(date.as_ref()?.saturating_add((seconds - from) as i64))
    }

    /// Returns whether the user has edited notes in this range since all of it was last transcribed.
    pub fn is_edited_in(&self, seconds: &Range<f64>) -> bool {
        let decides = |Change { seconds: changed, is_by_hand }: &&Change| match is_by_hand {
            true => changed.start < seconds.end && seconds.start < changed.end,
            false => changed.start <= seconds.start + 1.0 && seconds.end <= changed.end + 1.0,
        };
        self.changes.iter().rfind(decides).is_some_and(|change| change.is_by_hand)
    }

    /// Takes the user's bars and markers from `old`, an earlier transcription of the same recording.
    pub fn keep_layout_of(&mut self, old: &Self) {
        (self.rhythm, self.markers) = (old.rhythm, old.markers.clone());
        self.found_bars = old.found_bars.clone();
    }

    pub fn is_blank(&self) -> bool {
        self.notes.is_empty() && self.recording.is_none()
    }

    /// Sorts the notes and presses, and updates `latest_seconds`. Call it after adding any.
    pub(super) fn sort(&mut self) {
        self.notes
            .sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds).then(a.id.cmp(&b.id)));
        self.pedal.sort_by(|a, b| a.down_seconds.total_cmp(&b.down_seconds));
        let last_anchor = self.anchors.last().map_or(0.0, |anchor| anchor.seconds);
        self.latest_seconds = self.latest_seconds.max(self.span_seconds().1).max(last_anchor);
    }

    /// Adds a note that was played, and drops the oldest if there are too many.
    pub(super) fn record_note(&mut self, note: Note) {
        let place = self.notes.partition_point(|other| other.onset_seconds <= note.onset_seconds);
        self.notes.insert(place, note);
        self.latest_seconds = self.latest_seconds.max(note.end_seconds);
        // Allow 10% extra, so that the vector is not shifted for every new note.
        if self.notes.len() > KEPT_NOTES + KEPT_NOTES / 10 {
            let too_old = note.onset_seconds - KEPT_SECONDS;
            let old = self.notes.partition_point(|old| old.end_seconds < too_old);
            self.notes.drain(..old.min(self.notes.len() - KEPT_NOTES));
            let start = self.notes[0].onset_seconds;
            let needed = self.anchors.partition_point(|anchor| anchor.seconds <= start);
            self.anchors.drain(..needed.saturating_sub(1));
            self.pedal.drain(..self.pedal.partition_point(|press| press.up_seconds < start));
            let needed = self.dates.partition_point(|(seconds, _)| *seconds <= start);
            self.dates.drain(..needed.saturating_sub(1));
        }
    }

    pub(super) fn record_date(&mut self, seconds: f64, date: Option<i64>) {
        if date.is_some() || self.dates.last().is_some_and(|(_, last)| last.is_some()) {
            self.dates.push((seconds, date));
        }
    }

    pub(super) fn record_press(&mut self, press: Press) {
        let place = self.pedal.partition_point(|other| other.down_seconds <= press.down_seconds);
        self.pedal.insert(place, press);
    }

    /// Moves the end of a note or press that is still down, unless it has been deleted.
    pub(super) fn extend(&mut self, id: u64, seconds: f64) {
        /// A held note or press is among the newest, so the search need not cover a long take.
        const NEWEST: usize = 2_000;
        let notes = self.notes.iter_mut().rev().take(NEWEST);
        let notes = notes.map(|note| (note.id, note.onset_seconds, &mut note.end_seconds));
        let presses = self.pedal.iter_mut().rev().take(NEWEST);
        let presses = presses.map(|press| (press.id, press.down_seconds, &mut press.up_seconds));
        if let Some((_, start, end)) = notes.chain(presses).find(|(other, ..)| *other == id) {
            *end = seconds.max(start + 0.001);
            self.latest_seconds = self.latest_seconds.max(*end);
        }
    }
}
