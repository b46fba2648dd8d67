//! Renders the calibrated decoder's examples: a piano is calibrated, then played in the same room.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{FRAMES_PER_SECOND, LstmExample, profile_from_labels};

use crate::clip::Clip;
use crate::library::Library;
use crate::piano::Piano;
use crate::play::Voicing;
use crate::random::Random;
use crate::score::{HIGHEST_PITCH, LOWEST_PITCH, Score};
use crate::signal::{self, Fourier, gain, rms};
use crate::soundfont::Synth;
use crate::{compose, record};

/// The share of clips that get another piano's profile, so that the decoder learns to detect that.
const MISMATCHED_SHARE: f32 = 0.14;
const DIGITAL_EVERY: u64 = 4;

enum Instrument<'a> {
    Sampled(&'a Piano, Box<Voicing>),
    /// A General MIDI program. Its strikes are alike and pile up under the pedal, as a digital piano's do.
    Digital(u8),
}

pub fn scale(
    pitches: impl Iterator<Item = i32>,
    gap_seconds: f32,
    held_seconds: f32,
    velocity: f32,
) -> (Score, f32) {
    let mut score = Score::default();
    for (index, pitch) in pitches.enumerate() {
        score.strike(0.503 + index as f32 * gap_seconds, held_seconds, pitch, velocity);
    }
    let seconds = 0.6 + score.notes.len() as f32 * gap_seconds;
    (score.playable(seconds), seconds)
}

/// Writes, in little-endian: three `u32` (examples, columns, features), then each example's onset,
/// key and window as `f32`, then the notes.
pub fn write(
    library: &Library,
    synth: &Synth,
    seed: u64,
    seconds: f32,
    fourier: &mut Fourier,
    out: &mut impl Write,
) -> Result<()> {
    let random = &mut Random::new(seed);
    let stage = |random: &mut Random| {
        let wet = if random.chance(0.9) { random.between(0.2, 0.95) } else { 0.0 };
        let instrument = match seed.is_multiple_of(DIGITAL_EVERY) {
            true => Instrument::Digital(*random.pick(&[0, 0, 0, 1, 2])),
            false => Instrument::Sampled(
                library.pick_piano(random),
                Voicing::varied(seconds, random).into(),
            ),
        };
        (instrument, record::blended(random.pick::<Vec<f32>>(&library.rooms), wet))
    };
    let played = stage(random);
    let other = random.chance(MISMATCHED_SHARE).then(|| stage(random));
    let mut take = |(instrument, room): &(Instrument, Vec<f32>),
                    score: &Score,
                    seconds: f32,
                    random: &mut Random| {
        let dry = match instrument {
            Instrument::Sampled(piano, voicing) => voicing.play(piano, score, seconds, random),
            Instrument::Digital(program) => synth.play(*program, score, seconds, fourier),
        };
        let mut audio = fourier.convolve(&dry, room);
        let loudness = rms(&audio);
        record::add_hiss(
            &mut audio,
            20.0 * loudness.log10() + random.between(-70.0, -35.0),
            random,
        );
        (audio, loudness)
    };

    let ends = if random.chance(0.15) { 36..=96 } else { LOWEST_PITCH..=HIGHEST_PITCH };
    let (gap, velocity) = (random.between(0.7, 1.4), random.between(50.0, 105.0));
    let (keys, keys_seconds) = scale(
        ends.step_by(*random.pick(&[1, 1, 1, 1, 3])),
        gap,
        gap * random.between(0.5, 0.95),
        velocity,
    );
    let (keys_audio, _) = take(other.as_ref().unwrap_or(&played), &keys, keys_seconds, random);
    let strikes: Vec<_> = keys
        .notes
        .iter()
        .map(|note| {
            ((note.onset * FRAMES_PER_SECOND as f32) as usize, (note.pitch - LOWEST_PITCH) as usize)
        })
        .collect();

    let score = compose::training_score(&library.corpora, seconds, random);
    let (mut audio, loudness) = take(&played, &score, seconds, random);
    signal::scale(&mut audio, 1.0 / loudness);
    record::add_action(&mut audio, &score, library, random);
    record::add_noises(&mut audio, 2.0, 0.0, library, random);
    let level = gain(random.between(-45.0, -20.0));
    signal::scale(&mut audio, level);

    let softest = random.chance(0.25).then(|| (39, level * gain(random.between(-28.0, -8.0))));
    let profile = profile_from_labels(&keys_audio, &strikes, softest);
    let (examples, [columns, features]) =
        (LstmExample::find(&audio, &profile)?, LstmExample::SHAPE);
    for count in [examples.len(), columns, features] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    for LstmExample { onset, key, window } in examples {
        for value in [onset, key as f32].iter().chain(window.as_flattened()) {
            out.write_all(&value.to_le_bytes())?;
        }
    }
    Clip::of_score(score).write_notes(out)
}
