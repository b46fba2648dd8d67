//! Groups notes into chords, which are the steps of the beat model.

use std::ops::Range;

use crate::notation::performance::Performance;

/// A chord holds the notes that begin within this time of its first.
pub const CHORD_SECONDS: f64 = 0.04;
/// Notes that are further than this from time 0 are ignored, which bounds the number of beats.
const LATEST_SECONDS: f64 = 1e6;

#[derive(Clone, Copy)]
pub struct Strike {
    pub onset_seconds: f64,
    /// The times at which the key is released, and at which the note stops sounding.
    pub end_seconds: [f64; 2],
    pub pitch: u8,
    pub velocity: f64,
}

impl Strike {
    pub fn held_seconds(&self) -> f64 {
        self.end_seconds[0] - self.onset_seconds
    }

    pub fn pitch_class(&self) -> usize {
        usize::from(self.pitch % 12)
    }
}

pub struct Chord {
    /// The mean of the notes' onsets.
    pub seconds: f64,
    pub strikes: Range<usize>,
    pub lowest: Strike,
    pub highest: Strike,
}

/// Returns the notes in order of onset, without any whose times are not finite.
pub fn strikes(performance: &Performance) -> Vec<Strike> {
    let notes = performance.notes.iter().zip(performance.sounding_ends());
    let mut strikes: Vec<_> = notes
        .filter(|(note, _)| {
            note.onset_seconds.abs() < LATEST_SECONDS && note.end_seconds.is_finite()
        })
        .map(|(note, sounding_end)| Strike {
            onset_seconds: note.onset_seconds,
            end_seconds: [note.end_seconds, sounding_end.max(note.end_seconds)],
            pitch: note.note,
            velocity: note.velocity.into(),
        })
        .collect();
    strikes.sort_by(|a, b| a.onset_seconds.total_cmp(&b.onset_seconds).then(a.pitch.cmp(&b.pitch)));
    strikes
}

pub fn chords(strikes: &[Strike]) -> Vec<Chord> {
    let (mut chords, mut start) = (Vec::new(), 0);
    while let Some(first) = strikes.get(start) {
        let is_together =
            |strike: &&Strike| strike.onset_seconds - first.onset_seconds < CHORD_SECONDS;
        let notes = &strikes[start..][..strikes[start..].iter().take_while(is_together).count()];
        chords.push(Chord {
            seconds: notes.iter().map(|note| note.onset_seconds).sum::<f64>() / notes.len() as f64,
            strikes: start..start + notes.len(),
            lowest: *notes.iter().min_by_key(|note| note.pitch).unwrap_or(first),
            highest: *notes.iter().max_by_key(|note| note.pitch).unwrap_or(first),
        });
        start += notes.len();
    }
    chords
}
