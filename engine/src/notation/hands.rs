//! Gives each note to the left hand or the right, by a beam search that follows both hands.
//!
//! Notes that are struck together are cut in two by pitch. A cut costs what it asks of each hand:
//! to move, to stretch, to strike at speed, and to leave its side of the keyboard.

use super::performance::{Hand, Note};

const BEAM_WIDTH: usize = 16;

// The numbers below were tuned on the start of every fourth piece from piano-midi.de, with its
// timing disturbed. The benchmark leaves those pieces out.

/// Long enough for a spread chord, or for a few notes of a quick run.
const CHORD_SECONDS: f64 = 0.14;
/// How far a hand's position moves to each chord that it plays.
const FOLLOWING: f32 = 0.5;
/// A hand reaches this many semitones each way from its position at no cost.
const REACH: f32 = 2.0;
const MOVE_COST: f32 = 0.16;
/// A leap from the last chord costs more the sooner it comes, by this time constant.
const LEAP_SECONDS: f32 = 0.2;
const LEAP_COST: f32 = 0.2;
/// In semitones.
const WIDEST_SPAN: f32 = 12.0;
const STRETCH_COST: f32 = 1.0;
/// For stretching from a key that is still down, which the pedal or a transcription may overstate.
const HELD_STRETCH_COST: f32 = 0.5;
/// Times the square of a chord's notes beyond its first.
const FINGER_COST: f32 = 0.6;
/// For each semitone that a hand plays beyond the other's position.
const CROSSING_COST: f32 = 0.2;
/// For each semitone that a hand plays on the other's side of `MIDDLE`.
const SIDE_COST: f32 = 0.01;
const MIDDLE: f32 = 62.0;
/// For a hand that joins in after a rest, since a run mostly stays in one hand.
const ENTRY_COST: f32 = 0.2;
/// A hand that rests drifts back to its own side, by this time constant.
const RETURN_SECONDS: f32 = 8.0;
const HOME_DISTANCE: f32 = 10.0;
/// A key that comes up this soon after the next strike is only legato.
const LEGATO_SECONDS: f64 = 0.1;

impl Hand {
    /// Towards its own end of the keyboard.
    fn outwards(self) -> f32 {
        match self {
            Self::Left => -1.0,
            Self::Right => 1.0,
        }
    }
}

/// Pitches are MIDI notes.
#[derive(Clone, Copy)]
struct HandState {
    hand: Hand,
    position: f32,
    last_pitch: f32,
    last_seconds: f64,
    /// Its lowest and highest keys that may still be down, each with when it comes up.
    held: [(f32, f64); 2],
}

impl HandState {
    fn new(hand: Hand) -> Self {
        let position = MIDDLE + hand.outwards() * HOME_DISTANCE;
        let long_ago = f64::NEG_INFINITY;
        Self {
            hand,
            position,
            last_pitch: position,
            last_seconds: long_ago,
            held: [(position, long_ago); 2],
        }
    }

    fn position_at(&self, seconds: f64) -> f32 {
        let home = Self::new(self.hand).position;
        home + (self.position - home)
            * (((self.last_seconds - seconds) as f32) / RETURN_SECONDS).exp()
    }

    /// Returns the cost. `notes` rise in pitch.
    fn play(&mut self, notes: &[&Note], seconds: f64, other: &Self) -> f32 {
        let (Some(lowest), Some(highest)) = (notes.first(), notes.last()) else { return 0.0 };
        let struck = [lowest, highest].map(|note| (f32::from(note.note), note.end_seconds));
        let [(low, _), (high, _)] = struck;
        let (centre, position, outwards) =
            ((low + high) / 2.0, self.position_at(seconds), self.hand.outwards());
        let inner = if self.hand == Hand::Left { high } else { low };
        let mut held = struck;
        for key in self.held.into_iter().filter(|(_, up)| *up > seconds + LEGATO_SECONDS) {
            held = [
                if key.0 < held[0].0 { key } else { held[0] },
                if key.0 > held[1].0 { key } else { held[1] },
            ];
        }
        let haste = (((self.last_seconds - seconds) as f32) / LEAP_SECONDS).exp();
        let beyond = |value: f32, limit: f32| (value - limit).max(0.0);
        let cost = MOVE_COST * beyond((centre - position).abs(), REACH)
            + LEAP_COST * haste * beyond((centre - self.last_pitch).abs(), REACH)
            + STRETCH_COST * beyond(high - low, WIDEST_SPAN)
            + HELD_STRETCH_COST * beyond(held[1].0 - held[0].0, WIDEST_SPAN).min(WIDEST_SPAN)
            + FINGER_COST * ((notes.len() - 1) as f32).powi(2)
            + CROSSING_COST * beyond(outwards * other.position_at(seconds), outwards * inner)
            + SIDE_COST * outwards * (MIDDLE - centre) * notes.len() as f32
            + if other.last_seconds > self.last_seconds { ENTRY_COST } else { 0.0 };
        self.position = position + FOLLOWING * (centre - position);
        (self.last_pitch, self.last_seconds, self.held) = (centre, seconds, held);
        cost
    }
}

#[derive(Clone, Copy)]
struct Hypothesis {
    cost: f32,
    left: HandState,
    right: HandState,
}

/// How a hypothesis came about: its parent's rank, and how many notes went to the left hand.
type Step = (u8, u32);

/// One hand for each note, in the notes' order. It works best on notes that end with their keys.
/// Hands that cross within a chord are not found.
pub fn split_hands(notes: &[Note]) -> Vec<Hand> {
    let chords = chords(notes);
    let [left, right] = [Hand::Left, Hand::Right].map(HandState::new);
    let (mut beam, mut steps) = (vec![Hypothesis { cost: 0.0, left, right }], Vec::new());
    for chord in &chords {
        let chord: Vec<_> = chord.iter().map(|index| &notes[*index]).collect();
        let taken: Vec<Step>;
        (beam, taken) = best_successors(&beam, &chord).into_iter().unzip();
        steps.push(taken);
    }
    let (mut hands, mut rank) = (vec![Hand::Right; notes.len()], 0);
    for (chord, taken) in chords.iter().zip(&steps).rev() {
        let (parent, cut) = taken[rank];
        chord[..cut as usize].iter().for_each(|index| hands[*index] = Hand::Left);
        rank = parent.into();
    }
    hands
}

/// The indices of notes that are struck together, each chord from its lowest note up.
fn chords(notes: &[Note]) -> Vec<Vec<usize>> {
    let mut by_onset: Vec<_> = (0..notes.len()).collect();
    by_onset.sort_by(|a, b| notes[*a].onset_seconds.total_cmp(&notes[*b].onset_seconds));
    let mut chords: Vec<Vec<usize>> = Vec::new();
    for index in by_onset {
        match chords.last_mut() {
            Some(chord)
                if notes[index].onset_seconds - notes[chord[0]].onset_seconds < CHORD_SECONDS =>
            {
                chord.push(index)
            }
            _ => chords.push(vec![index]),
        }
    }
    chords.iter_mut().for_each(|chord| chord.sort_by_key(|index| notes[*index].note));
    chords
}

/// Cheapest first.
fn best_successors(beam: &[Hypothesis], chord: &[&Note]) -> Vec<(Hypothesis, Step)> {
    let (seconds, mut successors) = (chord[0].onset_seconds, Vec::new());
    for (rank, parent) in beam.iter().enumerate() {
        for cut in 0..=chord.len() {
            // Costs count from the best, so that they stay exact over hours.
            let mut next = Hypothesis { cost: parent.cost - beam[0].cost, ..*parent };
            next.cost += next.left.play(&chord[..cut], seconds, &parent.right);
            next.cost += next.right.play(&chord[cut..], seconds, &parent.left);
            successors.push((next, (rank as u8, cut as u32)));
        }
    }
    successors.sort_by(|(a, _), (b, _)| a.cost.total_cmp(&b.cost));
    // Hypotheses that have the hands in the same places share a future, so only the best is kept.
    let mut seen = std::collections::HashSet::new();
    let places = |state: &HandState| (state.position.round() as i32, state.last_seconds.to_bits());
    let is_new =
        |(next, _): &(Hypothesis, Step)| seen.insert([&next.left, &next.right].map(places));
    successors.into_iter().filter(is_new).take(BEAM_WIDTH).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(keys: &[u8], step_seconds: f64) -> Vec<Note> {
        let note = |(index, key): (usize, &u8)| {
            let onset_seconds = index as f64 * step_seconds;
            Note {
                onset_seconds,
                end_seconds: onset_seconds + step_seconds,
                note: *key,
                velocity: 64,
                channel: 1,
            }
        };
        keys.iter().enumerate().map(note).collect()
    }

    fn assert_split(left: Vec<Note>, right: Vec<Note>) {
        let wanted = [vec![Hand::Right; right.len()], vec![Hand::Left; left.len()]].concat();
        assert_eq!(split_hands(&[right, left].concat()), wanted);
    }

    #[test]
    fn an_accompaniment_above_middle_c_is_the_left_hands() {
        let alberti = [60, 67, 64, 67, 60, 67, 64, 67, 62, 67, 65, 67, 60, 67, 64, 67];
        assert_split(line(&alberti, 0.2), line(&[79, 76, 77, 79], 0.8));
    }

    #[test]
    fn a_melody_stays_in_the_right_hand_as_it_falls_below_middle_c() {
        assert_split(
            line(&[36, 38, 36, 31], 0.8),
            line(&[67, 65, 64, 62, 60, 59, 57, 55, 53, 55, 57, 55], 0.2),
        );
    }

    #[test]
    fn no_notes_need_no_hands() {
        assert_eq!(split_hands(&[]), []);
    }
}
