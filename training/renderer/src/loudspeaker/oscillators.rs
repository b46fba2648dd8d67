//! A subtractive synth with random patches, which gives training more timbres than one SoundFont.

use std::f32::consts::TAU;

use crate::random::Random;
use crate::score::{Note, Score};
use crate::signal::{RATE, hertz, samples};

const TABLE_SIZE: usize = 1024;
const HARMONICS: usize = 48;
/// Samples between updates of the envelopes.
const BLOCK: usize = 16;

pub struct Patch {
    /// The amplitude of each harmonic, from the fundamental up.
    harmonics: [f32; HARMONICS],
    /// The second oscillator's interval from the first in semitones, and its amplitude.
    second: (f32, f32),
    attack_seconds: f32,
    decay_seconds: f32,
    sustain: f32,
    release_seconds: f32,
    /// The low-pass cutoff as a multiple of the fundamental: at the attack, and after the decay.
    cutoffs: (f32, f32),
    vibrato_semitones: f32,
    /// The amplitude is the velocity to this power. Organs and many leads ignore velocity.
    velocity_power: f32,
}

impl Patch {
    pub fn new(random: &mut Random) -> Self {
        let (waveform, duty) = (random.index(6), random.between(0.1, 0.5));
        let harmonics = std::array::from_fn(|index| {
            let number = index as f32 + 1.0;
            match waveform {
                // The waveforms are a sawtooth, a pulse, a triangle, and an organ's drawbars.
                0 | 1 => 1.0 / number,
                2 => (0.5 * TAU * number * duty).sin() / number,
                3 => f32::from(index % 2 == 0) / (number * number),
                _ if index == 0 => 1.0,
                _ if [1, 2, 3, 4, 5, 7].contains(&index) => random.between(-0.6, 1.2).max(0.0),
                _ => 0.0,
            }
        });
        let (is_pad, is_plucked) = (random.chance(0.3), random.chance(0.3));
        let interval = *random.pick(&[0.0, 0.0, 0.0, 0.0, -12.0, 12.0]);
        let settled_cutoff = random.log_between(1.5, 30.0);
        Self {
            harmonics,
            second: (interval + random.normal(0.08), random.between(-0.5, 1.0).max(0.0)),
            attack_seconds: random.log_between(0.001, 0.02) * if is_pad { 20.0 } else { 1.0 },
            decay_seconds: random.log_between(0.1, 1.5),
            sustain: if is_plucked { 0.0 } else { random.between(0.4, 1.5).min(1.0) },
            release_seconds: random.log_between(0.008, 0.08) * if is_pad { 8.0 } else { 1.0 },
            cutoffs: (settled_cutoff * random.log_between(0.7, 5.0), settled_cutoff),
            vibrato_semitones: random.between(-0.3, 0.15).max(0.0),
            velocity_power: random.between(-0.7, 2.0).max(0.0),
        }
    }

    pub fn play(&self, part: &Score, seconds: f32, random: &mut Random) -> Vec<f32> {
        let mut audio = vec![0.0; samples(seconds)];
        let mut tables = std::collections::HashMap::new();
        for note in &part.notes {
            let end = samples(note.release + 6.0 * self.release_seconds).min(audio.len());
            let span = samples(note.onset).min(end)..end;
            for (semitones, amplitude) in [(0.0, 1.0), self.second] {
                let pitch = note.pitch as f32 + semitones;
                let table = tables.entry(pitch.ceil() as i32).or_insert_with(|| self.table(pitch));
                let oscillator = Oscillator { table, pitch, phase: random.between(0.0, 1.0) };
                self.add_voice(note, oscillator, amplitude, &mut audio[span.clone()]);
            }
        }
        audio
    }

    /// Returns one period of the waveform, without the harmonics that would alias at `pitch`.
    fn table(&self, pitch: f32) -> Vec<f32> {
        let count = (0.45 * RATE / hertz(pitch)) as usize;
        let value = |index: usize| {
            let angle = TAU * index as f32 / TABLE_SIZE as f32;
            let harmonics = self.harmonics.iter().take(count).zip(1..);
            harmonics.map(|(size, number)| size * (angle * number as f32).sin()).sum()
        };
        (0..=TABLE_SIZE).map(value).collect()
    }

    fn add_voice(&self, note: &Note, mut oscillator: Oscillator, amplitude: f32, out: &mut [f32]) {
        let level = amplitude * (note.velocity / 127.0).powf(self.velocity_power);
        let (held, frequency_hz) = (note.release - note.onset, hertz(oscillator.pitch));
        let (mut filtered, mut from) = ([0.0; 2], 0.0);
        for (block, out) in out.chunks_mut(BLOCK).enumerate() {
            let age = ((block + 1) * BLOCK) as f32 / RATE;
            let decay = (-age / self.decay_seconds).exp();
            let to = level
                * (age.min(held) / self.attack_seconds).min(1.0)
                * (self.sustain + (1.0 - self.sustain) * decay)
                * (-(age - held).max(0.0) / self.release_seconds).exp();
            let cutoff = self.cutoffs.1 + (self.cutoffs.0 - self.cutoffs.1) * decay;
            let openness = 1.0 - (-TAU * cutoff * frequency_hz / RATE).exp();
            let bend = self.vibrato_semitones * (TAU * 5.5 * age).sin();
            let step = frequency_hz * (bend / 12.0).exp2() / RATE;
            for (n, out) in out.iter_mut().enumerate() {
                filtered[0] += openness * (oscillator.next(step) - filtered[0]);
                filtered[1] += openness * (filtered[0] - filtered[1]);
                *out += (from + (to - from) * n as f32 / BLOCK as f32) * filtered[1];
            }
            from = to;
        }
    }
}

struct Oscillator<'a> {
    table: &'a [f32],
    pitch: f32,
    /// The position in the period, from 0 to below 1.
    phase: f32,
}

impl Oscillator<'_> {
    fn next(&mut self, step: f32) -> f32 {
        self.phase = (self.phase + step).fract();
        let position = self.phase * TABLE_SIZE as f32;
        let at = position as usize;
        self.table[at] + (position - at as f32) * (self.table[at + 1] - self.table[at])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::rms;

    #[test]
    fn a_note_sounds_from_its_onset_until_its_release_has_faded() {
        let mut part = Score::default();
        part.strike(0.5, 0.5, 57, 100.0);
        for seed in 0..20 {
            let random = &mut Random::new(seed);
            let audio = Patch::new(random).play(&part, 6.0, random);
            assert!(audio[..samples(0.5)].iter().all(|sample| *sample == 0.0));
            assert!(rms(&audio[samples(0.5)..samples(1.0)]) > 1e-3, "seed {seed}");
            assert!(rms(&audio[samples(5.0)..]) < 1e-6, "seed {seed}");
        }
    }
}
