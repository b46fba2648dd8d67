//! Drum patterns and metronomes.

use std::f32::consts::TAU;

use crate::random::Random;
use crate::signal::{self, Fourier, RATE, at_speed, gain, mix, samples};
use crate::soundfont::Synth;

/// General MIDI's standard, room, electronic, jazz and orchestral kits.
const KITS: [u8; 5] = [0, 8, 25, 32, 48];
const DRUM_NOTES: std::ops::RangeInclusive<i32> = 35..=81;
/// Sticks, metronome, side stick, cowbell, agogos, claves and wood blocks.
const CLICK_NOTES: [i32; 10] = [31, 33, 34, 37, 56, 67, 68, 75, 76, 77];
const HIT_SECONDS: f32 = 0.8;
const STEPS_PER_BAR: usize = 16;

pub struct Kit {
    drums: Vec<Vec<f32>>,
    clicks: Vec<Vec<f32>>,
}

impl Kit {
    pub fn new(synth: &Synth, fourier: &mut Fourier) -> Self {
        let mut hit = |(kit, note): (u8, i32)| {
            let mut audio = synth.drum(kit, note, HIT_SECONDS, fourier);
            let length = audio.len() as f32;
            audio.iter_mut().enumerate().for_each(|(n, x)| *x *= 1.0 - (n as f32 / length).powi(4));
            let peak = signal::peak(&audio);
            signal::scale(&mut audio, 1.0 / peak);
            // A kit need not have every note.
            (peak > 1e-4).then_some(audio)
        };
        let drums = KITS.into_iter().flat_map(|kit| DRUM_NOTES.map(move |note| (kit, note)));
        Self {
            drums: drums.filter_map(&mut hit).collect(),
            clicks: CLICK_NOTES.into_iter().map(|note| (0, note)).filter_map(&mut hit).collect(),
        }
    }

    /// Returns a pattern of a few drums. Each is retuned, and repeats a bar of its own.
    pub fn groove(&self, seconds: f32, random: &mut Random) -> Vec<f32> {
        let (mut audio, step_seconds) = (vec![0.0; samples(seconds)], random.between(0.09, 0.22));
        for _ in 0..random.integer(2, 6) {
            let speed = random.log_between(0.6, 1.7);
            let hit: Vec<f32> = at_speed(random.pick::<Vec<f32>>(&self.drums), speed).collect();
            let (density, level_db) = (random.between(0.08, 0.45), random.normal(4.0));
            let bar: [bool; STEPS_PER_BAR] = std::array::from_fn(|_| random.chance(density));
            for step in (0..(seconds / step_seconds) as usize).filter(|n| bar[n % STEPS_PER_BAR]) {
                let time = step as f32 * step_seconds + random.normal(0.005);
                mix(&mut audio, samples(time), &hit, gain(level_db + random.normal(3.0)));
            }
        }
        audio
    }

    /// Returns a metronome of beeps or sampled clicks, with an accent on each downbeat.
    pub fn click(&self, seconds: f32, random: &mut Random) -> Vec<f32> {
        let sound = if random.chance(0.7) {
            beep(random)
        } else {
            at_speed(random.pick::<Vec<f32>>(&self.clicks), random.log_between(0.6, 1.5)).collect()
        };
        let accent: Vec<f32> = at_speed(&sound, *random.pick(&[1.0, 1.335, 1.5, 2.0])).collect();
        let (beat_seconds, beats) = (random.log_between(0.25, 1.0), random.integer(2, 4) as usize);
        let (mut audio, start) = (vec![0.0; samples(seconds)], random.between(0.0, beat_seconds));
        for beat in 0..(seconds / beat_seconds) as usize {
            let sound = if beat % beats == 0 { &accent } else { &sound };
            mix(&mut audio, samples(start + beat as f32 * beat_seconds), sound, 1.0);
        }
        audio
    }
}

/// Returns a sine or a soft square wave that decays or is cut off.
fn beep(random: &mut Random) -> Vec<f32> {
    // DAWs often tune their click to a note.
    let pitch = random.between(62.0, 100.0);
    let pitch = if random.chance(0.6) { pitch.round() } else { pitch };
    let step = TAU * signal::hertz(pitch) / RATE;
    let third = if random.chance(0.25) && 6.0 * step < TAU / 2.0 { 0.3 } else { 0.0 };
    let (decay, length) = if random.chance(0.7) {
        let decay = random.log_between(0.003, 0.035);
        (decay, 8.0 * decay)
    } else {
        (1.0, random.log_between(0.008, 0.07))
    };
    let sample = |n: usize| {
        let phase = step * n as f32;
        (phase.sin() + third * (3.0 * phase).sin()) * (-(n as f32) / RATE / decay).exp()
    };
    (0..samples(length)).map(sample).collect()
}
