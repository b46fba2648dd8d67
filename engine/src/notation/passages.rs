//! Divides playing into passages, at its pauses.

use std::ops::Range;

use super::performance::Note;

/// A silence of this length ends a passage. It is longer than nearly all rests within a piece.
pub const PAUSE_SECONDS: f64 = 3.0;
/// Fewer notes between two pauses are a stray key or a false note, and make no passage.
pub const FEWEST_PASSAGE_NOTES: usize = 4;

/// Returns each passage's range of indices. The notes must be sorted by onset, and each should last
/// as long as it sounds. Stray notes between the passages are in none of the ranges.
pub fn passages(notes: impl IntoIterator<Item = Note>) -> Vec<Range<usize>> {
    let (mut groups, mut silent_from) = (Vec::<Range<usize>>::new(), f64::NEG_INFINITY);
    for (index, note) in notes.into_iter().enumerate() {
        match groups.last_mut() {
            Some(group) if note.onset_seconds < silent_from + PAUSE_SECONDS => group.end += 1,
            _ => groups.push(index..index + 1),
        }
        silent_from = silent_from.max(note.end_seconds);
    }
    groups.retain(|group| group.len() >= FEWEST_PASSAGE_NOTES);
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn note((onset_seconds, length): (f64, f64)) -> Note {
        let end_seconds = onset_seconds + length;
        Note { onset_seconds, end_seconds, note: 60, velocity: 64, channel: 1 }
    }

    fn run(from_seconds: f64) -> impl Iterator<Item = Note> {
        (0..5).map(move |index| note((from_seconds + f64::from(index), 0.5)))
    }

    #[test]
    fn a_pause_divides_the_playing_and_a_stray_note_joins_nothing() {
        let notes = run(0.0).chain([note((10.0, 0.1))]).chain(run(15.0)).chain(run(22.0));
        assert_eq!(passages(notes), [0..5, 6..16]);
        assert_eq!(passages([]), []);
    }

    #[test]
    fn a_note_that_still_sounds_is_no_pause() {
        let notes = [note((0.0, 19.0))].into_iter().chain(run(1.0)).chain(run(20.0));
        assert_eq!(passages(notes).pop(), Some(0..11));
    }
}
