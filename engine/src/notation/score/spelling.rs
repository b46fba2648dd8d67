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
const MODULATION_COST: f64 = 7.0;
const DOUBLE_ACCIDENTAL_COST: f64 = 1.0;
/// A note that rises by a semitone leans to its sharp spelling by this cost, and one that falls
/// leans to its flat spelling.
const LEADING_COST: f64 = 1.5;
/// A note leads to a neighbour that is struck at most this long after its own release.
const LEADING_SECONDS: f64 = 0.4;

#[derive(Clone, Copy)]
struct LocalKey {
    tonic: i32,
    costs: &'static [f64; 21],
    distance_cost: f64,
}

impl LocalKey {
    /// Returns the cheapest spelling of a MIDI note and its cost. `direction` is 1 if the note
    /// rises by a semitone, -1 if it falls by one, and otherwise 0.
    fn spell(&self, note: u8, direction: f64) -> (i32, f64) {
        let natural = (7 * i32::from(note)) % 12;
        let priced =
            [natural - 24, natural - 12, natural, natural + 12].into_iter().filter_map(|fifths| {
                let accidentals = (fifths + 1).div_euclid(7).abs();
                let degree = fifths - self.tonic;
                let listed = usize::try_from(degree - FLATTEST_DEGREE)
                    .ok()
                    .and_then(|at| self.costs.get(at));
                let cost = listed.copied().unwrap_or(f64::from(degree.abs()) + 4.0)
                    + DOUBLE_ACCIDENTAL_COST * f64::from(accidentals == 2);
                let leaning = LEADING_COST * direction * f64::from(fifths) / 12.0;
                let has_octave = Pitch::new(note, fifths).octave >= 0;
                (accidentals <= 2 && has_octave).then_some((cost - leaning, fifths, cost))
            });
        let best = priced.min_by(|a, b| a.0.total_cmp(&b.0));
        best.map_or((natural, 0.0), |(_, fifths, cost)| (fifths, cost + self.distance_cost))
    }
}

/// Returns the written pitch of each note. The notes must be in order of onset.
pub fn spell(notes: &[Played], key: Key) -> Vec<Pitch> {
    let local_keys: Vec<_> = (-FURTHEST_KEY_FIFTHS..=FURTHEST_KEY_FIFTHS)
        .flat_map(|distance| {
            let major_tonic = i32::from(key.fifths()) + distance;
            let distance_cost = KEY_DISTANCE_COST * f64::from(distance.abs());
            [(major_tonic, &MAJOR_COSTS), (major_tonic + 3, &MINOR_COSTS)]
                .map(|(tonic, costs)| LocalKey { tonic, costs, distance_cost })
        })
        .collect();
    let costs_by_class: Vec<Vec<_>> = (60..72)
        .map(|note| local_keys.iter().map(|local| local.spell(note, 0.0).1).collect())
        .collect();
    let costs =
        notes.iter().map(|played| costs_by_class[usize::from(played.note.note % 12)].clone());
    let labelled = notes.iter().zip(steady_labels(costs, MODULATION_COST)).zip(directions(notes));
    labelled
        .map(|((Played { note, .. }, label), direction)| {
            Pitch::new(note.note, local_keys[label].spell(note.note, direction).0)
        })
        .collect()
}

/// Returns 1 for each note that leads up by a semitone, -1 if it leads down, and otherwise 0.
fn directions(notes: &[Played]) -> Vec<f64> {
    let (mut next_onsets, mut directions) = ([f64::INFINITY; 130], vec![0.0; notes.len()]);
    for (Played { note, .. }, direction) in notes.iter().zip(&mut directions).rev() {
        let at = usize::from(note.note) + 1;
        let (below, above) = (next_onsets[at - 1], next_onsets[at + 1]);
        if below.min(above) < note.end_seconds + LEADING_SECONDS {
            *direction = if above < below { 1.0 } else { -1.0 };
        }
        next_onsets[at] = note.onset_seconds;
    }
    directions
}
