//! Gathers a staff's notes into chords, and tells grace notes and rolled chords from plain ones.

use super::played::Played;
use super::sheet::{Head, Pitch};
use super::timeline::Ticks;

/// A grace note comes at least this long before its main note.
const GRACE_SECONDS: f64 = 0.035;
/// A grace note's key is released at most this long after its main note is struck.
const GRACE_OVERLAP_SECONDS: f64 = 0.05;
/// A rising chord of three notes or more is marked as rolled if it is spread over this time.
const ROLL_SECONDS: f64 = 0.09;

/// A note with its written position and pitch.
#[derive(Clone, Copy)]
pub struct Placed<'a> {
    pub played: &'a Played,
    pub position: Ticks,
    pub pitch: Pitch,
}

impl Placed<'_> {
    pub fn key(&self) -> u8 {
        self.played.note.note
    }

    pub fn head(&self) -> Head {
        Head { pitch: self.pitch, shows_accidental: false, has_trill: self.played.is_trill() }
    }
}

/// The notes of one staff that are written at one position.
pub struct Chord<'a> {
    pub position: Ticks,
    /// At least one note, from the lowest. No key occurs twice.
    pub notes: Vec<Placed<'a>>,
    /// The grace notes, in the order of playing.
    pub graces: Vec<Placed<'a>>,
    pub is_rolled: bool,
}

/// Returns the chords of a staff whose notes are in order of onset.
pub fn chords<'a>(staff: &[Placed<'a>]) -> Vec<Chord<'a>> {
    staff.chunk_by(|a, b| a.position == b.position).map(chord).collect()
}

fn chord<'a>(together: &[Placed<'a>]) -> Chord<'a> {
    let (mut notes, mut graces) = (Vec::<Placed>::new(), Vec::new());
    for placed in together.iter().rev() {
        let is_grace = notes.iter().any(|main| leads_to(placed, main));
        if is_grace { &mut graces } else { &mut notes }.push(*placed);
    }
    graces.reverse();
    notes.reverse();
    let onset = |placed: &Placed| placed.played.note.onset_seconds;
    let is_rolled = notes.len() >= 3
        && notes.is_sorted_by_key(Placed::key)
        && onset(&notes[notes.len() - 1]) - onset(&notes[0]) > ROLL_SECONDS;
    notes.sort_by_key(Placed::key);
    Chord { position: together[0].position, notes, graces, is_rolled }
}

/// Returns whether a note is a grace note to a later one that is written at the same position.
fn leads_to(early: &Placed, main: &Placed) -> bool {
    let (early, main) = (early.played.note, main.played.note);
    let is_ahead = main.onset_seconds - early.onset_seconds > GRACE_SECONDS;
    let is_released = early.end_seconds < main.onset_seconds + GRACE_OVERLAP_SECONDS;
    match early.note.abs_diff(main.note) {
        0 => true,
        1..=2 => is_ahead,
        _ => is_ahead && is_released && main.end_seconds - early.end_seconds > 2.0 * GRACE_SECONDS,
    }
}
