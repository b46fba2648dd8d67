//! Chooses each note's letter and accidental, from the local key and from where the note leads.
//!
//! Spellings are places on the line of fifths, where C is 0, G is 1 and F is -1. The local key
//! follows the modulations, and stays near the key signature unless the notes insist.

use super::beam_search::steady_labels;
use super::played::Played;
use super::sheet::Pitch;
use crate::notation::key::Key;

/// The place of the first entry of the two tables below, in fifths above the tonic.
const FLATTEST_DEGREE: i32 = -8;
/// How rare each degree is in a major key, as a negative logarithm. The tonic is the ninth entry.
const MAJOR_COSTS: [f64; 21] = [
    11.0, 10.0, 8.0, 6.5, 5.0, 5.0, 4.5, 2.3, 1.7, 1.6, 2.1, 2.4, 2.0, 2.3, 4.0, 4.8, 5.0, 5.3,
    6.5, 9.0, 11.0,
];
const MINOR_COSTS: [f64; 21] = [
    10.0, 9.0, 7.0, 4.5, 2.4, 2.0, 3.2, 2.3, 1.6, 1.6, 2.2, 3.9, 4.2, 2.7, 4.3, 6.5, 7.5, 9.0,
    10.0, 11.0, 12.0,
];
/// A local key's signature is at most this many fifths from the written one.
const FURTHEST_KEY_FIFTHS: i32 = 7;
/// The cost for each note of each fifth between the local key and the key signature.
const KEY_DISTANCE_COST: f64 = 0.04;
/// The cost for each note of a local key that is minor where the written one is major, or the reverse.
const OTHER_MODE_COST: f64 = 0.12;
const MODULATION_COST: f64 = 7.0;
const DOUBLE_ACCIDENTAL_COST: f64 = 1.0;
/// A degree beyond the tables costs this much more than its number of fifths from the tonic.
const UNLISTED_COST: f64 = 4.0;
/// The cost of a chromatic note that leads to a note of the same letter, such as G sharp to G.
const SAME_LETTER_COST: f64 = 1.5;
/// A note leads to a neighbour that is struck at most this long after its own release.
const LEADING_SECONDS: f64 = 0.4;

#[derive(Clone, Copy)]
struct LocalKey {
    signature: i32,
    tonic: i32,
    costs: &'static [f64; 21],
    distance_cost: f64,
}

impl LocalKey {
    /// Returns the spellings of a MIDI note that have at most two accidentals, with their costs.
    fn spellings(&self, note: i32) -> impl Iterator<Item = (i32, f64)> {
        let places = [-24, -12, 0, 12].map(|shift| 7 * note % 12 + shift);
        places.into_iter().filter_map(|fifths| {
            let (accidentals, degree) = ((fifths + 1).div_euclid(7).abs(), fifths - self.tonic);
            let listed = usize::try_from(degree - FLATTEST_DEGREE).ok();
            let rarity = listed.and_then(|at| self.costs.get(at).copied());
            let cost = rarity.unwrap_or(f64::from(degree.abs()) + UNLISTED_COST)
                + DOUBLE_ACCIDENTAL_COST * f64::from(accidentals == 2);
            (accidentals <= 2).then_some((fifths, cost + self.distance_cost))
        })
    }

    /// Returns the cheapest spelling of a MIDI note and its cost. The note leads to the one that is
    /// `step` semitones away, which is 1, -1, or 0 for none.
    fn spell(&self, note: i32, step: i32) -> (i32, f64) {
        let (next, _) = cheapest(self.spellings(note + step));
        cheapest(self.spellings(note).map(|(fifths, cost)| {
            let is_chromatic = !(-1..=5).contains(&(fifths - self.signature));
            let keeps_letter = step != 0 && (fifths - next) % 7 == 0;
            (fifths, cost + SAME_LETTER_COST * f64::from(is_chromatic && keeps_letter))
        }))
    }
}

fn cheapest(spellings: impl Iterator<Item = (i32, f64)>) -> (i32, f64) {
    spellings.min_by(|a, b| a.1.total_cmp(&b.1)).expect("every key has a plain name")
}

/// Returns the written pitch of each note. The notes must be in order of onset.
pub fn spell(notes: &[Played], key: Key) -> Vec<Pitch> {
    let local_keys: Vec<_> = (-FURTHEST_KEY_FIFTHS..=FURTHEST_KEY_FIFTHS)
        .flat_map(|distance| {
            let signature = i32::from(key.fifths()) + distance;
            let distance_cost = KEY_DISTANCE_COST * f64::from(distance.abs());
            [false, true].map(|is_minor| LocalKey {
                signature,
                tonic: signature + if is_minor { 3 } else { 0 },
                costs: if is_minor { &MINOR_COSTS } else { &MAJOR_COSTS },
                distance_cost: distance_cost
                    + OTHER_MODE_COST * f64::from(is_minor != key.is_minor()),
            })
        })
        .collect();
    // The table has a row for each pitch class and each step, with an entry for each local key.
    let table: Vec<Vec<_>> = (60..72)
        .flat_map(|note| [-1, 0, 1].map(|step| (note, step)))
        .map(|(note, step)| local_keys.iter().map(|local| local.spell(note, step)).collect())
        .collect();
    let rows: Vec<_> = (notes.iter().zip(steps(notes)))
        .map(|(played, step)| &table[(i32::from(played.note.note % 12) * 3 + step + 1) as usize])
        .collect();
    let costs = rows.iter().map(|row| row.iter().map(|(_, cost)| *cost).collect());
    let labels = steady_labels(costs, MODULATION_COST);
    let spellings = rows.iter().zip(labels).map(|(row, label)| row[label].0);
    notes.iter().zip(spellings).map(|(played, fifths)| pitch(played.note.note, fifths)).collect()
}

/// There is no octave below C0, so a B sharp there is written as the C.
fn pitch(note: u8, fifths: i32) -> Pitch {
    let pitch = Pitch::new(note, fifths);
    if pitch.octave < 0 { Pitch::new(note, fifths - 12) } else { pitch }
}

/// Returns 1 for each note that leads up by a semitone, -1 if it leads down, and otherwise 0.
fn steps(notes: &[Played]) -> Vec<i32> {
    let (mut next_onsets, mut steps) = ([f64::INFINITY; 130], vec![0; notes.len()]);
    for (Played { note, .. }, step) in notes.iter().zip(&mut steps).rev() {
        let at = usize::from(note.note) + 1;
        let (below, above) = (next_onsets[at - 1], next_onsets[at + 1]);
        if below.min(above) < note.end_seconds + LEADING_SECONDS {
            *step = if above < below { 1 } else { -1 };
        }
        next_onsets[at] = note.onset_seconds;
    }
    steps
}
