//! Synthesises instruments from sine waves, for tests that choose their own notes.

use std::f64::consts::TAU;

use overhear_engine::files::Note;

use crate::Audio;

pub const RATE: u32 = 16_000;

/// Returns the notes in sequence, with their onsets `gap_seconds` apart.
pub fn in_turn(notes: impl IntoIterator<Item = u8>, gap_seconds: f64) -> Vec<Note> {
    let note = |(index, note): (usize, u8)| {
        let onset_seconds = 0.3 + index as f64 * gap_seconds;
        Note {
            onset_seconds,
            end_seconds: onset_seconds + 0.8 * gap_seconds,
            note,
            velocity: 80,
            channel: 1,
        }
    };
    notes.into_iter().enumerate().map(note).collect()
}

/// Renders the notes. `shape` returns a partial's amplitude, given its number and the seconds since
/// the onset.
fn play(
    notes: &[Note],
    inharmonicity: f64,
    damping_seconds: f64,
    shape: impl Fn(f64, f64) -> f64,
) -> Audio {
    let index = |seconds: f64| (seconds * f64::from(RATE)) as usize;
    let mut samples =
        vec![0.0; index(notes.iter().fold(0.0, |last, note| note.end_seconds.max(last)) + 0.4)];
    for note in notes {
        let hz = 440.0 * ((f64::from(note.note) - 69.0) / 12.0).exp2();
        let (level, length) = (
            0.2 * (f64::from(note.velocity) / 127.0).powi(2),
            note.end_seconds - note.onset_seconds,
        );
        let partials = (1..=10)
            .map(f64::from)
            .map(|number| (number, hz * number * (1.0 + inharmonicity * number * number).sqrt()));
        for (number, hz) in partials.filter(|(_, hz)| *hz < 7500.0) {
            for (at, sample) in samples[index(note.onset_seconds)..index(note.end_seconds + 0.3)]
                .iter_mut()
                .enumerate()
            {
                let age = at as f64 / f64::from(RATE);
                let damper = (-((age - length).max(0.0) / damping_seconds).powi(2)).exp();
                *sample += (level
                    * shape(number, age)
                    * damper
                    * (TAU * hz * age + number * number).sin()) as f32;
            }
        }
    }
    Audio { sample_rate: RATE, channels: vec![samples] }
}

pub fn piano(notes: &[Note]) -> Audio {
    play(notes, 2e-4, 0.08, |number, age| {
        (age / 0.003).min(1.0) * (-age * (1.5 + 0.6 * number)).exp() / number.powf(1.2)
    })
}

pub fn winds(notes: &[Note]) -> Audio {
    play(notes, 0.0, 0.04, |number, age| (age / 0.03).min(1.0) / number.powf(1.2))
}
