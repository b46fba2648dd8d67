//! Real pianos, model-labelled. Their playing is plain enough for the engine to get right, and mixes
//! of them are as hard as any music.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::Result;
use overhear_engine::files::{AudioReader, Tempo, transcribe, write_notes};
use overhear_engine::{Settings, Timing};

use crate::piano::OVERSAMPLING;
use crate::random::Random;
use crate::score::Score;
use crate::signal::{self, Fourier, RATE, samples};

/// The engine ends a note when it has died away, and a label ends it when the damper falls.
const RINGING_SECONDS: f32 = 0.02;

pub struct Recording {
    /// Oversampled.
    audio: Vec<f32>,
    score: Score,
}

impl Recording {
    /// The folder `labels` keeps the notes, so that a resumed run has the same ones.
    pub fn load(path: &Path, labels: &Path, fourier: &mut Fourier) -> Result<Self> {
        let notes = labels.join(path.file_name().unwrap_or_default()).with_extension("mid");
        if !notes.exists() {
            let mut settings = Settings::default();
            settings.timing = Timing::Aligned;
            let found =
                transcribe(AudioReader::open(path)?, settings, |_| ControlFlow::Continue(()))?;
            std::fs::create_dir_all(labels)?;
            write_notes(&notes, &found.notes, Tempo::default(), "model-labelled")?;
        }
        let audio = signal::load(path, fourier)?;
        let audio = fourier.resample(&audio, RATE as usize, OVERSAMPLING * RATE as usize);
        Ok(Self { audio, score: Score::read(&notes)? })
    }

    /// Longer ones are drawn more often, and yet the short ones, which are other pianos, get a turn.
    pub fn weight(&self) -> f32 {
        (self.audio.len() as f32).sqrt()
    }

    /// At unit loudness, and played faster or slower by whole semitones.
    pub fn excerpt(&self, seconds: f32, random: &mut Random) -> (Vec<f32>, Score) {
        let transpose = random.integer(-8, 6);
        let speed = ((transpose as f32 + random.normal(0.04)) / 12.0).exp2();
        let rate = OVERSAMPLING as f32 * RATE;
        let start =
            random.between(0.0, (self.audio.len() as f32 / rate - seconds * speed).max(0.0));
        let read = |n: usize| {
            let position = f64::from(start * rate) + (n * OVERSAMPLING) as f64 * f64::from(speed);
            let pair = self.audio.get(position as usize..position as usize + 2);
            pair.map_or(0.0, |pair| pair[0] + position.fract() as f32 * (pair[1] - pair[0]))
        };
        let mut audio: Vec<f32> = (0..samples(seconds)).map(read).collect();
        signal::normalise(&mut audio);
        let mut score = Score::default();
        for note in &self.score.notes {
            let [onset, end] =
                [note.onset, note.release - RINGING_SECONDS].map(|time| (time - start) / speed);
            score.strike(onset, end - onset, note.pitch + transpose, note.velocity);
        }
        (audio, score)
    }
}
