//! Synthesises a voice from glottal pulses and formants, since few solo recordings are free.

use std::f32::consts::{PI, TAU};

use crate::random::Random;
use crate::score::Score;
use crate::signal::{self, RATE, gain, hertz, samples};

/// Samples between updates of pitch, level and formants.
const BLOCK: usize = 32;
const BLOCK_SECONDS: f32 = BLOCK as f32 / RATE;
/// Each formant's lowest and highest centre over the vowels, and its width, in Hz.
const FORMANTS: [(f32, f32, f32); 4] = [
    (280.0, 850.0, 90.0),
    (800.0, 2300.0, 120.0),
    (2400.0, 3000.0, 170.0),
    (3300.0, 4000.0, 250.0),
];

/// Returns phrases that often double a note of the piano, as a song's melody does.
pub fn melody(piano: &Score, seconds: f32, random: &mut Random) -> Score {
    let (centre, doubling) = (random.integer(47, 73), random.between(0.0, 0.9));
    let (mut score, mut pitch, mut time) = (Score::default(), centre, random.exponential(0.5));
    let pace = random.log_between(0.2, 0.7);
    while time < seconds {
        pitch = (pitch + random.integer(-4, 4)).clamp(centre - 7, centre + 7);
        let next = piano.notes.iter().find(|note| (time..time + 0.15).contains(&note.onset));
        if let Some(note) = next.filter(|_| random.chance(doubling)) {
            pitch = centre + (note.pitch - centre + 6).rem_euclid(12) - 6;
            time = note.onset + random.between(0.0, 0.04);
        }
        let length = 0.1 + random.exponential(pace);
        score.strike(time, length, pitch, random.between(60.0, 110.0));
        time += length
            + match random.index(10) {
                0 => 0.3 + random.exponential(0.5),
                1..=5 => random.between(0.02, 0.12),
                _ => 0.0,
            };
    }
    score
}

/// Returns speech as a melody of short, low syllables whose pitch keeps moving.
pub fn syllables(seconds: f32, random: &mut Random) -> Score {
    let (mut score, centre, mut time) = (Score::default(), random.integer(42, 59), 0.0);
    while time < seconds {
        let (mut pitch, stress) = (centre + random.integer(-2, 4), random.between(35.0, 120.0));
        for _ in 0..random.integer(1, 4) {
            let length = random.between(0.04, 0.09);
            score.strike(time, length, pitch, stress);
            (pitch, time) = (pitch + random.integer(-1, 1), time + length);
        }
        time += if random.chance(0.1) { 0.4 } else { random.between(0.015, 0.1) };
    }
    score
}

/// A two-pole resonance that lets the fundamental pass, as the vocal tract does.
#[derive(Default)]
struct Formant {
    centre_hz: f32,
    state: [f32; 2],
}

impl Formant {
    fn filter(&mut self, block: &mut [f32], width_hz: f32) {
        let radius = (-PI * width_hz / RATE).exp();
        let (a, b) = (2.0 * radius * (TAU * self.centre_hz / RATE).cos(), -radius * radius);
        for sample in block {
            let [last, before] = self.state;
            *sample = (1.0 - a - b) * *sample + a * last + b * before;
            self.state = [*sample, last];
        }
    }
}

/// Moves `value` towards `target` for one block, with a time constant of `seconds`.
fn approach(value: &mut f32, target: f32, seconds: f32) {
    *value += (BLOCK_SECONDS / seconds).min(1.0) * (target - *value);
}

/// Returns a band-limited pulse: all harmonics below Nyquist, at equal levels.
fn pulse(phase: f32, frequency_hz: f32) -> f32 {
    let (harmonics, half_sine) = ((0.47 * RATE / frequency_hz).floor(), (0.5 * phase).sin());
    if half_sine.abs() < 1e-4 {
        return harmonics;
    }
    ((harmonics + 0.5) * phase).sin() / (2.0 * half_sine) - 0.5
}

pub fn sing(melody: &Score, seconds: f32, random: &mut Random) -> Vec<f32> {
    let (glide_seconds, attack_seconds) =
        (random.log_between(0.012, 0.06), random.log_between(0.008, 0.05));
    let (vibrato_hz, vibrato_semitones) =
        (random.between(4.5, 7.0), random.between(-0.3, 0.7).max(0.0));
    let (jitter, breath) = (random.log_between(0.3, 1.2), random.log_between(0.03, 0.4));
    let (tilt, tract) = (random.between(0.8, 0.98), random.between(0.88, 1.2));
    let vowel =
        |random: &mut Random| FORMANTS.map(|(low, high, _)| tract * random.between(low, high));
    let mut wanted_hz = vowel(random);
    let mut formants = wanted_hz.map(|centre_hz| Formant { centre_hz, ..Formant::default() });
    let (mut pitch, mut wanted_pitch, mut drift, mut level, mut loudness) =
        (60.0, 60.0, 0.0, 0.0, 0.0);
    let (mut phase, mut source, mut onset, mut release) = (0f32, 0.0, 0.0, 0.0);

    let (mut audio, mut notes) = (vec![0.0; samples(seconds)], melody.notes.iter().peekable());
    for (index, block) in audio.chunks_mut(BLOCK).enumerate() {
        let time = index as f32 * BLOCK_SECONDS;
        if let Some(note) = notes.next_if(|note| note.onset <= time) {
            wanted_pitch = note.pitch as f32 + random.normal(0.15);
            if note.onset > release + 0.01 {
                // After a consonant or a breath, the voice scoops up into a new vowel.
                (pitch, wanted_hz) = (wanted_pitch - random.between(-0.5, 2.0), vowel(random));
            }
            (onset, release, loudness) = (note.onset, note.release, note.velocity / 100.0);
        }
        approach(&mut pitch, wanted_pitch, glide_seconds);
        approach(&mut drift, random.normal(jitter), 0.06);
        let from = level;
        let wanted = if time < release { loudness * gain(10.0 * drift) } else { 0.0 };
        approach(&mut level, wanted, attack_seconds);
        let depth = vibrato_semitones * ((time - onset) / 0.4).min(1.0);
        let frequency_hz = hertz(pitch + drift + depth * (TAU * vibrato_hz * time).sin());
        for (n, sample) in block.iter_mut().enumerate() {
            phase = (phase + TAU * frequency_hz / RATE) % TAU;
            source = tilt * source
                + pulse(phase, frequency_hz)
                + 3.0 * breath * random.between(-1.0, 1.0);
            // The floor keeps the filters clear of subnormal numbers, which are slow.
            *sample = source * (from + (level - from) * n as f32 / BLOCK as f32).max(1e-6);
        }
        for ((formant, wanted_hz), (.., width_hz)) in
            formants.iter_mut().zip(wanted_hz).zip(FORMANTS)
        {
            approach(&mut formant.centre_hz, wanted_hz, 0.04);
            formant.filter(block, width_hz);
        }
    }
    signal::normalise(&mut audio);
    audio
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singer_is_heard_during_a_note_and_not_in_a_rest() {
        for seed in 0..8 {
            let mut melody = Score::default();
            melody.strike(0.1, 0.5, 50 + 3 * seed, 90.0);
            let audio = sing(&melody, 1.5, &mut Random::new(seed as u64));
            let (note, rest) = (&audio[samples(0.3)..samples(0.6)], &audio[samples(1.2)..]);
            assert!(signal::rms(note) > 100.0 * signal::rms(rest), "seed {seed}");
        }
    }
}
