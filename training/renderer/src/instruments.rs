//! Plays instrumental parts on SoundFont samples, and adds slurs, swells, vibrato and pitch drift.

use std::f32::consts::TAU;

use overhear_engine::Instrument;

use crate::piano::OVERSAMPLING;
use crate::random::Random;
use crate::score::Score;
use crate::signal::{self, Fourier, RATE, gain, rms, samples};
use crate::soundfont::Synth;

const SAMPLE_SECONDS: f32 = 3.6;
/// Semitones between one sampled note and the next.
const SAMPLE_SPACING_SEMITONES: usize = 3;
const BLOCK: usize = 32;

/// Returns the General MIDI programs to draw from: the instrument's own, twice, and similar ones.
fn programs(instrument: Instrument) -> Vec<u8> {
    let others: &[u8] = match instrument {
        Instrument::Violin => &[41, 110],
        Instrument::Viola | Instrument::Cello => &[40, 42, 43],
        Instrument::Guitar => &[25, 26],
        Instrument::Flute => &[72, 74],
        Instrument::Oboe | Instrument::Bassoon => &[69],
        Instrument::Saxophone => &[64, 65, 67],
        Instrument::Trumpet | Instrument::Horn => &[57],
        _ => &[],
    };
    [&[instrument.program(); 2], others].concat()
}

/// The pitches and samples of each General MIDI program, oversampled and at unit loudness.
pub struct Instruments(std::collections::HashMap<u8, Vec<(i32, Vec<f32>)>>);

impl Instruments {
    pub fn new(synth: &Synth, fourier: &mut Fourier) -> Self {
        let mut sampled = std::collections::HashMap::<_, Vec<_>>::new();
        for (instrument, program) in Instrument::ALL
            .iter()
            .flat_map(|one| programs(*one).into_iter().map(move |program| (one, program)))
        {
            let known = sampled.entry(program).or_default();
            for pitch in instrument
                .notes()
                .map(i32::from)
                .filter(|pitch| (*pitch as usize).is_multiple_of(SAMPLE_SPACING_SEMITONES))
            {
                if known.iter().all(|(other, _)| *other != pitch) {
                    let mut audio = synth.note(program, pitch, 96.0, SAMPLE_SECONDS, fourier);
                    let loudness = rms(&audio[..samples(0.6)]);
                    // Pitches outside the SoundFont instrument's range are silent, and are skipped.
                    if let Some(start) = audio
                        .iter()
                        .position(|x| x.abs() > 0.1 * loudness)
                        .filter(|_| loudness > 1e-4)
                    {
                        signal::scale(&mut audio, 1.0 / loudness);
                        known.push((
                            pitch,
                            fourier.resample(
                                &audio[start..],
                                RATE as usize,
                                OVERSAMPLING * RATE as usize,
                            ),
                        ));
                    }
                }
            }
        }
        Self(sampled)
    }

    /// Adds one player's part to `audio`. Returns each note's amplitude.
    pub fn play(
        &self,
        instrument: Instrument,
        part: &Score,
        tuning: f32,
        audio: &mut [f32],
        random: &mut Random,
    ) -> Vec<f32> {
        let (sounds, is_plucked) =
            (&self.0[random.pick(&programs(instrument))], instrument.voices() > 1);
        let (level, borrowed, tuning) =
            (gain(random.normal(3.0)), random.normal(2.5), tuning + random.normal(0.05));
        let vibrato = if is_plucked { 0.0 } else { random.between(-0.2, 0.28).max(0.0) };
        let (echoes, cutoff_hz) =
            (random.between(-0.2, 0.7).max(0.0), random.log_between(1200.0, 12_000.0));
        let (attack_seconds, release_seconds) =
            (random.log_between(0.01, 0.07), random.log_between(0.012, 0.05));
        let mut play_note = |note: &crate::score::Note| {
            let amplitude = level * (note.velocity / 127.0).powf(1.7);
            let wanted = note.pitch as f32 + borrowed + random.normal(1.0);
            let nearest = sounds
                .iter()
                .min_by(|a, b| (a.0 as f32 - wanted).abs().total_cmp(&(b.0 as f32 - wanted).abs()));
            let Some((sample_pitch, sound)) = nearest else { return amplitude };
            // A slur has no attack of its own, so it starts inside the sample.
            let is_slurred = !is_plucked && random.chance(0.55);
            let attack_seconds =
                if is_plucked { 1e-4 } else { attack_seconds * random.log_between(0.5, 1.6) };
            let mut position = f64::from(is_slurred)
                * f64::from(random.between(0.03, 0.4) * RATE)
                * OVERSAMPLING as f64;
            let freedom = f32::from(!is_plucked);
            let (semitones, scoop) = (
                (note.pitch - sample_pitch) as f32 + tuning + random.normal(0.07),
                freedom * random.normal(0.2),
            );
            let (vibrato_hz, swell_hz, phase) =
                (random.between(4.5, 6.8), random.between(0.3, 1.6), random.between(0.0, TAU));
            let (swell_db, drift, taper_db) = (
                freedom * random.between(0.0, 3.5),
                freedom * random.normal(0.05),
                freedom * random.between(0.0, 9.0),
            );
            let (length, frequency_hz) =
                (note.release - note.onset, signal::hertz(note.pitch as f32));
            let wobble =
                |age: f32| vibrato * (age / 0.3).min(1.0) * (TAU * vibrato_hz * age + phase).sin();
            let envelope = |age: f32| {
                let swell_db = swell_db * (TAU * swell_hz * age + phase).sin() + 6.0 * wobble(age)
                    - taper_db * (age / length).min(1.0).powi(4);
                (1.0 - (-age / attack_seconds).exp())
                    * (-(age - length).max(0.0) / release_seconds).exp()
                    * gain(swell_db)
            };
            let (echo_gain, echo) = (
                random.between(-echoes, echoes),
                (random.between(0.1, 2.0) * RATE / frequency_hz) as usize,
            );
            let (brightness, mut smoothed) =
                (1.0 - (-TAU * (frequency_hz + cutoff_hz) / RATE).exp(), 0.0);
            let span = samples(note.onset).min(audio.len())
                ..samples(note.release + 7.0 * release_seconds).min(audio.len());
            for (block, out) in audio[span].chunks_mut(BLOCK).enumerate() {
                let [age, next_age] = [block, block + 1].map(|block| (block * BLOCK) as f32 / RATE);
                let bend = wobble(age)
                    + scoop * (-age / 0.04).exp()
                    + drift * (TAU * swell_hz * age).sin();
                let (step, from, to) = (
                    OVERSAMPLING as f64 * f64::from((semitones + bend) / 12.0).exp2(),
                    envelope(age),
                    envelope(next_age),
                );
                for (n, out) in out.iter_mut().enumerate() {
                    let (at, fraction) = (position as usize, position.fract() as f32);
                    let read = |at: usize| {
                        sound
                            .get(at + 1)
                            .map_or(0.0, |next| sound[at] + fraction * (next - sound[at]))
                    };
                    smoothed += brightness
                        * (read(at) + echo_gain * at.checked_sub(echo).map_or(0.0, read) + 1e-12
                            - smoothed);
                    *out += amplitude * (from + (to - from) * n as f32 / BLOCK as f32) * smoothed;
                    position += step;
                }
            }
            amplitude
        };
        part.notes.iter().map(&mut play_note).collect()
    }
}
