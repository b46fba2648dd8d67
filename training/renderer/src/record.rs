//! Adds what a recording adds to the strings' sound: action noise, a room, hiss, hum and clipping.

use std::f32::consts::TAU;

use crate::library::Library;
use crate::random::Random;
use crate::score::Score;
use crate::signal::{Fourier, RATE, at_speed, gain, mix, peak, rms, samples, scale};

/// Convolves dry audio with a room, and keeps its loudness. `wet` is the room's share, from 0 to 1.
pub fn reverberate(audio: &mut [f32], room: &[f32], wet: f32, fourier: &mut Fourier) {
    let (loudness, reverberant) = (rms(audio), fourier.convolve(audio, room));
    scale(audio, (1.0 - wet) / loudness);
    mix(audio, 0, &reverberant, wet / rms(&reverberant));
    scale(audio, loudness / rms(audio));
}

/// Returns a room's response mixed with a direct path, for takes that must share it exactly.
pub fn blended(room: &[f32], wet: f32) -> Vec<f32> {
    let mut response = room.to_vec();
    scale(&mut response, wet / (rms(room) * (room.len() as f32).sqrt()));
    let direct = (0..room.len().min(16))
        .max_by(|a, b| room[*a].abs().total_cmp(&room[*b].abs()))
        .unwrap_or(0);
    response[direct] += (1.0 - wet).copysign(room[direct]);
    response
}

/// Returns RT60, estimated from Schroeder's curve between -5 and -25 dB.
pub fn reverberation_seconds(room: &[f32]) -> f32 {
    let total: f32 = room.iter().map(|x| x * x).sum();
    let samples_after = |decibels: f32| {
        let mut left = 0.0;
        let from_the_end = room.iter().rev().take_while(|x| {
            left += *x * *x;
            left < total * gain(2.0 * decibels)
        });
        from_the_end.count() as f32
    };
    3.0 * (samples_after(-5.0) - samples_after(-25.0)) / RATE
}

/// Adds the thumps of the pedal and of released keys. `audio` is at unit loudness.
pub fn add_action(audio: &mut [f32], score: &Score, library: &Library, random: &mut Random) {
    let mut add = |kind: &str, times: Vec<f32>, loudest_db: f32| {
        let (sounds, level_db) =
            (library.noises_named(kind), loudest_db - random.between(0.0, 35.0));
        for time in times.into_iter().filter(|time| *time > 0.0 && !sounds.is_empty()) {
            let sound: &[f32] = random.pick::<&[f32]>(&sounds);
            mix(audio, samples(time), sound, gain(level_db + random.normal(3.0)));
        }
    };
    add("keyrelease", score.notes.iter().map(|note| note.release).collect(), -16.0);
    add("pedal_salamander-pedald", score.pedal.iter().map(|span| span.0).collect(), -8.0);
    add("pedal_salamander-pedalu", score.pedal.iter().map(|span| span.1).collect(), -8.0);
}

/// Adds about `count` noises with peaks up to `loudest_db`, each at a random speed.
pub fn add_noises(
    audio: &mut [f32],
    count: f32,
    loudest_db: f32,
    library: &Library,
    random: &mut Random,
) {
    for _ in 0..random.exponential(count).round() as usize {
        // Speech is drawn most often, since it is the noise most like notes.
        let weight = |(name, _): &(String, _)| if name.starts_with("speech") { 4.0 } else { 1.0 };
        let (_, noise) = random.pick_weighted(&library.noises, weight);
        let (speed, level) =
            (random.log_between(0.7, 1.6), gain(loudest_db - random.between(0.0, 30.0)));
        let start = random.index(audio.len());
        for (out, sample) in audio[start..].iter_mut().zip(at_speed(noise, speed)) {
            *out += level * sample;
        }
    }
}

/// Adds noise of a random colour, from white to a low rumble.
pub fn add_hiss(audio: &mut [f32], level_db: f32, random: &mut Random) {
    let weights =
        [random.log_between(0.02, 1.0), random.between(0.0, 3.0), random.between(0.0, 15.0)];
    let (mut middle, mut low) = (0.0, 0.0);
    let hiss: Vec<f32> = (0..audio.len())
        .map(|_| {
            let white = random.between(-1.0, 1.0);
            middle += 0.2 * (white - middle);
            low += 0.015 * (white - low);
            weights[0] * white + weights[1] * middle + weights[2] * low
        })
        .collect();
    mix(audio, 0, &hiss, gain(level_db) / rms(&hiss));
}

/// Adds mains hum with its overtones.
pub fn add_hum(audio: &mut [f32], level_db: f32, random: &mut Random) {
    let mains_hz = *random.pick(&[50.0, 60.0]);
    let buzz = random.between(0.0, 0.7);
    // A tenth of a second holds whole periods of both frequencies.
    let mut period = vec![0.0; samples(0.1)];
    for overtone in 0..8 {
        let strength =
            if overtone == 0 { 1.0 } else { random.between(0.0, buzz) / overtone as f32 };
        let (step, phase) =
            (TAU * mains_hz * (overtone + 1) as f32 / RATE, random.between(0.0, TAU));
        period
            .iter_mut()
            .enumerate()
            .for_each(|(n, x)| *x += strength * (step * n as f32 + phase).sin());
    }
    let level = gain(level_db) / rms(&period);
    audio.chunks_mut(period.len()).for_each(|part| mix(part, 0, &period, level));
}

/// Cuts off the top `decibels` of the peaks.
pub fn clip(audio: &mut [f32], decibels: f32) {
    let limit = peak(audio) * gain(-decibels);
    audio.iter_mut().for_each(|x| *x = x.clamp(-limit, limit));
}
