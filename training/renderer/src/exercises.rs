//! Renders what a new user plays first, with a piano, rooms and noises that training never uses.
//!
//! Files are named `KIND_TAKE.wav` and `KIND_TAKE.mid`, so that the scorer reports each kind.

use std::path::Path;

use anyhow::Result;

use crate::library::Library;
use crate::play::Voicing;
use crate::random::Random;
use crate::record;
use crate::score::Score;
use crate::signal::{self, Fourier};

const E1_TO_E7: std::ops::RangeInclusive<i32> = 28..=100;
const PIECES_PER_CORPUS: usize = 10;
const PIECE_SECONDS: f32 = 16.0;

/// Plays `figure` from each of `roots` in turn.
fn each(
    roots: impl Iterator<Item = i32>,
    gap_seconds: f32,
    figure: impl Fn(&mut Score, f32, i32),
) -> Score {
    let mut score = Score::default();
    roots
        .enumerate()
        .for_each(|(index, root)| figure(&mut score, 1.0 + index as f32 * gap_seconds, root));
    score
}

fn chords(roots: impl Iterator<Item = i32>, intervals: &[i32], velocity: f32) -> Score {
    each(roots, 0.9, |score, time, root| {
        intervals.iter().for_each(|interval| score.strike(time, 0.5, root + interval, velocity))
    })
}

/// Returns ten strikes a second that alternate between a root and the key `interval` above it.
fn alternations(interval: i32, pedalled: bool) -> Score {
    each((40..=88).step_by(6), 2.0, |score, time, root| {
        (0..12).for_each(|step| {
            score.strike(time + 0.1 * step as f32, 0.06, root + interval * (step % 2), 75.0)
        });
        score.pedal.extend(pedalled.then_some((time - 0.1, time + 1.4)));
    })
}

fn crescendos() -> Score {
    each([48, 60, 72].into_iter(), 16.0, |score, time, root| {
        (0..16).for_each(|step| {
            score.strike(time + 0.5 * step as f32, 0.3, root, 25.0 + 6.0 * step as f32)
        });
    })
}

pub fn write(library: &Library, folder: &Path, fourier: &mut Fourier) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    let save = |name: String, audio: &[f32], score: &Score| {
        signal::save(&folder.join(format!("{name}.wav")), audio)?;
        score.write(&folder.join(format!("{name}.mid")))
    };
    for (kind, score) in [
        ("soft", chords(E1_TO_E7, &[0], 35.0)),
        ("loud", chords(E1_TO_E7, &[0], 105.0)),
        ("triads", chords((43..=84).step_by(2), &[0, 4, 7], 75.0)),
        ("octaves", chords((33..=84).step_by(2), &[0, 12], 75.0)),
        ("trills", alternations(2, false)),
        ("repeats", alternations(0, true)),
        ("crescendo", crescendos()),
    ] {
        let seconds = score.notes.iter().fold(0.0, |last, note| note.release.max(last)) + 1.0;
        let (score, random) = (score.playable(seconds), &mut Random::new(0));
        let dry = Voicing::plain().play(&library.pianos[0], &score, seconds, random);
        for (take, room) in [("dry", None), ("room", library.rooms.first())] {
            let mut audio = dry.clone();
            room.inspect(|room| record::reverberate(&mut audio, room, 0.5, fourier));
            signal::scale(&mut audio, 0.08);
            record::add_hiss(&mut audio, -78.0, random);
            save(format!("{kind}_{take}"), &audio, &score)?;
        }
    }
    // These use none of the training clips' variations, so they stay the same when those change.
    let pieces =
        library.corpora.iter().flat_map(|corpus| corpus.pieces.iter().take(PIECES_PER_CORPUS));
    for (number, (piece, room)) in pieces.zip(library.rooms.iter().cycle()).enumerate() {
        let (mut score, random) = (piece.clone(), &mut Random::new(0));
        let start = piece.notes.first().map_or(0.0, |note| note.onset);
        score.move_times(|time| time - start + 0.5);
        let score = score.playable(PIECE_SECONDS);
        let mut audio = Voicing::plain().play(&library.pianos[0], &score, PIECE_SECONDS, random);
        record::reverberate(&mut audio, room, 0.5, fourier);
        signal::normalise(&mut audio);
        signal::scale(&mut audio, 0.03);
        record::add_hiss(&mut audio, -70.0, random);
        save(format!("music_{number}"), &audio, &score)?;
    }
    std::fs::create_dir_all(folder.join("noise"))?;
    for (name, noise) in &library.noises {
        let mut audio = noise.clone();
        signal::scale(&mut audio, 0.25);
        signal::save(&folder.join(format!("noise/{name}.wav")), &audio)?;
    }
    Ok(())
}
