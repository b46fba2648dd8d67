//! One labelled training clip, made from a seed.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::{BINS, FRAMES_PER_SECOND, FrontEnd, HOP, PLANES};

use crate::library::Library;
use crate::play::Voicing;
use crate::random::Random;
use crate::score::{LOWEST_PITCH, Score};
use crate::signal::{Fourier, gain, rms, samples, scale};
use crate::{compose, record};

/// Decibels travel as 16-bit integers in steps of this size.
const DB_STEP: f32 = 1.0 / 128.0;

pub struct Clip {
    pub audio: Vec<f32>,
    pub score: Score,
    /// For each note, the loudness that its velocity asks for, in dBFS.
    levels_db: Vec<f32>,
}

impl Clip {
    pub fn render(library: &Library, seed: u64, seconds: f32, fourier: &mut Fourier) -> Self {
        let random = &mut Random::new(seed);
        let only_noise = random.chance(0.025);
        let score = if only_noise {
            Score::default()
        } else {
            compose::training_score(&library.corpora, seconds, random)
        };
        let piano =
            random.pick_weighted(&library.pianos, |piano| (piano.samples.len() as f32).sqrt());
        let voicing = Voicing::varied(seconds, random);
        let mut audio = voicing.play(piano, &score, seconds, random);
        let to_unit = 1.0 / rms(&audio);
        scale(&mut audio, to_unit);

        record::add_action(&mut audio, &score, library, random);
        if only_noise {
            record::add_noises(&mut audio, 12.0, 20.0, library, random);
        }
        if random.chance(0.88) {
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
        let level_db = |note| 20.0 * (voicing.amplitude(note) * to_unit * loudness).log10();
        Self { levels_db: score.notes.iter().map(level_db).collect(), audio, score }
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
