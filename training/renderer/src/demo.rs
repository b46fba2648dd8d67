//! Renders the demo, a short original piece with a melody, a running left hand and full chords.

use std::path::Path;

use anyhow::{Context, Result};

use crate::piano::Piano;
use crate::play::Voicing;
use crate::random::Random;
use crate::score::Score;
use crate::signal::{self, Fourier};
use crate::{library, record};

const PIANO: &str = "salamander-yamaha-c5";
const ROOM: &str = "rooms/conner-arroyo-house-living-room-close-a.flac";
const EIGHTH_SECONDS: f32 = 0.26;

/// Six eighths of the left hand, then the right hand as (eighth, length in eighths, pitches).
type Bar = ([i32; 6], &'static [(f32, f32, &'static [i32])]);

const BARS: [Bar; 8] = [
    (
        [45, 52, 57, 60, 64, 60],
        &[(0.0, 3.0, &[76]), (3.0, 1.0, &[72]), (4.0, 1.0, &[74]), (5.0, 1.0, &[76])],
    ),
    ([41, 48, 53, 57, 60, 57], &[(0.0, 3.0, &[72, 81]), (3.0, 2.0, &[79]), (5.0, 1.0, &[77])]),
    (
        [36, 43, 52, 55, 60, 55],
        &[(0.0, 2.0, &[67, 76]), (2.0, 1.0, &[79]), (3.0, 2.0, &[76, 84]), (5.0, 1.0, &[83])],
    ),
    (
        [43, 50, 55, 59, 62, 59],
        &[
            (0.0, 3.0, &[71, 79]),
            (3.0, 0.5, &[74]),
            (3.5, 0.5, &[76]),
            (4.0, 0.5, &[77]),
            (4.5, 0.5, &[79]),
            (5.0, 0.5, &[81]),
            (5.5, 0.5, &[83]),
        ],
    ),
    (
        [38, 45, 53, 57, 62, 57],
        &[(0.0, 3.0, &[77, 81, 86]), (3.0, 1.0, &[84]), (4.0, 1.0, &[83]), (5.0, 1.0, &[81])],
    ),
    (
        [33, 45, 52, 57, 60, 64],
        &[(0.0, 2.0, &[76, 81, 88]), (2.0, 1.0, &[84]), (3.0, 2.0, &[72, 81]), (5.0, 1.0, &[76])],
    ),
    ([41, 48, 57, 62, 57, 53], &[(0.0, 3.0, &[69, 74, 77]), (3.0, 1.0, &[76]), (4.0, 2.0, &[74])]),
    ([40, 47, 52, 56, 59, 62], &[(0.0, 3.0, &[68, 71, 76]), (3.0, 2.0, &[71]), (5.0, 1.0, &[68])]),
];
const LAST_CHORD: [i32; 6] = [45, 52, 61, 64, 69, 73];

pub fn write(data: &Path, folder: &Path, fourier: &mut Fourier) -> Result<()> {
    let (random, mut score) = (&mut Random::new(0), Score::default());
    let time = |bar: usize, eighth: f32| 0.4 + (6.0 * bar as f32 + eighth) * EIGHTH_SECONDS;
    for (bar, (left, right)) in BARS.iter().enumerate() {
        let swell = 16.0 * (std::f32::consts::PI * bar as f32 / BARS.len() as f32).sin();
        let mut strike = |eighth: f32, eighths: f32, pitch: i32, velocity: f32| {
            score.strike(
                time(bar, eighth) + random.normal(0.005),
                0.9 * eighths * EIGHTH_SECONDS,
                pitch,
                velocity + swell + random.normal(3.0),
            );
        };
        (0..6).for_each(|eighth| {
            strike(eighth as f32, 1.0, left[eighth], if eighth == 0 { 62.0 } else { 50.0 })
        });
        for (eighth, eighths, pitches) in *right {
            pitches.iter().for_each(|pitch| strike(*eighth, *eighths, *pitch, 72.0));
        }
        score.pedal.push((time(bar, 0.4), time(bar, 3.0) - 0.02));
    }
    for (index, pitch) in LAST_CHORD.into_iter().enumerate() {
        score.strike(time(BARS.len(), 0.3) + 0.03 * index as f32, 1.5, pitch, 62.0);
    }
    let seconds = 15.5;
    let score = score.playable(seconds);
    let piano = Piano::load_all(&data.join("pianos"), PIANO, fourier)?.pop().context(PIANO)?;
    let mut audio = Voicing::plain().play(&piano, &score, seconds, random);
    record::reverberate(&mut audio, &library::load_room(&data.join(ROOM), fourier)?, 0.35, fourier);
    let gain = 0.3 / signal::peak(&audio);
    signal::scale(&mut audio, gain);
    signal::save(&folder.join("demo.wav"), &audio)?;
    score.write(&folder.join("demo.mid"))
}
