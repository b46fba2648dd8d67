//! Adds sympathetic resonance: with the pedal down, all strings ring along with the struck ones.

use crate::piano::Piano;
use crate::play::Voicing;
use crate::random::Random;
use crate::score::{HIGHEST_PITCH, LOWEST_PITCH, Score};
use crate::signal::{Fourier, gain, mix, rms, samples};

const RESPONSE_SECONDS: f32 = 1.2;
/// The share of their remaining travel that the dampers cover in one sample.
const DAMPER_SPEED: f32 = 0.002;

/// Adds the resonance to `audio`. The sound of all keys at once serves as the impulse response.
pub fn add(
    audio: &mut [f32],
    pedal: &[(f32, f32)],
    (piano, voicing): (&Piano, &Voicing),
    random: &mut Random,
    fourier: &mut Fourier,
) {
    let mut all_keys = Score::default();
    for pitch in LOWEST_PITCH..=HIGHEST_PITCH {
        all_keys.strike(random.between(0.0, 0.02), RESPONSE_SECONDS, pitch, 70.0);
    }
    let mut response = voicing.play(piano, &all_keys, RESPONSE_SECONDS, random);
    let length = response.len() as f32;
    response.iter_mut().enumerate().for_each(|(n, x)| *x *= 1.0 - n as f32 / length);

    let mut lifted = vec![0.0; audio.len()];
    for (down, up) in pedal {
        lifted.iter_mut().take(samples(*up)).skip(samples(*down)).for_each(|x| *x = 1.0);
    }
    let mut height = 0.0;
    for x in &mut lifted {
        height += DAMPER_SPEED * (*x + 1e-6 - height);
        *x = height;
    }
    let gated = |sound: &[f32]| sound.iter().zip(&lifted).map(|(x, y)| x * y).collect::<Vec<_>>();
    let driving = gated(audio);
    let ringing = gated(&fourier.convolve(&driving, &response));
    mix(audio, 0, &ringing, gain(random.between(-22.0, -9.0)) * rms(&driving) / rms(&ringing));
}
