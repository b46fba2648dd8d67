//! The change that a drag or an arrow key applies to the selected notes and pedal presses.

use std::collections::HashSet;

use crate::take::{Clip, Document, Note, Press};

const SHORTEST_SECONDS: f64 = 0.01;

#[derive(Clone, Copy)]
pub enum Change {
    Move { seconds: f64, semitones: i32 },
    Start(f64),
    End(f64),
    Velocity(i32),
}

impl Change {
    fn times(self, start: f64, end: f64) -> (f64, f64) {
        match self {
            Self::Move { seconds, .. } => (start + seconds, end + seconds),
            Self::Start(seconds) => ((start + seconds).min(end - SHORTEST_SECONDS).max(0.0), end),
            Self::End(seconds) => (start, (end + seconds).max(start + SHORTEST_SECONDS)),
            Self::Velocity(_) => (start, end),
        }
    }

    pub fn note(self, mut note: Note) -> Note {
        (note.onset_seconds, note.end_seconds) = self.times(note.onset_seconds, note.end_seconds);
        match self {
            Self::Move { semitones, .. } => note.note = (i32::from(note.note) + semitones) as u8,
            Self::Velocity(steps) => {
                note.velocity = (i32::from(note.velocity) + steps).clamp(1, 127) as u8
            }
            Self::Start(_) | Self::End(_) => {}
        }
        note
    }

    pub fn press(self, mut press: Press) -> Press {
        (press.down_seconds, press.up_seconds) = self.times(press.down_seconds, press.up_seconds);
        press
    }

    /// Clamps a move as a whole, so that a chord keeps its shape at time zero and at MIDI's limits.
    pub fn limited(self, clip: &Clip, selection: &HashSet<u64>) -> Self {
        let Self::Move { mut seconds, mut semitones } = self else { return self };
        for note in clip.notes.iter().filter(|note| selection.contains(&note.id)) {
            seconds = seconds.max(-note.onset_seconds);
            semitones = semitones.clamp(-i32::from(note.note), 127 - i32::from(note.note));
        }
        for press in clip.pedal.iter().filter(|press| selection.contains(&press.id)) {
            seconds = seconds.max(-press.down_seconds);
        }
        Self::Move { seconds, semitones }
    }

    /// Applies the change to the selection as one undo step.
    pub fn commit(self, document: &mut Document, selection: &HashSet<u64>) {
        let (clip, change) = (document.clip(), self.limited(document.clip(), selection));
        let notes = clip.notes.iter().filter(|note| selection.contains(&note.id));
        let pedal = clip.pedal.iter().filter(|press| selection.contains(&press.id));
        let notes = notes.map(|note| change.note(*note)).collect();
        let pedal = pedal.map(|press| change.press(*press)).collect();
        document.edit_with_pedal(selection, notes, pedal);
    }
}
