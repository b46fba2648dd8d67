//! A labelled training clip, and the binary form in which the trainer receives it.

use std::io::Write;

use anyhow::Result;
use overhear_engine::Instrument;

use crate::engine::{BINS, FRAMES_PER_SECOND, FrontEnd, HOP, PLANES, SentNote};
use crate::instruments::Instruments;
use crate::library::Library;
use crate::random::Random;
use crate::score::{LOWEST_PITCH, Note, Score};
use crate::signal::{Fourier, RATE, normalise, samples};
use crate::studio::ROOM_SHARE;
use crate::voices;

/// Spectra are written as 16-bit integers, in steps of this many decibels.
const DB_STEP: f32 = 1.0 / 128.0;
const SPARSE_NOTES_PER_SECOND: f32 = 4.0;

/// The source of a clip's piano, which decides how far its labels can be trusted.
#[derive(Clone, Copy)]
pub enum Origin {
    /// A sampled instrument, whose labels are exact.
    Rendered,
    /// Several pianos at once. Only the onsets and the ends of sound are known.
    Mix,
    /// The library's recording with this index, which is model-labelled.
    Recording(usize),
}

pub struct Clip {
    pub audio: Vec<f32>,
    pub score: Score,
    /// Each note's level in dBFS as its velocity implies, or NaN if it is unknown. A recording
    /// stores the gain applied to its file instead, since the model must learn its notes' levels.
    pub levels_db: Vec<f32>,
    pub origin: Origin,
    /// The notes that were sent to the loudspeaker, if there is one.
    pub sent: Option<Vec<(SentNote, u64)>>,
    /// A recorded piano in the clip's room, with nothing else added. A teacher listens to this.
    pub piano_alone: Option<Vec<f32>>,
}

fn players(library: &Library, seconds: f32, random: &mut Random) -> Vec<(Instrument, Score)> {
    let count = *random.pick(&[1, 2, 3, 4, 4, 4, 4, 5]);
    let instruments: Vec<_> = (0..count).map(|_| *random.pick(Instrument::ALL)).collect();
    let parts = voices::parts(&instruments, &library.corpora, seconds, random);
    instruments.into_iter().zip(parts).collect()
}

fn together(players: &[(Instrument, Score)], seconds: f32) -> Score {
    let notes = players.iter().flat_map(|(_, part)| part.notes.clone()).collect();
    Score { notes, ..Score::default() }.playable(seconds)
}

impl Clip {
    pub fn render_ensemble(
        library: &Library,
        sampled: &Instruments,
        seed: u64,
        seconds: f32,
        fourier: &mut Fourier,
    ) -> Result<Self> {
        let random = &mut Random::new(seed);
        let (players, tuning) = (players(library, seconds, random), random.normal(0.08));
        let (mut audio, mut played) = (vec![0.0; samples(seconds)], Vec::new());
        for (instrument, part) in &players {
            played.extend(part.notes.iter().zip(sampled.play(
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
        let amplitudes: Vec<_> = score.notes.iter().map(amplitude).collect();
        Self::dry(audio, score, &amplitudes, Origin::Rendered)
            .recorded(ROOM_SHARE, library, random, fourier)
    }

    /// Returns the notes of `render_ensemble`, without audio.
    pub fn compose_ensemble(library: &Library, seed: u64, seconds: f32) -> Self {
        Self::of_score(together(&players(library, seconds, &mut Random::new(seed)), seconds))
    }

    pub fn of_score(score: Score) -> Self {
        let amplitudes = vec![1.0; score.notes.len()];
        Self::dry(Vec::new(), score, &amplitudes, Origin::Rendered)
    }

    /// Makes a clip from audio at unit loudness, and the amplitude of each note in that audio.
    pub fn dry(audio: Vec<f32>, score: Score, amplitudes: &[f32], origin: Origin) -> Self {
        let levels_db = amplitudes.iter().map(|amplitude| 20.0 * amplitude.log10()).collect();
        Self { audio, score, levels_db, origin, sent: None, piano_alone: None }
    }

    pub fn seconds(&self) -> f32 {
        self.audio.len() as f32 / RATE
    }

    pub fn is_sparse(&self) -> bool {
        (self.score.notes.len() as f32) < SPARSE_NOTES_PER_SECOND * self.seconds()
    }

    /// Writes the features of the audio, and then those of `piano_alone`, which may have no frames.
    /// `write_notes` and `write_playing` follow.
    pub fn write_features(&self, front_end: &mut FrontEnd, out: &mut impl Write) -> Result<()> {
        write_spectra(&self.audio, front_end, out)?;
        write_spectra(self.piano_alone.as_deref().unwrap_or_default(), front_end, out)?;
        self.write_notes(out)?;
        self.write_playing(out)
    }

    /// Writes an `i32` (the recording's index, -1 if rendered, -2 if mixed), an `f32` velocity per
    /// note, a `u32` count of pedal presses, and two `f32` per press: down and up, in frames.
    pub fn write_playing(&self, out: &mut impl Write) -> Result<()> {
        let origin = match self.origin {
            Origin::Recording(index) => index as i32,
            Origin::Rendered => -1,
            Origin::Mix => -2,
        };
        out.write_all(&origin.to_le_bytes())?;
        self.score.notes.iter().try_for_each(|note| out.write_all(&note.velocity.to_le_bytes()))?;
        out.write_all(&(self.score.pedal.len() as u32).to_le_bytes())?;
        for time in self.score.pedal.iter().flat_map(|(down, up)| [down, up]) {
            out.write_all(&(time * FRAMES_PER_SECOND as f32).to_le_bytes())?;
        }
        Ok(out.flush()?)
    }

    /// Writes a `u32` count, then five `f32` a note: onset, release, end (in frames), key, level.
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

/// Writes, in little-endian: four `u32` (frames, planes, bins, frames a second), an `f32` reference
/// per frame and the spectra as `i16`.
fn write_spectra(audio: &[f32], front_end: &mut FrontEnd, out: &mut impl Write) -> Result<()> {
    let (mut references, mut spectra) = (Vec::new(), Vec::new());
    front_end.clear(440.0);
    for hop in audio.as_chunks::<HOP>().0 {
        let features = front_end.push(hop);
        references.push(features.reference_db.to_le_bytes());
        let decibels = features.spectrum_db.as_flattened().iter();
        spectra.extend(decibels.map(|db| ((db / DB_STEP) as i16).to_le_bytes()));
    }
    for count in [references.len(), PLANES, BINS, FRAMES_PER_SECOND as usize] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    out.write_all(references.as_flattened())?;
    Ok(out.write_all(spectra.as_flattened())?)
}
