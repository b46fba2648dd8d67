//! Defines the notes that a score is made from, and joins the notes of each trill into one.

use crate::notation::performance::{Note, Performance};

/// Notes that alternate at least this fast are a trill. Slower ones are written out.
const TRILL_STEP_SECONDS: f64 = 0.095;
/// No single step of a trill is longer than this.
const TRILL_PAUSE_SECONDS: f64 = 0.15;
const FEWEST_TRILL_NOTES: usize = 6;

/// A note of the performance, or a whole trill.
#[derive(Clone, Debug)]
pub struct Played {
    /// The note. It ends when its key is released, if the performance tells that.
    pub note: Note,
    /// The time until which the pedal lets the note ring.
    pub sounding_end_seconds: f64,
    /// The note's index in the performance. A trill has the indices of all its notes.
    pub sources: Vec<usize>,
}

impl Played {
    pub fn is_trill(&self) -> bool {
        self.sources.len() > 1
    }
}

/// Returns all the performance's notes, in its order.
pub fn played_notes(performance: &Performance) -> Vec<Played> {
    let played = |(index, (note, sounding_end)): (usize, (&Note, f64))| {
        let end_seconds = note.end_seconds.max(note.onset_seconds);
        Played {
            note: Note { end_seconds, ..*note },
            sounding_end_seconds: sounding_end.max(end_seconds),
            sources: vec![index],
        }
    };
    performance.notes.iter().zip(performance.sounding_ends()).enumerate().map(played).collect()
}

/// Sorts the notes by onset, and replaces each trill with its lower note, held for the whole trill.
pub fn join_trills(mut notes: Vec<Played>) -> Vec<Played> {
    notes.sort_by(|a, b| {
        a.note.onset_seconds.total_cmp(&b.note.onset_seconds).then(a.note.note.cmp(&b.note.note))
    });
    let followers = next_neighbours(&notes);
    let mut is_joined = vec![false; notes.len()];
    let mut first_open = [0; 256];
    for first in 0..notes.len() {
        let key = usize::from(notes[first].note.note);
        if is_joined[first] || first < first_open[key] {
            continue;
        }
        let mut run = vec![first];
        while let Some(next) = followers[run[run.len() - 1]].filter(|next| {
            let alternates = |before: usize| notes[run[before]].note.note == notes[*next].note.note;
            !is_joined[*next] && run.len().checked_sub(2).is_none_or(alternates)
        }) {
            run.push(next);
        }
        if run.len() < FEWEST_TRILL_NOTES {
            continue;
        }
        let last = run[run.len() - 1];
        let seconds = notes[last].note.onset_seconds - notes[first].note.onset_seconds;
        if seconds > TRILL_STEP_SECONDS * (run.len() - 1) as f64 {
            // A slow alternation is measured once, and not again from each of its notes.
            run[..2].iter().for_each(|at| first_open[usize::from(notes[*at].note.note)] = last);
            continue;
        }
        // A last note that is held is where the trill arrives, and is written after it.
        let lower = notes[run[0]].note.note.min(notes[run[1]].note.note);
        let Note { onset_seconds, end_seconds, .. } = notes[last].note;
        if end_seconds - onset_seconds > TRILL_PAUSE_SECONDS {
            run.pop();
        }
        let ending = notes[run[run.len() - 1]].clone();
        notes[first] = Played {
            note: Note { note: lower, end_seconds: ending.note.end_seconds, ..notes[first].note },
            sources: run.iter().map(|at| notes[*at].sources[0]).collect(),
            ..ending
        };
        run[1..].iter().for_each(|at| is_joined[*at] = true);
    }
    notes
        .into_iter()
        .zip(is_joined)
        .filter(|(_, is_joined)| !is_joined)
        .map(|(note, _)| note)
        .collect()
}

/// Returns for each note the next one that could follow it in a trill, a tone or semitone away.
fn next_neighbours(notes: &[Played]) -> Vec<Option<usize>> {
    /// Neighbouring keys that are struck closer in time than this are a chord.
    const CHORD_SECONDS: f64 = 0.02;
    let mut next_on_key = std::collections::HashMap::new();
    let mut followers = vec![None; notes.len()];
    for (index, Played { note, .. }) in notes.iter().enumerate().rev() {
        let strikes = [-2, -1, 1, 2].into_iter().filter_map(|step| {
            next_on_key.get(&(note.channel, note.note.checked_add_signed(step)?)).copied()
        });
        followers[index] = strikes.min().filter(|next: &usize| {
            let gap_seconds = notes[*next].note.onset_seconds - note.onset_seconds;
            (CHORD_SECONDS..TRILL_PAUSE_SECONDS).contains(&gap_seconds)
        });
        next_on_key.insert((note.channel, note.note), index);
    }
    followers
}
