//! Other musicians, played on the SoundFont: a bass player, a soloist and a small ensemble.

use overhear_engine::Instrument;

use super::singer;
use crate::instruments::Instruments;
use crate::library::Corpus;
use crate::random::Random;
use crate::score::Score;
use crate::signal::{Fourier, samples};
use crate::soundfont::Synth;
use crate::voices;

/// General MIDI's plucked and synthesised basses and its double bass, counted from 0.
const BASSES: [u8; 11] = [32, 32, 32, 33, 33, 34, 35, 36, 38, 39, 43];
/// The range of a bass line. It starts at the instrument's lowest E.
const BASS_PITCHES: (i32, i32) = (28, 52);
/// General MIDI programs that play a tune beside a piano: organs, guitars, strings, winds and leads.
const SOLOISTS: [u8; 18] = [16, 21, 22, 24, 25, 26, 27, 40, 41, 42, 48, 56, 57, 65, 66, 71, 73, 81];

pub struct Players {
    synth: Synth,
    sampled: Instruments,
}

impl Players {
    pub fn new(synth: &Synth, fourier: &mut Fourier) -> Self {
        Self { synth: synth.clone(), sampled: Instruments::new(synth, fourier) }
    }

    pub fn bass(
        &self,
        piano: &Score,
        seconds: f32,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Vec<f32> {
        let line = bass_line(piano, seconds, random);
        self.synth.play(*random.pick(&BASSES), &line, seconds, fourier)
    }

    pub fn soloist(
        &self,
        piano: &Score,
        seconds: f32,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Vec<f32> {
        let (mut tune, shift) = (singer::melody(piano, seconds, random), *random.pick(&[0, 0, 12]));
        tune.notes.iter_mut().for_each(|note| note.pitch += shift);
        self.synth.play(*random.pick(&SOLOISTS), &tune, seconds, fourier)
    }

    pub fn ensemble(&self, corpora: &[Corpus], seconds: f32, random: &mut Random) -> Vec<f32> {
        let count = *random.pick(&[1, 2, 3, 4, 4, 4]);
        let instruments: Vec<_> = (0..count).map(|_| *random.pick(Instrument::ALL)).collect();
        let (mut audio, tuning) = (vec![0.0; samples(seconds)], random.normal(0.06));
        let parts = voices::parts(&instruments, corpora, seconds, random);
        for (instrument, part) in instruments.into_iter().zip(parts) {
            self.sampled.play(instrument, &part, tuning, &mut audio, random);
        }
        audio
    }
}

/// Returns a walking line. Some of its notes double a low note of the piano, in the bass's octave.
fn bass_line(piano: &Score, seconds: f32, random: &mut Random) -> Score {
    let (lowest, highest) = BASS_PITCHES;
    let (beat, legato) = (random.log_between(0.25, 0.9), random.between(0.6, 1.0));
    let (doubling, mut pitch) = (random.between(-0.4, 0.9), random.integer(lowest, highest));
    let (mut line, mut time) = (Score::default(), random.exponential(0.4));
    while time < seconds {
        pitch = (pitch + random.integer(-5, 5)).clamp(lowest, highest);
        let near = piano.notes.iter().filter(|note| (time..time + 0.12).contains(&note.onset));
        if let Some(note) = near.min_by_key(|note| note.pitch).filter(|_| random.chance(doubling)) {
            pitch = lowest + (note.pitch - lowest).rem_euclid(12) + *random.pick(&[0, 0, 12]);
            time = (note.onset + random.normal(0.015)).max(time);
        }
        let length = beat * random.pick(&[1.0, 1.0, 1.0, 1.0, 0.5, 2.0]);
        line.strike(time, length * legato, pitch, random.between(65.0, 110.0));
        time += length;
    }
    line
}
