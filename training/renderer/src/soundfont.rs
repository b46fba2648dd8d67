//! Plays a General MIDI SoundFont, dry and in mono.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};

use crate::score::Score;
use crate::signal::{self, Fourier, RATE};

const SYNTH_RATE: usize = 48_000;
const NOTE_ON: i32 = 0x90;
const CONTROLLER: i32 = 0xb0;
const PROGRAM: i32 = 0xc0;
const DRUM_CHANNEL: i32 = 9;
const SUSTAIN_PEDAL: i32 = 64;

#[derive(Clone)]
pub struct Synth(Arc<SoundFont>);

impl Synth {
    pub fn open(path: &Path) -> Result<Self> {
        let mut file = std::fs::File::open(path).with_context(|| path.display().to_string())?;
        Ok(Self(Arc::new(SoundFont::new(&mut file)?)))
    }

    /// Renders one note that is held for all of `seconds`.
    pub fn note(
        &self,
        program: u8,
        pitch: i32,
        velocity: f32,
        seconds: f32,
        fourier: &mut Fourier,
    ) -> Vec<f32> {
        let mut score = Score::default();
        score.strike(0.0, seconds, pitch, velocity);
        self.play(program, &score, seconds, fourier)
    }

    /// Renders one hit on a drum kit.
    pub fn drum(&self, kit: u8, note: i32, seconds: f32, fourier: &mut Fourier) -> Vec<f32> {
        let mut score = Score::default();
        score.strike(0.0, seconds, note, 100.0);
        self.play_on(DRUM_CHANNEL, kit, &score, seconds, fourier)
    }

    pub fn play(
        &self,
        program: u8,
        score: &Score,
        seconds: f32,
        fourier: &mut Fourier,
    ) -> Vec<f32> {
        self.play_on(0, program, score, seconds, fourier)
    }

    fn play_on(
        &self,
        channel: i32,
        program: u8,
        score: &Score,
        seconds: f32,
        fourier: &mut Fourier,
    ) -> Vec<f32> {
        let keys = score.notes.iter().flat_map(|note| {
            [
                (note.onset, [NOTE_ON, note.pitch, note.velocity as i32]),
                (note.release, [NOTE_ON, note.pitch, 0]),
            ]
        });
        let pedal = score.pedal.iter().flat_map(|(down, up)| [(*down, 127), (*up, 0)]);
        let mut messages = vec![(0.0, [PROGRAM, program.into(), 0])];
        messages.extend(
            keys.chain(pedal.map(|(time, depth)| (time, [CONTROLLER, SUSTAIN_PEDAL, depth]))),
        );
        messages.sort_by(|a, b| a.0.max(0.0).total_cmp(&b.0.max(0.0)));

        let sample = |time: f32| (time.min(seconds) * SYNTH_RATE as f32) as usize;
        let mut left = vec![0.0; sample(seconds)];
        let (mut right, mut done) = (left.clone(), 0);
        let mut settings = SynthesizerSettings::new(SYNTH_RATE as i32);
        (settings.enable_reverb_and_chorus, settings.maximum_polyphony) = (false, 256);
        let mut player = Synthesizer::new(&self.0, &settings).expect("settings within its limits");
        for (time, [command, first, second]) in messages {
            player.render(&mut left[done..sample(time)], &mut right[done..sample(time)]);
            player.process_midi_message(channel, command, first, second);
            done = sample(time);
        }
        player.render(&mut left[done..], &mut right[done..]);
        signal::mix(&mut left, 0, &right, 1.0);
        fourier.resample(&left, SYNTH_RATE, RATE as usize)
    }
}
