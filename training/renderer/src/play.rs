//! Plays a score on a sampled piano, with a new random voicing for each clip.

use std::f32::consts::TAU;

use crate::piano::{OVERSAMPLING, Piano};
use crate::random::Random;
use crate::score::{Note, Score};
use crate::signal::{RATE, Resonator, gain, hertz, samples};

const LOWEST_UNDAMPED_PITCH: i32 = 90;
const LOWEST_PITCH_WITH_TWO_STRINGS: usize = 30;
/// The time from a key's release until its damper touches the string.
const DAMPER_TRAVEL_SECONDS: f32 = 0.015;
const KNOCK_SECONDS: f32 = 0.012;
const BLOCK: usize = 64;

/// Draws a tuning offset in semitones. The engine's tuner takes a second or two, and until then the
/// ConvNet gets the piano's own tuning. Like the tuner, the ConvNet learns to treat a piano that
/// lies between two keys as flat.
pub fn mistuning(usual_spread: f32, random: &mut Random) -> f32 {
    if random.chance(0.12) { random.between(-0.52, 0.3) } else { random.normal(usual_spread) }
}

#[derive(Clone, Copy, Default)]
struct KeyVoicing {
    detune_semitones: f32,
    /// The key plays the sample of a key this far away, retuned, which gives it a new timbre.
    borrowed_semitones: f32,
    level_db: f32,
    /// An echo within one period changes the partials' balance, as moving the strike point does.
    echo_gain: f32,
    echo_periods: f32,
    /// The number of a partial that is boosted or cut. A strong partial is still not a note.
    resonant_partial: f32,
    resonance_gain: f32,
    /// The second string's offset from the first, if the key's unison is out of tune.
    second_string_semitones: Option<f32>,
}

pub struct Voicing {
    keys: [KeyVoicing; 128],
    /// Amplitude grows as velocity to this power.
    curve: f32,
    hardness_offset: f32,
    damping_seconds: f32,
    /// The extra decay of an undamped string, in nepers a second.
    fade: f32,
    /// The relative amplitude that remains after damping, as other strings ring in sympathy.
    residual_ring: f32,
    /// The extra gain of a note's first moments. Samples are recorded close, and trimmed tightly.
    knock: f32,
    /// How much two strikes of a key differ in their partials.
    unevenness: f32,
    /// Pairs of a start time and a gain. Like a digital piano, they change level and not timbre.
    gain_changes_db: Vec<(f32, f32)>,
}

impl Voicing {
    /// Returns the voicing that leaves the piano as it was sampled.
    pub fn plain() -> Self {
        let keys = [KeyVoicing::default(); 128];
        Self {
            keys,
            curve: 1.8,
            hardness_offset: 0.0,
            damping_seconds: 0.06,
            fade: 0.0,
            residual_ring: 0.0,
            knock: 0.0,
            unevenness: 0.0,
            gain_changes_db: Vec::new(),
        }
    }

    pub fn varied(seconds: f32, random: &mut Random) -> Self {
        let tuning = mistuning(0.07, random);
        let (stretch, borrowed) = (random.between(0.0, 0.3), random.normal(1.3));
        let (treble_loss, echoes) = (random.between(0.0, 0.35), random.between(-0.3, 0.7).max(0.0));
        let resonant_share = if random.chance(0.35) { 0.5 } else { 0.0 };
        let changes = if random.chance(0.45) { random.integer(2, 8) } else { 0 };
        let mut gain_changes_db: Vec<_> = (0..changes)
            .map(|_| (random.between(0.0, seconds), random.between(-9.0, 7.0)))
            .collect();
        gain_changes_db.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut keys: [_; 128] = std::array::from_fn(|pitch| KeyVoicing {
            detune_semitones: tuning
                + random.normal(0.03)
                + stretch * ((pitch as f32 - 64.0) / 44.0).powi(3),
            borrowed_semitones: borrowed + random.normal(1.0),
            level_db: random.normal(2.0) - treble_loss * (pitch as f32 - 72.0).max(0.0),
            echo_gain: random.between(-echoes, echoes),
            echo_periods: random.between(0.08, 1.0),
            resonant_partial: random.log_between(2.0, 17.0).floor(),
            resonance_gain: if random.chance(resonant_share) {
                random.between(0.5, 3.5)
            } else {
                0.0
            },
            second_string_semitones: None,
        });
        let hollow_share = if random.chance(0.25) { 0.5 } else { 0.0 };
        for key in keys.iter_mut().filter(|key| key.resonance_gain == 0.0) {
            if random.chance(hollow_share) {
                key.resonant_partial = *random.pick(&[1.0, 1.0, 2.0, 3.0]);
                key.resonance_gain = random.between(-0.85, -0.4);
            }
        }
        Self {
            keys,
            curve: random.between(1.4, 2.4),
            hardness_offset: random.normal(0.15),
            gain_changes_db,
            damping_seconds: if random.chance(0.15) {
                random.log_between(0.008, 0.03)
            } else {
                random.between(0.025, 0.1)
            },
            fade: random.normal(0.4).max(0.0),
            knock: random.between(-1.0, 0.5),
            unevenness: random.between(-0.1, 0.25).max(0.0),
            residual_ring: if random.chance(0.4) {
                gain(random.between(-40.0, -22.0))
            } else {
                0.0
            },
        }
    }

    /// Puts the strings of each key a few cents apart, so that they beat. The lowest keys have one string.
    pub fn detune_unisons(&mut self, random: &mut Random) {
        let spread = random.between(0.02, 0.09);
        for key in &mut self.keys[LOWEST_PITCH_WITH_TWO_STRINGS..] {
            key.second_string_semitones = Some(random.normal(spread));
        }
    }

    /// Returns the amplitude for the note's velocity, without the key's own level offset.
    pub fn amplitude(&self, note: &Note) -> f32 {
        let change = self.gain_changes_db.iter().rfind(|(since, _)| *since <= note.onset);
        (note.velocity / 127.0).powf(self.curve) * change.map_or(1.0, |(_, db)| gain(*db))
    }

    pub fn play(
        &self,
        piano: &Piano,
        score: &Score,
        seconds: f32,
        random: &mut Random,
    ) -> Vec<f32> {
        let mut audio = vec![0.0; samples(seconds)];
        for (index, note) in score.notes.iter().enumerate() {
            // A repeated strike stops part of the string's vibration, and the rest rings on.
            let restrikes: Vec<_> = score.notes[index + 1..]
                .iter()
                .filter(|later| later.pitch == note.pitch)
                .take(3)
                .zip([0.9, 0.6, 0.0])
                .map(|(later, most)| (later.onset, random.between(0.0, most)))
                .collect();
            let start = samples(note.onset).min(audio.len());
            let mut key = self.keys[note.pitch as usize];
            if self.unevenness > 0.0 {
                key.echo_gain += random.normal(self.unevenness);
                key.borrowed_semitones += random.normal(2.0 * self.unevenness);
            }
            if let Some(apart) = key.second_string_semitones {
                // The two strings start in phase, so each has half of the amplitude.
                key.level_db -= 6.0;
                let second = KeyVoicing { detune_semitones: key.detune_semitones + apart, ..key };
                self.sound(piano, note, second, &restrikes, &mut audio[start..]);
            }
            self.sound(piano, note, key, &restrikes, &mut audio[start..]);
        }
        audio
    }

    /// Adds one string's sound to `out`. `restrikes` holds the time of each later strike, and the
    /// share of the amplitude that survives it.
    fn sound(
        &self,
        piano: &Piano,
        note: &Note,
        key: KeyVoicing,
        restrikes: &[(f32, f32)],
        out: &mut [f32],
    ) {
        let (pitch, force) = (note.pitch as f32, note.velocity / 127.0);
        let distance = |sample: &&crate::piano::Sample| {
            (sample.pitch - pitch - key.borrowed_semitones).abs()
                + 8.0 * (sample.hardness - force - self.hardness_offset).abs()
        };
        let Some(sample) = piano.samples.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))
        else {
            return;
        };
        let step = OVERSAMPLING as f64
            * f64::from((pitch + key.detune_semitones - sample.pitch) / 12.0).exp2();
        let frequency_hz = hertz(pitch);
        let cutoff_hz = frequency_hz + 8000.0 * 0.02f32.powf((sample.hardness - force).max(0.0));
        let brightness = 1.0 - (-TAU * cutoff_hz / RATE).exp();
        let echo = (key.echo_periods * step as f32 * RATE / frequency_hz) as usize;
        let damping_seconds = if note.pitch >= LOWEST_UNDAMPED_PITCH {
            0.4
        } else {
            self.damping_seconds * ((60.0 - pitch) / 36.0).exp2()
        };
        let length = out.len().min(((sample.audio.len() - 2) as f64 / step) as usize);
        let envelope = |at: usize| {
            let age = at as f32 / RATE;
            let damped_for = (note.onset + age - note.damped - DAMPER_TRAVEL_SECONDS).max(0.0);
            let damper = (-damped_for / damping_seconds)
                .exp()
                .max(self.residual_ring * (-3.0 * damped_for).exp());
            let left = restrikes
                .iter()
                .filter(|(time, _)| *time < note.onset + age)
                .map(|(_, share)| share);
            let ending = (length.saturating_sub(at) as f32 / 2000.0).min(1.0);
            let attack = 1.0 + self.knock * (-age / KNOCK_SECONDS).exp();
            attack * (-self.fade * age).exp() * damper * left.product::<f32>() * ending
        };
        let level = self.amplitude(note) * gain(key.level_db) / key.echo_gain.hypot(1.0);
        let mut resonator = Resonator::new(key.resonant_partial * frequency_hz, 0.5 * frequency_hz);
        let (mut smoothed, mut from) = (0.0, envelope(0));
        for (block, out) in out[..length].chunks_mut(BLOCK).enumerate() {
            let to = envelope((block + 1) * BLOCK);
            for (n, out) in out.iter_mut().enumerate() {
                let position = (block * BLOCK + n) as f64 * step;
                let (at, fraction) =
                    (position as i64 as usize, (position - position as i64 as f64) as f32);
                let read = |at: usize| {
                    sample.audio[at] + fraction * (sample.audio[at + 1] - sample.audio[at])
                };
                let value = read(at) + key.echo_gain * at.checked_sub(echo).map_or(0.0, read);
                let value = if key.resonance_gain != 0.0 {
                    value + key.resonance_gain * resonator.pass(value)
                } else {
                    value
                };
                smoothed = smoothed * (1.0 - brightness) + brightness * value;
                *out += level * (from + (to - from) * n as f32 / BLOCK as f32) * smoothed;
            }
            if to < 1e-3 {
                break;
            }
            from = to;
        }
    }
}
