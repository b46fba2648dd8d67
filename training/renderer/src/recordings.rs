//! Recordings of real pianos, model-labelled with key releases, velocities and the pedal.

use std::path::Path;

use anyhow::Result;

use crate::library::{Split, files};
use crate::piano::OVERSAMPLING;
use crate::play::mistuning;
use crate::random::Random;
use crate::score::{HIGHEST_PITCH, LOWEST_PITCH, Score};
use crate::signal::{self, Fourier, RATE, at_speed, samples};

/// Each folder, and the weight of its files in a draw. The second folder is mostly one piano.
const FOLDERS: [(&str, f32); 2] = [("recordings-varied", 1.0), ("recordings", 0.5)];
/// Excerpts start after this time. Many files are cut from a longer recording, and the strings that
/// ring at the cut are wrongly labelled as struck.
const SKIPPED_SECONDS: f32 = 0.3;

pub struct Recording {
    /// The audio, oversampled by `OVERSAMPLING`.
    audio: Vec<f32>,
    score: Score,
    folder_weight: f32,
}

impl Recording {
    /// Loads the recordings that have `NAME.mid` beside them or in `labels`.
    pub fn load_all(data: &Path, labels: &Path, fourier: &mut Fourier) -> Result<Vec<Self>> {
        let mut recordings = Vec::new();
        for (folder, weight) in FOLDERS.into_iter().filter(|(name, _)| data.join(name).is_dir()) {
            let paths = files(&data.join(folder), Split::All)?;
            for path in paths.iter().filter(|path| path.extension() != Some("mid".as_ref())) {
                let beside = path.with_extension("mid");
                let made = labels.join(folder).join(beside.file_name().unwrap_or_default());
                if let Some(notes) = [beside, made].into_iter().find(|notes| notes.exists()) {
                    recordings.push(Self::load(path, &notes, weight, fourier)?);
                }
            }
        }
        Ok(recordings)
    }

    fn load(path: &Path, notes: &Path, folder_weight: f32, fourier: &mut Fourier) -> Result<Self> {
        let audio = signal::load(path, fourier)?;
        let score = Score::read(notes)?.playable(audio.len() as f32 / RATE);
        let audio = fourier.resample(&audio, RATE as usize, OVERSAMPLING * RATE as usize);
        Ok(Self { audio, score, folder_weight })
    }

    /// Returns the weight in a draw. It grows more slowly than the number of notes, so that the
    /// short recordings, which add other pianos, are drawn too.
    pub fn weight(&self) -> f32 {
        self.folder_weight * (self.score.notes.len() as f32).powf(0.6)
    }

    /// Returns an excerpt that is resampled to transpose it by `semitones`, at the recording's own
    /// level. Notes that already ring have negative onsets.
    pub fn excerpt(&self, seconds: f32, semitones: i32, random: &mut Random) -> (Vec<f32>, Score) {
        let speed = ((semitones as f32 + mistuning(0.04, random)) / 12.0).exp2();
        let length = (self.audio.len() / OVERSAMPLING) as f32 / RATE;
        let mut start = random.between(SKIPPED_SECONDS, (length - seconds * speed).max(0.5));
        if random.chance(0.15) {
            // Playback may start exactly on a note.
            let before = self.score.notes.iter().rfind(|note| note.onset < start);
            start = before.map_or(start, |note| note.onset + random.between(-0.015, 0.003));
        }
        let first = (OVERSAMPLING * samples(start)).min(self.audio.len());
        let played = at_speed(&self.audio[first..], OVERSAMPLING as f32 * speed);
        let audio = played.chain(std::iter::repeat(0.0)).take(samples(seconds)).collect();

        let mut score = self.score.clone();
        score.move_times(|time| time.min(length) / speed);
        score.cut(start.max(0.0) / speed, seconds);
        score.notes.iter_mut().for_each(|note| note.pitch += semitones);
        score.notes.retain(|note| {
            note.damped > 0.0 && (LOWEST_PITCH..=HIGHEST_PITCH).contains(&note.pitch)
        });
        (audio, score)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpts_labels_follow_its_audio_at_any_speed() {
        let (mut score, mut audio) = (Score::default(), vec![0.0; OVERSAMPLING * samples(12.0)]);
        for second in 1..12 {
            score.strike(second as f32, 0.5, 60, 80.0);
            audio[OVERSAMPLING * samples(second as f32)..][..40].fill(1.0);
        }
        score.pedal.push((0.0, 12.0));
        let recording = Recording { audio, score: score.playable(12.0), folder_weight: 1.0 };
        for semitones in [-3, 0, 3] {
            let (audio, score) = recording.excerpt(4.0, semitones, &mut Random::new(1));
            let struck: Vec<_> = score.notes.iter().filter(|note| note.onset >= 0.0).collect();
            assert!(struck.len() >= 3 && score.notes[0].onset < 0.0);
            for note in struck {
                assert_eq!((audio[samples(note.onset) + 6], note.pitch), (1.0, 60 + semitones));
            }
        }
    }
}
