//! Assigns each note to the left or the right hand, with a beam search that tracks both hands.
//!
//! Each chord is split in two by pitch. The cost of a split measures how far each hand must move
//! and stretch, how fast it must leap, how far it leaves its side of the keyboard, and how well its
//! notes continue the voices that it was playing.

use super::performance::{Hand, Note};

const BEAM_WIDTH: usize = 16;

// The numbers below were tuned on the Vienna 4x22 corpus, and on parts of every fourth piece from
// piano-midi.de with its timing disturbed. The benchmark leaves those pieces out.

/// Onsets within this time form one chord. It covers a spread chord, or a few notes of a quick run.
const CHORD_SECONDS: f64 = 0.14;
/// A hand's position moves this share of the way to each chord that it plays.
const TRACKING_SHARE: f32 = 0.5;
/// A hand reaches this many semitones each way from its position at no cost.
const REACH: f32 = 2.0;
const MOVE_COST: f32 = 0.16;
/// The cost of a leap decays with the time since the hand's last chord, with this time constant.
const LEAP_SECONDS: f32 = 0.4;
const LEAP_COST: f32 = 0.13;
const WIDEST_SPAN_SEMITONES: f32 = 12.0;
const STRETCH_COST: f32 = 1.0;
/// The cost of stretching from a held key is lower, since the pedal or a transcription may
/// overstate how long a key is held.
const HELD_STRETCH_COST: f32 = 0.5;
/// This cost is multiplied by the square of the number of a chord's notes beyond its first.
const FINGER_COST: f32 = 0.3;
/// The cost of each semitone that a hand plays beyond the other hand's position.
const CROSSING_COST: f32 = 0.2;
/// The cost of each semitone that a hand plays on the other hand's side of `MIDDLE`.
const SIDE_COST: f32 = 0.01;
const MIDDLE: f32 = 62.0;
/// The cost of playing when the other hand played last, since a run mostly stays in one hand.
const ENTRY_COST: f32 = 0.2;
/// A resting hand drifts back to its own side with this time constant.
const RETURN_SECONDS: f32 = 8.0;
const HOME_DISTANCE: f32 = 10.0;
/// A key that is released this soon after the next strike is played legato, and is not held.
const LEGATO_SECONDS: f64 = 0.1;
/// The cost of each factor of e between the lengths of the notes of one hand's chord.
const UNEVEN_COST: f32 = 1.0;
/// The cost of playing while the hand holds a key, which takes a second voice.
const HOLDING_COST: f32 = 0.4;
/// The cost of a hand's silence while the other plays.
const IDLE_COST: f32 = 0.6;
/// The cost of a chord that has another number of notes than the hand's last.
const TEXTURE_COST: f32 = 0.4;
/// The cost of each semitone beyond a major third between neighbouring notes of one hand's chord.
const GAP_COST: f32 = 0.1;
/// The cost of each key that was not in the hand's last few chords.
const NEW_KEY_COST: f32 = 0.2;
/// The cost of each step of velocity between a chord and the hand's recent ones.
const LOUDNESS_COST: f32 = 0.05;
/// The cost of taking a line over from the other hand between two beats.
const HANDOVER_COST: f32 = 0.5;

impl Hand {
    /// Returns the direction in pitch of this hand's own end of the keyboard.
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
    /// The lowest and highest keys that the hand may still hold, each with its release time.
    held: [(f32, f64); 2],
    /// The keys of the last chords, newest first, with a bit for each MIDI note.
    recent_keys: [u128; 4],
    recent_velocity: Option<f32>,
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
            recent_keys: [0; 4],
            recent_velocity: None,
        }
    }

    fn position_at(&self, seconds: f64) -> f32 {
        let home = Self::new(self.hand).position;
        home + (self.position - home)
            * (((self.last_seconds - seconds) as f32) / RETURN_SECONDS).exp()
    }

    fn is_holding(&self, seconds: f64) -> bool {
        self.held.iter().any(|(_, up)| *up > seconds + LEGATO_SECONDS)
    }

    /// Remembers the keys of `notes`, and returns the cost of reading them as this hand's voices.
    fn continue_voices(&mut self, notes: &[&Note], seconds: f64) -> f32 {
        let lengths =
            notes.iter().map(|note| (note.end_seconds - seconds).max(0.0) + LEGATO_SECONDS);
        let unevenness = lengths.clone().fold(0.0, f64::max) / lengths.fold(f64::MAX, f64::min);
        let gaps =
            notes.array_windows().map(|[low, high]| (high.note - low.note).saturating_sub(4));
        let keys = notes.iter().fold(0u128, |keys, note| keys | 1 << note.note.min(127));
        let new_keys = self.recent_keys.iter().fold(keys, |new, recent| new & !recent);
        let last_count = self.recent_keys[0].count_ones().max(1);
        self.recent_keys.rotate_right(1);
        self.recent_keys[0] = keys;
        let velocity = f32::from(notes.iter().map(|note| note.velocity).max().unwrap_or(0));
        let louder = velocity - self.recent_velocity.unwrap_or(velocity);
        self.recent_velocity = Some(velocity - (1.0 - TRACKING_SHARE) * louder);
        LOUDNESS_COST * louder.abs()
            + UNEVEN_COST * (unevenness as f32).ln()
            + HOLDING_COST * f32::from(self.is_holding(seconds))
            + TEXTURE_COST * f32::from(keys.count_ones() != last_count)
            + GAP_COST * gaps.map(f32::from).sum::<f32>()
            + NEW_KEY_COST * new_keys.count_ones() as f32
    }

    /// Moves the hand to `notes`, which are in rising order of pitch, and returns the cost.
    fn play(&mut self, notes: &[&Note], seconds: f64, other: &Self) -> f32 {
        let (Some(lowest), Some(highest)) = (notes.first(), notes.last()) else {
            return if self.is_holding(seconds) { 0.0 } else { IDLE_COST };
        };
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
        let recency = (((self.last_seconds - seconds) as f32) / LEAP_SECONDS).exp();
        let beyond = |value: f32, limit: f32| (value - limit).max(0.0);
        let cost = self.continue_voices(notes, seconds)
            + MOVE_COST * beyond((centre - position).abs(), REACH)
            + LEAP_COST * recency * beyond((centre - self.last_pitch).abs(), REACH)
            + STRETCH_COST * beyond(high - low, WIDEST_SPAN_SEMITONES)
            + HELD_STRETCH_COST
                * beyond(held[1].0 - held[0].0, WIDEST_SPAN_SEMITONES).min(WIDEST_SPAN_SEMITONES)
            + FINGER_COST * ((notes.len() - 1) as f32).powi(2)
            + CROSSING_COST * beyond(outwards * other.position_at(seconds), outwards * inner)
            + SIDE_COST * outwards * (MIDDLE - centre) * notes.len() as f32
            + if other.last_seconds > self.last_seconds { ENTRY_COST } else { 0.0 };
        self.position = position + TRACKING_SHARE * (centre - position);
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

/// A back-pointer: the rank of a hypothesis's parent, and how many notes went to the left hand.
type Step = (u8, u32);

/// Returns a hand for each note, in the notes' order. It works best on notes that end when their
/// keys are released. It cannot detect hands that cross within a chord.
pub fn split_hands(notes: &[Note]) -> Vec<Hand> {
    split_chords(notes, CHORD_SECONDS, |_| false)
}

/// Works like [`split_hands`] on notes whose onsets are on a grid, so that the chords are known.
/// `is_offbeat` takes a note's index.
pub(super) fn split_written_hands(notes: &[Note], is_offbeat: impl Fn(usize) -> bool) -> Vec<Hand> {
    split_chords(notes, f64::MIN_POSITIVE, is_offbeat)
}

fn split_chords(
    notes: &[Note],
    chord_seconds: f64,
    is_offbeat: impl Fn(usize) -> bool,
) -> Vec<Hand> {
    let chords = chords(notes, chord_seconds);
    let [left, right] = [Hand::Left, Hand::Right].map(HandState::new);
    let (mut beam, mut steps) = (vec![Hypothesis { cost: 0.0, left, right }], Vec::new());
    for chord in &chords {
        let is_offbeat = is_offbeat(chord[0]);
        let chord: Vec<_> = chord.iter().map(|index| &notes[*index]).collect();
        let taken: Vec<Step>;
        (beam, taken) = best_successors(&beam, &chord, is_offbeat).into_iter().unzip();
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

/// Groups the notes' indices into chords, each in rising order of pitch.
fn chords(notes: &[Note], chord_seconds: f64) -> Vec<Vec<usize>> {
    let mut by_onset: Vec<_> = (0..notes.len()).collect();
    by_onset.sort_by(|a, b| notes[*a].onset_seconds.total_cmp(&notes[*b].onset_seconds));
    let mut chords: Vec<Vec<usize>> = Vec::new();
    for index in by_onset {
        match chords.last_mut() {
            Some(chord)
                if notes[index].onset_seconds - notes[chord[0]].onset_seconds < chord_seconds =>
            {
                chord.push(index)
            }
            _ => chords.push(vec![index]),
        }
    }
    chords.iter_mut().for_each(|chord| chord.sort_by_key(|index| notes[*index].note));
    chords
}

/// Returns the next beam, cheapest hypothesis first.
fn best_successors(
    beam: &[Hypothesis],
    chord: &[&Note],
    is_offbeat: bool,
) -> Vec<(Hypothesis, Step)> {
    let (seconds, mut successors) = (chord[0].onset_seconds, Vec::new());
    // The strikes of one key go to one hand, which bounds the work for a chord of any size.
    let parts_a_key =
        |cut: usize| (1..chord.len()).contains(&cut) && chord[cut - 1].note == chord[cut].note;
    let cuts: Vec<_> = (0..=chord.len()).filter(|cut| !parts_a_key(*cut)).collect();
    for (rank, parent) in beam.iter().enumerate() {
        for cut in cuts.iter().copied() {
            // Costs are relative to the best hypothesis, so that they keep their precision over
            // hours.
            let mut next = Hypothesis { cost: parent.cost - beam[0].cost, ..*parent };
            next.cost += next.left.play(&chord[..cut], seconds, &parent.right);
            next.cost += next.right.play(&chord[cut..], seconds, &parent.left);
            let (left_seconds, right_seconds) =
                (parent.left.last_seconds, parent.right.last_seconds);
            let is_handover = cut == 0 && left_seconds > right_seconds
                || cut == chord.len() && right_seconds > left_seconds;
            next.cost += HANDOVER_COST * f32::from(is_offbeat && is_handover);
            successors.push((next, (rank as u8, cut as u32)));
        }
    }
    successors.sort_by(|(a, _), (b, _)| a.cost.total_cmp(&b.cost));
    // Hypotheses with the same hand positions continue alike, so only the cheapest is kept.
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
    fn notes_that_are_held_together_are_one_hands() {
        let held = [line(&[55, 55], 1.6), line(&[64, 64], 1.6)].concat();
        assert_split(held, line(&[67, 69, 71, 72, 67, 69, 71, 72], 0.4));
    }

    #[test]
    fn no_notes_need_no_hands() {
        assert_eq!(split_hands(&[]), []);
    }
}
