//! The change that a drag or an arrow key applies to the selected notes and pedal presses.

use std::collections::HashSet;

use crate::take::{Document, Note, Played, Press};
use crate::zones::VelocityCurve;

const SHORTEST_SECONDS: f64 = 0.01;

#[derive(Clone, Copy)]
pub enum Change {
    Move {
        seconds: f64,
        semitones: i32,
    },
    Start(f64),
    End(f64),
    /// Moves the velocities that this curve sends.
    Velocity(i32, VelocityCurve),
}

impl Change {
    fn times(self, start: f64, end: f64) -> (f64, f64) {
        match self {
            Self::Move { seconds, .. } => (start + seconds, end + seconds),
            Self::Start(seconds) => ((start + seconds).min(end - SHORTEST_SECONDS).max(0.0), end),
            Self::End(seconds) => (start, (end + seconds).max(start + SHORTEST_SECONDS)),
            Self::Velocity(..) => (start, end),
        }
    }

    /// Returns the changed note. Editing it also takes away its mark of doubt.
    pub fn note(self, mut note: Note) -> Note {
        (note.onset_seconds, note.end_seconds) = self.times(note.onset_seconds, note.end_seconds);
        match self {
            Self::Move { semitones, .. } => {
                note.note = (i32::from(note.note) + semitones).clamp(0, 127) as u8
            }
            Self::Velocity(steps, curve) => match note.played {
                Some(played) => {
                    note = note.as_played(Played {
                        velocity: curve.raised(played.velocity, steps),
                        ..played
                    })
                }
                None => note.velocity = (i32::from(note.velocity) + steps).clamp(1, 127) as u8,
            },
            Self::Start(_) | Self::End(_) => {}
        }
        note.checked()
    }

    pub fn press(self, mut press: Press) -> Press {
        (press.down_seconds, press.up_seconds) = self.times(press.down_seconds, press.up_seconds);
        press
    }

    /// Clamps a move as a whole, so that a chord keeps its shape at time zero and at MIDI's limits.
    pub fn limited(self, notes: &[Note], pedal: &[Press], selection: &HashSet<u64>) -> Self {
        let Self::Move { mut seconds, mut semitones } = self else { return self };
        for note in notes.iter().filter(|note| selection.contains(&note.id)) {
            seconds = seconds.max(-note.onset_seconds);
            semitones = semitones.clamp(-i32::from(note.note), 127 - i32::from(note.note));
        }
        for press in pedal.iter().filter(|press| selection.contains(&press.id)) {
            seconds = seconds.max(-press.down_seconds);
        }
        Self::Move { seconds, semitones }
    }

    /// Applies the change to the selection as one undo step.
    pub fn commit(self, document: &mut Document, selection: &HashSet<u64>) {
        let clip = document.clip();
        let change = self.limited(&clip.notes, &clip.pedal, selection);
        let notes = clip.notes.iter().filter(|note| selection.contains(&note.id));
        let pedal = clip.pedal.iter().filter(|press| selection.contains(&press.id));
        let notes = notes.map(|note| change.note(*note)).collect();
        let pedal = pedal.map(|press| change.press(*press)).collect();
        document.edit_with_pedal(selection, notes, pedal);
    }
}
