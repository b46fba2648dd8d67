//! A stretch of playing: its notes, its pedal, and where it lay in the host's song.

use std::path::PathBuf;
use std::sync::Arc;

use overhear_engine::files::Replay;
use overhear_engine::files::{Grid, Tempo};
use overhear_engine::{Mistuning, Settings};

use super::grid::Anchor;
use super::note::{Note, Press};
use super::sound::Sound;

/// Old notes go only when there are more than this many, and they are older than `KEPT_SECONDS`.
pub(super) const KEPT_NOTES: usize = 50_000;
pub(super) const KEPT_SECONDS: f64 = 30.0 * 60.0;

/// What the engine has found out about the piano, for advice on the settings.
#[derive(Clone, Copy, Default)]
pub struct Measures {
    pub mistuning: Option<Mistuning>,
    pub suggested_velocity_gain_db: Option<f32>,
}

/// The file that a clip came from. Only its name is saved with the project.
#[derive(Clone, Default)]
pub struct Recording {
    pub name: String,
    pub sound: Option<Arc<Sound>>,
    /// `None` for a MIDI file, and once the project has been opened again.
    pub origin: Option<Origin>,
}

/// How a recording was transcribed, so that it can be again.
#[derive(Clone)]
pub struct Origin {
    pub path: PathBuf,
    pub settings: Settings,
    pub replay: Option<Arc<Replay>>,
    pub measures: Measures,
}

/// A tempo that the user has set, which takes the place of the host's.
#[derive(Clone, Copy, PartialEq)]
pub struct OwnTempo {
    pub tempo: Tempo,
    /// A time of the clip that lies on a bar line.
    pub downbeat_seconds: f64,
}

/// How a clip is fitted to bars. It changes none of the played times.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Rhythm {
    pub tempo: Option<OwnTempo>,
    /// The grid and the strength, from 0 to 1.
    pub quantize: Option<(Grid, f64)>,
}

#[derive(Clone, Default)]
pub struct Clip {
    /// By onset.
    pub notes: Vec<Note>,
    /// By the time of going down.
    pub pedal: Vec<Press>,
    /// By time. Empty for an opened recording, whose times are its own.
    pub anchors: Vec<Anchor>,
    pub rhythm: Rhythm,
    pub recording: Option<Recording>,
    /// The latest time that it has reached, even with a note that is now deleted.
    pub(super) latest_seconds: f64,
    /// Tells clips apart within a document. A clip that is emptied gets a new one.
    pub(super) serial: u64,
    /// Whether it has been played into or edited since the journal last copied it.
    pub(super) needs_journal: bool,
    /// The edits that have been made to it, less those that were undone.
    pub(super) edits: u32,
}

impl Clip {
    /// From the first onset to the end of the last note or press. A recording starts at zero.
    pub fn span_seconds(&self) -> (f64, f64) {
        let first = self.notes.first().filter(|_| !self.anchors.is_empty());
        let start = first.map_or(0.0, |first| first.onset_seconds);
        let ends = self.notes.iter().map(|note| note.end_seconds);
        (start, ends.chain(self.pedal.iter().map(|press| press.up_seconds)).fold(start, f64::max))
    }

    pub fn origin(&self) -> Option<&Origin> {
        self.recording.as_ref()?.origin.as_ref()
    }

    pub fn is_blank(&self) -> bool {
        self.notes.is_empty() && self.recording.is_none()
    }

    /// Restores the order, and `latest_seconds`, after notes or presses were added.
    pub(super) fn tidy(&mut self) {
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
        // A tenth more is let in, so that the notes are not all moved up for every new one.
        if self.notes.len() > KEPT_NOTES + KEPT_NOTES / 10 {
            let too_old = note.onset_seconds - KEPT_SECONDS;
            let old = self.notes.partition_point(|old| old.end_seconds < too_old);
            self.notes.drain(..old.min(self.notes.len() - KEPT_NOTES));
            let start = self.notes[0].onset_seconds;
            let needed = self.anchors.partition_point(|anchor| anchor.seconds <= start);
            self.anchors.drain(..needed.saturating_sub(1));
            self.pedal.drain(..self.pedal.partition_point(|press| press.up_seconds < start));
        }
    }

    pub(super) fn record_press(&mut self, press: Press) {
        let place = self.pedal.partition_point(|other| other.down_seconds <= press.down_seconds);
        self.pedal.insert(place, press);
    }

    /// Moves the end of a note or press that is still down, unless it has been deleted.
    pub(super) fn extend(&mut self, id: u64, seconds: f64) {
        /// What is still down is among the newest, so the search need not cover a long take.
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
