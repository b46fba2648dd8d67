//! Groups notes that were struck together, and weighs whether a later strike joins their chord.

use super::played::Played;

// The numbers below were tuned together with those of `rhythm`.

/// Onsets within this time of the first are always written together.
const STRIKE_SECONDS: f64 = 0.02;
/// The cost of each second between two strikes of one chord.
const SPREAD_COST: f64 = 80.0;
/// That cost shrinks by this power of how much longer the way to the following strike is, since
/// an ornament leads to a longer note, and a run does not.
const ORNAMENT_POWER: f64 = 0.2;
/// The cost of a chord in which one note must be a grace note to another.
const GRACE_COST: f64 = 2.2;
/// The cost of a chord of which one note was released before another was struck.
const DETACHED_COST: f64 = 0.5;
/// The cost of writing a strike apart from one that came just before and is held on with it.
const PARTING_COST: f64 = 1.1;
const PARTING_SECONDS: f64 = 0.11;

/// Notes that were struck together.
pub struct Strike {
    pub note_count: usize,
    /// The mean of the onsets.
    pub seconds: f64,
    /// The cost of writing this strike in one chord with the strike before, and not after it.
    pub joining_cost: f64,
}

/// The notes must be in order of onset.
pub fn strikes(mut notes: &[Played]) -> Vec<Strike> {
    let (mut strikes, mut before) = (Vec::new(), None);
    while let Some(first) = notes.first() {
        let is_with_first =
            |other: &&Played| other.note.onset_seconds - first.note.onset_seconds < STRIKE_SECONDS;
        let struck;
        (struck, notes) = notes.split_at(notes.iter().take_while(is_with_first).count());
        let onsets = struck.iter().map(|played| played.note.onset_seconds);
        strikes.push(Strike {
            note_count: struck.len(),
            seconds: onsets.sum::<f64>() / struck.len() as f64,
            joining_cost: before
                .replace(struck)
                .map_or(0.0, |before| joining_cost(before, struck, notes.first())),
        });
    }
    strikes
}

fn joining_cost(before: &[Played], after: &[Played], following: Option<&Played>) -> f64 {
    let (last, next) = (before[before.len() - 1].note, after[0].note);
    let gap_seconds = next.onset_seconds - last.onset_seconds;
    let has_neighbour = before.iter().any(|played| played.note.note.abs_diff(next.note) <= 2);
    let overlap_seconds = last.end_seconds.min(next.end_seconds) - next.onset_seconds;
    let is_held = overlap_seconds > gap_seconds.max(PARTING_SECONDS) && !has_neighbour;
    let following_seconds = following.map_or(next.end_seconds, |played| played.note.onset_seconds);
    let lengthening = ((following_seconds - next.onset_seconds) / gap_seconds).max(1.0);
    SPREAD_COST * gap_seconds / lengthening.powf(ORNAMENT_POWER)
        + GRACE_COST * f64::from(has_neighbour)
        + DETACHED_COST * f64::from(overlap_seconds < STRIKE_SECONDS)
        - PARTING_COST * f64::from(is_held)
}
