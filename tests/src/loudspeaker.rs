//! Closes the loop: the plugin plays a General MIDI synth through a loudspeaker that its microphone
//! hears.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, Error, Result, ensure};
use overhear_engine::files::Note;
use rand::{RngExt, SeedableRng};
use rustysynth::{SoundFont, Synthesizer, SynthesizerSettings};

use crate::{Audio, Plugin, Sent, pair, play};

const BLOCK_SECONDS: f64 = 0.005;
/// The delay of the host's buffers and of the path through the air. It is at least a block.
const DELAY_SECONDS: f64 = 0.012;
/// The room's reverberation falls by 60 dB in this time, and is as loud as the direct sound.
const REVERBERATION_SECONDS: f64 = 0.4;
const PROGRAM_CHANGE: i32 = 0xc0;

/// A synth, and how it is set up.
#[derive(Clone, Copy, Debug)]
pub struct Rig {
    /// The General MIDI program, counted from 0.
    pub program: u8,
    /// The synth's level at the microphone, relative to the piano's.
    pub level_db: f32,
    /// The value of the plugin's *Transpose*.
    pub transpose: i8,
    /// A transposition on the synth, which the plugin does not know.
    pub synth_transpose: i8,
}

impl FromStr for Rig {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let fields: Vec<&str> = text.split(',').collect();
        ensure!(fields.len() == 4, "{text} is not PROGRAM,DB,TRANSPOSE,SYNTH_TRANSPOSE");
        Ok(Self {
            program: fields[0].parse()?,
            level_db: fields[1].parse()?,
            transpose: fields[2].parse()?,
            synth_transpose: fields[3].parse()?,
        })
    }
}

/// A piano in a room, with the notes that the plugin sends for it on headphones.
pub struct Stage<'a> {
    sounds: Arc<SoundFont>,
    piano: &'a Audio,
    on_headphones: Vec<Note>,
    room: Vec<f32>,
    block: usize,
}

impl<'a> Stage<'a> {
    /// Takes a mono recording, and a new plugin to play it through.
    pub fn new(soundfont: &Path, piano: &'a Audio, mut plugin: Plugin) -> Result<Self> {
        ensure!(piano.channels.len() == 1, "the piano is not mono");
        let file = std::fs::File::open(soundfont);
        let sounds = SoundFont::new(&mut file.with_context(|| soundfont.display().to_string())?)?;
        let block = (BLOCK_SECONDS * f64::from(piano.sample_rate)) as usize;
        plugin.activate(piano.setup(block, true))?;
        let on_headphones = play(&mut plugin, piano, || block, false)?.notes;
        Ok(Self { sounds: sounds.into(), piano, on_headphones, room: room(piano), block })
    }

    /// Plays the piano and then `tail_seconds` more through a new plugin. Returns the notes that it
    /// sent, at their played pitches. Those that are still on end with the tail.
    pub fn play(&self, mut plugin: Plugin, rig: Rig, tail_seconds: f64) -> Result<Vec<Note>> {
        let rate = f64::from(self.piano.sample_rate);
        let length = self.piano.frames() + (tail_seconds * rate) as usize;
        let mut microphone = self.piano.block(0..length + self.block + self.room.len()).remove(0);
        let (mut synth, gain) = (self.synth(rig)?, self.gain(rig)?);
        plugin.set("Transpose", &rig.transpose.to_string())?;
        plugin.activate(self.piano.setup(self.block, true))?;
        let mut sent = Vec::new();
        for start in (0..length).step_by(self.block) {
            let heard = microphone[start..][..self.block].iter().map(|x| x.clamp(-1.0, 1.0));
            plugin.process(vec![heard.collect()])?;
            for Sent { note, velocity, .. } in &plugin.sent {
                synth.note_on(
                    0,
                    i32::from(*note) + i32::from(rig.synth_transpose),
                    (*velocity).into(),
                );
            }
            sent.append(&mut plugin.sent);
            self.sound(&mut synth, gain, &mut microphone[start..]);
        }
        let ends: Vec<Sent> = (0..=127)
            .filter_map(|note| sent.iter().rfind(|event| event.note == note))
            .filter(|last| last.velocity > 0)
            .map(|on| Sent { sample: (length + self.block) as u64, velocity: 0, ..*on })
            .collect();
        let mut notes = pair(&[sent, ends].concat(), |sample| sample as f64 / rate)?;
        notes
            .iter_mut()
            .for_each(|note| note.note = note.note.saturating_sub_signed(rig.transpose));
        Ok(notes)
    }

    fn synth(&self, rig: Rig) -> Result<Synthesizer> {
        let mut settings = SynthesizerSettings::new(self.piano.sample_rate as i32);
        settings.block_size = self.block.min(1024);
        let mut synth = Synthesizer::new(&self.sounds, &settings)?;
        synth.process_midi_message(0, PROGRAM_CHANGE, rig.program.into(), 0);
        Ok(synth)
    }

    /// Renders a block, and adds it to `microphone` through the room.
    fn sound(&self, synth: &mut Synthesizer, gain: f32, microphone: &mut [f32]) {
        let [mut left, mut right] = [vec![0.0; self.block], vec![0.0; self.block]];
        synth.render(&mut left, &mut right);
        for (at, (left, right)) in left.iter().zip(right).enumerate() {
            let sample = gain * (left + right);
            microphone[at..].iter_mut().zip(&self.room).for_each(|(x, tap)| *x += sample * tap);
        }
    }

    /// Returns the gain that gives the synth its level, while it plays the notes without feedback.
    fn gain(&self, rig: Rig) -> Result<f32> {
        let (mut synth, mut heard) = (self.synth(rig)?, vec![0.0; self.piano.frames()]);
        let shift = i32::from(rig.transpose) + i32::from(rig.synth_transpose);
        let block_of =
            |seconds: f64| (seconds * f64::from(self.piano.sample_rate)) as usize / self.block;
        for block in 0..self.piano.frames() / self.block {
            for note in &self.on_headphones {
                if block_of(note.onset_seconds) == block {
                    synth.note_on(0, i32::from(note.note) + shift, note.velocity.into());
                } else if block_of(note.end_seconds) == block {
                    synth.note_off(0, i32::from(note.note) + shift);
                }
            }
            self.sound(&mut synth, 1.0, &mut heard[block * self.block..]);
        }
        ensure!(energy(&heard) > 0.0, "the synth played nothing");
        Ok((energy(&self.piano.channels[0]) / energy(&heard)).sqrt()
            * 10f32.powf(rig.level_db / 20.0))
    }
}

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|x| x * x).sum()
}

/// Returns the impulse response from the synth to the microphone.
fn room(piano: &Audio) -> Vec<f32> {
    let samples = |seconds: f64| (seconds * f64::from(piano.sample_rate)) as usize;
    let (mut rng, length) = (rand_pcg::Pcg64::seed_from_u64(0), samples(REVERBERATION_SECONDS));
    let decay = |at: usize| 1e-3f32.powf(at as f32 / length as f32);
    let tail: Vec<f32> =
        (0..length / 2).map(|at| rng.random_range(-1.0..1.0) * decay(at)).collect();
    [vec![0.0; samples(DELAY_SECONDS)], vec![energy(&tail).sqrt()], tail].concat()
}
