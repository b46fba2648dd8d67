//! Studio and telephone effects: reverberation, compression, filters, chorus, tremolo and codecs.

use std::f32::consts::TAU;
use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::random::Random;
use crate::signal::{RATE, gain, normalise, peak, samples};

/// Synthesises a hall's impulse response, without the direct sound. The measured rooms cannot
/// serve, since they are cut at two seconds.
pub fn hall(random: &mut Random) -> Vec<f32> {
    let (seconds, gap) = (random.log_between(1.4, 4.0), samples(random.between(0.005, 0.04)));
    let (brightness, darkening) = (random.between(0.3, 1.0), random.between(0.0, 1.5));
    let mut smoothed = 0.0;
    let tail = (0..samples(0.8 * seconds)).map(|n| {
        let time = n as f32 / RATE;
        smoothed += brightness / (1.0 + darkening * time) * (random.between(-1.0, 1.0) - smoothed);
        smoothed * gain(-60.0 * time / seconds)
    });
    std::iter::repeat_n(0.0, gap).chain(tail).collect()
}

/// Compresses the dynamic range. `audio` is at unit loudness before and after.
pub fn compress(audio: &mut [f32], random: &mut Random) {
    let (threshold, ratio) = (gain(random.between(-18.0, 0.0)), random.log_between(2.5, 12.0));
    let [attack, release] = [random.log_between(0.001, 0.02), random.log_between(0.03, 0.3)]
        .map(|seconds| 1.0 / (seconds * RATE));
    let mut envelope = 0.0;
    for sample in audio.iter_mut() {
        let size = sample.abs().max(1e-6);
        envelope += if size > envelope { attack } else { release } * (size - envelope);
        *sample *= (envelope / threshold).max(1.0).powf(1.0 / ratio - 1.0);
    }
    normalise(audio);
}

/// Applies a high-pass filter of 12 dB an octave.
pub fn cut_bass(audio: &mut [f32], below_hz: f32) {
    for _ in 0..2 {
        shelve(audio, below_hz, 0.0);
    }
}

/// Multiplies the band below `corner_hz` by `bass_gain`, and normalises to unit loudness.
pub fn shelve(audio: &mut [f32], corner_hz: f32, bass_gain: f32) {
    let step = 1.0 - (-TAU * corner_hz / RATE).exp();
    let mut bass = 0.0;
    for sample in audio.iter_mut() {
        // The offset keeps the filter clear of subnormal numbers in a pause, which are slow.
        bass += step * (*sample + 1e-12 - bass);
        *sample += (bass_gain - 1.0) * bass;
    }
    normalise(audio);
}

/// Adds a copy with a modulated delay, as a stage piano's chorus does, and normalises the result.
pub fn chorus(audio: &mut [f32], random: &mut Random) {
    let (step, phase) = (TAU * random.log_between(0.25, 2.0) / RATE, random.between(0.0, TAU));
    let (delay, depth) = (random.between(0.005, 0.02) * RATE, random.between(5e-4, 4e-3) * RATE);
    let (dry, wet) = (audio.to_vec(), random.between(0.5, 1.2).min(1.0));
    for (n, sample) in audio.iter_mut().enumerate() {
        let behind = delay + depth * (phase + step * n as f32).sin();
        if let Some(at) = n.checked_sub(behind as usize + 1) {
            *sample += wet * (dry[at + 1] + behind.fract() * (dry[at] - dry[at + 1]));
        }
    }
    normalise(audio);
}

pub fn tremolo(audio: &mut [f32], random: &mut Random) {
    let (step, depth) = (TAU * random.between(2.5, 8.0) / RATE, random.between(0.25, 0.75));
    for (n, sample) in audio.iter_mut().enumerate() {
        *sample *= 1.0 - 0.5 * depth * (1.0 + (step * n as f32).sin());
    }
}

/// Passes the audio through Opus at a low bit rate. Ogg stores the codec's delay, so the notes do
/// not move.
pub fn encode(audio: &mut [f32], random: &mut Random) -> Result<()> {
    let raw = format!("-f f32le -ac 1 -ar {RATE}");
    let bit_rate = random.log_between(10_000.0, 32_000.0) as u32;
    let purpose = random.pick(&["voip", "voip", "audio"]);
    let full_scale = 1.2 * peak(audio);
    let bytes: Vec<u8> = audio.iter().flat_map(|x| (x / full_scale).to_le_bytes()).collect();
    let codec = format!("-c:a libopus -b:a {bit_rate} -application {purpose} -compression_level 3");
    let packed = ffmpeg(&format!("{raw} -i - {codec} -f ogg -"), &bytes)?;
    let decoded = ffmpeg(&format!("-f ogg -i - {raw} -"), &packed)?;
    for (sample, bytes) in audio.iter_mut().zip(decoded.as_chunks().0) {
        *sample = full_scale * f32::from_le_bytes(*bytes);
    }
    Ok(())
}

fn ffmpeg(arguments: &str, input: &[u8]) -> Result<Vec<u8>> {
    let mut command = Command::new("ffmpeg");
    command.args(["-v", "error"]).args(arguments.split(' '));
    let mut child = (command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn())
        .context("ffmpeg could not start; training needs it for codecs")?;
    let mut pipe = child.stdin.take().context("ffmpeg has no input")?;
    // Another thread writes the input, since both pipes can fill up.
    let output = std::thread::scope(|scope| {
        scope.spawn(move || pipe.write_all(input));
        child.wait_with_output()
    })?;
    ensure!(output.status.success(), "`ffmpeg {arguments}` failed");
    Ok(output.stdout)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the `filter`'s gain at 40 Hz relative to its gain at 3 kHz.
    fn bass_db(filter: impl Fn(&mut [f32])) -> f32 {
        let tone = |hz: f32| (0..samples(1.0)).map(move |n| TAU * hz * n as f32 / RATE);
        let mut audio: Vec<_> = tone(40.0).zip(tone(3e3)).map(|(a, b)| a.sin() + b.sin()).collect();
        filter(&mut audio);
        let [low, high] = [40.0, 3e3].map(|hz| {
            let part = |wave: fn(f32) -> f32| tone(hz).zip(&audio).map(|(a, x)| wave(a) * x).sum();
            f32::hypot(part(f32::sin), part(f32::cos))
        });
        20.0 * (low / high).log10()
    }

    #[test]
    fn the_filters_move_the_bass_against_the_treble() {
        assert!((bass_db(|audio| shelve(audio, 200.0, 4.0)) - 11.0).abs() < 1.0);
        assert!((bass_db(|audio| cut_bass(audio, 200.0)) + 28.0).abs() < 1.0);
    }
}
