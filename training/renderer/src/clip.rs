//! One labelled training clip, made from a seed.

use std::io::Write;

use anyhow::Result;
use overhear_engine::Instrument;

use crate::band::Band;
use crate::engine::{BINS, FRAMES_PER_SECOND, FrontEnd, HOP, PLANES};
use crate::library::Library;
use crate::random::Random;
use crate::score::{LOWEST_PITCH, Note, Score};
use crate::signal::{Fourier, gain, normalise, samples, scale};
use crate::{record, voices};

/// Decibels travel as 16-bit integers in steps of this size.
const DB_STEP: f32 = 1.0 / 128.0;

pub const ROOM_SHARE: f32 = 0.85;

pub struct Clip {
    pub audio: Vec<f32>,
    pub score: Score,
    /// For each note, the loudness that its velocity asks for, in dBFS. NaN in a recording.
    levels_db: Vec<f32>,
}

fn players(library: &Library, seconds: f32, random: &mut Random) -> Vec<(Instrument, Score)> {
    let count = *random.pick(&[1, 2, 3, 4, 4, 4, 4, 5]);
    let instruments: Vec<_> = (0..count).map(|_| *random.pick(Instrument::ALL)).collect();
    let parts = voices::parts(&instruments, &library.corpora, seconds, random);
    instruments.into_iter().zip(parts).collect()
}

fn together(players: &[(Instrument, Score)], seconds: f32) -> Score {
    let notes = players.iter().flat_map(|(_, part)| part.notes.clone()).collect();
    Score { notes, pedal: Vec::new() }.playable(seconds)
}

impl Clip {
    pub fn render_ensemble(
        library: &Library,
        band: &Band,
        seed: u64,
        seconds: f32,
        fourier: &mut Fourier,
    ) -> Self {
        let random = &mut Random::new(seed);
        let (players, tuning) = (players(library, seconds, random), random.normal(0.08));
        let (mut audio, mut played) = (vec![0.0; samples(seconds)], Vec::new());
        for (instrument, part) in &players {
            played.extend(part.notes.iter().zip(band.play(
                *instrument,
                part,
                tuning,
                &mut audio,
                random,
            )));
        }
        let to_unit = normalise(&mut audio);
        let score = together(&players, seconds);
        let amplitude = |note: &Note| {
            let same = played
                .iter()
                .find(|(other, _)| (other.pitch, other.onset) == (note.pitch, note.onset));
            to_unit * same.map_or(1.0, |(_, amplitude)| *amplitude)
        };
        let amplitudes = score.notes.iter().map(amplitude).collect();
        Self::recorded(audio, score, amplitudes, ROOM_SHARE, library, random, fourier)
    }

    /// The notes of `render_ensemble`, with no sound.
    pub fn compose_ensemble(library: &Library, seed: u64, seconds: f32) -> Self {
        Self::of_score(together(&players(library, seconds, &mut Random::new(seed)), seconds))
    }

    pub fn of_score(score: Score) -> Self {
        Self { audio: Vec::new(), levels_db: vec![0.0; score.notes.len()], score }
    }

    /// From dry audio at unit loudness, and each note's amplitude in it.
    pub fn recorded(
        mut audio: Vec<f32>,
        score: Score,
        amplitudes: Vec<f32>,
        room_share: f32,
        library: &Library,
        random: &mut Random,
        fourier: &mut Fourier,
    ) -> Self {
        if random.chance(room_share) {
            let (room, wet) = (random.pick(&library.rooms), random.between(0.15, 1.0));
            record::reverberate(&mut audio, room, wet, fourier);
        }
        // The rest are as clean as a digital piano's line output.
        if random.chance(0.94) {
            record::add_noises(&mut audio, 2.0, 0.0, library, random);
            record::add_hiss(&mut audio, random.between(-70.0, -25.0), random);
        }
        if random.chance(0.08) {
            record::add_hum(&mut audio, random.between(-40.0, -3.0), random);
        }
        if random.chance(0.05) {
            record::clip(&mut audio, random.between(2.0, 9.0));
        }
        if random.chance(0.3) {
            let quiet_until = score.notes.first().map_or(4.0, |note| note.onset);
            audio.iter_mut().take(samples(random.between(0.0, quiet_until))).for_each(|x| *x = 0.0);
        }
        let loudness = gain(random.between(-55.0, -18.0));
        scale(&mut audio, loudness);
        let level_db = |amplitude: &f32| 20.0 * (amplitude * loudness).log10();
        Self { levels_db: amplitudes.iter().map(level_db).collect(), audio, score }
    }

    /// Little-endian: four `u32` (frames, planes, bins, frames a second), an `f32` reference per
    /// frame, the spectra as `i16`, and the notes.
    pub fn write_features(&self, front_end: &mut FrontEnd, out: &mut impl Write) -> Result<()> {
        let (mut references, mut spectra) = (Vec::new(), Vec::new());
        front_end.clear(440.0);
        for hop in self.audio.as_chunks::<HOP>().0 {
            let features = front_end.push(hop);
            references.push(features.reference_db.to_le_bytes());
            let decibels = features.spectrum_db.as_flattened().iter();
            spectra.extend(decibels.map(|db| ((db / DB_STEP) as i16).to_le_bytes()));
        }
        for count in [references.len(), PLANES, BINS, FRAMES_PER_SECOND as usize] {
            out.write_all(&(count as u32).to_le_bytes())?;
        }
        out.write_all(references.as_flattened())?;
        out.write_all(spectra.as_flattened())?;
        self.write_notes(out)
    }

    /// A `u32` count, then five `f32` for each: onset, release and end in frames, key, and level.
    pub fn write_notes(&self, out: &mut impl Write) -> Result<()> {
        out.write_all(&(self.score.notes.len() as u32).to_le_bytes())?;
        for (index, note) in self.score.notes.iter().enumerate() {
            let times = [note.onset, note.release, self.score.end_of(index)]
                .map(|time| time * FRAMES_PER_SECOND as f32);
            for value in
                times.into_iter().chain([(note.pitch - LOWEST_PITCH) as f32, self.levels_db[index]])
            {
                out.write_all(&value.to_le_bytes())?;
            }
        }
        Ok(out.flush()?)
    }
}
