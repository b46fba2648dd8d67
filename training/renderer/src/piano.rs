//! A sampled piano, loaded from a folder of notes or from a SoundFont.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};

use crate::score::{HIGHEST_PITCH, LOWEST_PITCH};
use crate::signal::{self, Fourier, RATE, rms, samples};
use crate::soundfont::Synth;

/// Samples are stored at this multiple of the rate, where linear interpolation is clean enough.
pub const OVERSAMPLING: usize = 2;
const SUSTAIN_SECONDS: f32 = 7.0;

pub struct Sample {
    /// The true pitch, in MIDI semitones.
    pub pitch: f32,
    /// How hard the key was struck, from 0 to 1.
    pub hardness: f32,
    /// The oversampled sound, with its first 300 ms at unit loudness.
    pub audio: Vec<f32>,
}

impl Sample {
    fn new(pitch: f32, hardness: f32, mut audio: Vec<f32>, fourier: &mut Fourier) -> Self {
        let loudness = rms(&audio[..samples(0.3).min(audio.len())]);
        signal::scale(&mut audio, 1.0 / loudness);
        prolong(&mut audio);
        let audio = fourier.resample(&audio, RATE as usize, OVERSAMPLING * RATE as usize);
        Self { pitch, hardness, audio }
    }
}

/// Loops the tail of a sample that was cut short, so that a note is audible while it is labelled.
fn prolong(audio: &mut Vec<f32>) {
    if audio.len() >= samples(SUSTAIN_SECONDS) || audio.len() < samples(1.5) {
        return;
    }
    // The last part often holds an editor's fade or the damper.
    audio.truncate(audio.len() * 4 / 5);
    let (period, overlap) = (audio.len() / 3, audio.len() / 6);
    let level_before =
        |audio: &[f32], back: usize| rms(&audio[audio.len() - back - overlap..][..overlap]);
    let decay = (level_before(audio, 0) / level_before(audio, period)).min(0.85);
    while audio.len() < samples(SUSTAIN_SECONDS) && level_before(audio, 0) > 1e-3 {
        let again = audio[audio.len() - period - overlap..].to_vec();
        let start = audio.len() - overlap;
        audio.resize(audio.len() + period, 0.0);
        for (n, (out, value)) in audio[start..].iter_mut().zip(again).enumerate() {
            let share = (n as f32 / overlap as f32).min(1.0);
            *out = (1.0 - share).sqrt() * *out + share.sqrt() * decay * value;
        }
    }
}

pub struct Piano {
    pub samples: Vec<Sample>,
}

impl Piano {
    /// Loads the pianos in `FILES.tsv` whose names start with `prefix`.
    pub fn load_all(folder: &Path, prefix: &str, fourier: &mut Fourier) -> Result<Vec<Self>> {
        let list = folder.join("FILES.tsv");
        let table = std::fs::read_to_string(&list).with_context(|| list.display().to_string())?;
        let mut by_piano = BTreeMap::<_, Vec<_>>::new();
        for line in table.lines().skip(1).filter(|line| line.starts_with(prefix)) {
            let (name, row) =
                parse_row(line).with_context(|| format!("{}: {line}", list.display()))?;
            by_piano.entry(name).or_default().push(row);
        }
        let mut load = |rows: Vec<(&str, f32, f32)>| {
            let layers = rows.iter().fold(1.0, |most, row| row.2.max(most));
            let samples = rows.into_iter().map(|(file, pitch, layer)| {
                let audio = signal::load(&folder.join(file), fourier)?;
                Ok(Sample::new(pitch, (layer - 0.5) / layers, audio, fourier))
            });
            Ok(Self { samples: samples.collect::<Result<_>>()? })
        };
        by_piano.into_values().map(&mut load).collect()
    }

    /// Samples a General MIDI program, softly and loudly, on every `step`th key.
    pub fn from_soundfont(synth: &Synth, program: u8, step: usize, fourier: &mut Fourier) -> Self {
        let pitches = (LOWEST_PITCH..=HIGHEST_PITCH).step_by(step);
        let strikes = pitches.flat_map(|pitch| [(pitch, 40.0), (pitch, 100.0)]);
        let sample = |(pitch, velocity): (i32, f32)| {
            let audio = synth.note(program, pitch, velocity, SUSTAIN_SECONDS, fourier);
            Sample::new(pitch as f32, velocity / 127.0, audio, fourier)
        };
        Self { samples: strikes.map(sample).collect() }
    }
}

/// Parses `PIANO/PITCH_LAYER.opus <tab> CENTS` into the piano, and the file, true pitch and layer.
fn parse_row(line: &str) -> Option<(&str, (&str, f32, f32))> {
    let mut fields = line.split('\t');
    let (file, cents) = (fields.next()?, fields.next()?.parse::<f32>().ok()?);
    let (piano, name) = file.split_once('/')?;
    let (pitch, layer) = name.split_once('.')?.0.split_once('_')?;
    Some((piano, (file, pitch.parse::<f32>().ok()? + cents / 100.0, layer.parse().ok()?)))
}
