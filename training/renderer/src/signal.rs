//! Small operations on mono audio.

use std::path::Path;

use anyhow::Result;
use overhear_engine::files::AudioReader;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;

pub const RATE: f32 = crate::engine::RATE as f32;

pub fn samples(seconds: f32) -> usize {
    (seconds * RATE) as usize
}

pub fn gain(decibels: f32) -> f32 {
    10f32.powf(decibels / 20.0)
}

pub fn hertz(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// Plays `audio` faster or slower, by linear interpolation.
pub fn at_speed(audio: &[f32], speed: f32) -> impl Iterator<Item = f32> {
    (0u32..).map_while(move |n| {
        let position = f64::from(n) * f64::from(speed);
        let at = position as i64 as usize;
        let [a, b] = audio.get(at..at + 2)? else { return None };
        Some(a + (position - at as f64) as f32 * (b - a))
    })
}

pub fn rms(audio: &[f32]) -> f32 {
    (audio.iter().map(|x| x * x).sum::<f32>() / audio.len().max(1) as f32).sqrt().max(1e-9)
}

pub fn scale(audio: &mut [f32], gain: f32) {
    audio.iter_mut().for_each(|x| *x *= gain);
}

/// Scales the audio to unit loudness, which is an RMS of 1, and returns the gain applied.
pub fn normalise(audio: &mut [f32]) -> f32 {
    let gain = 1.0 / rms(audio);
    scale(audio, gain);
    gain
}

/// Adds `sound` from sample `start`, as far as it fits.
pub fn mix(audio: &mut [f32], start: usize, sound: &[f32], gain: f32) {
    audio.iter_mut().skip(start).zip(sound).for_each(|(x, y)| *x += gain * y);
}

/// Reads a file as mono at the engine's rate.
pub fn load(path: &Path, fourier: &mut Fourier) -> Result<Vec<f32>> {
    let mut reader = AudioReader::open(path)?;
    let (channels, mut mono) = (reader.channels(), Vec::new());
    while let Some(block) = reader.read()? {
        mono.extend(
            block.chunks(channels).map(|frame| frame.iter().sum::<f32>() / channels as f32),
        );
    }
    Ok(fourier.resample(&mono, reader.sample_rate() as usize, RATE as usize))
}

/// Writes a 16-bit WAV file.
pub fn save(path: &Path, audio: &[f32]) -> Result<()> {
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: RATE as u32,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(path, format)?;
    audio.iter().try_for_each(|sample| writer.write_sample((sample * 32_767.0).round() as i16))?;
    Ok(writer.finalize()?)
}

pub fn peak(audio: &[f32]) -> f32 {
    audio.iter().fold(1e-9, |peak, x| x.abs().max(peak))
}

/// A band-pass filter with a gain of one at its centre, and silent if that is above Nyquist.
pub struct Resonator {
    gain: f32,
    feedback: [f32; 2],
    state: [f32; 2],
}

impl Resonator {
    pub fn new(centre_hz: f32, width_hz: f32) -> Self {
        let radius = (-std::f32::consts::PI * width_hz / RATE).exp();
        let gain = if centre_hz < 0.5 * RATE { 0.5 * (1.0 - radius * radius) } else { 0.0 };
        let feedback = [
            (1.0 + radius * radius) * (std::f32::consts::TAU * centre_hz / RATE).cos(),
            -radius * radius,
        ];
        Self { gain, feedback, state: [0.0; 2] }
    }

    pub fn pass(&mut self, sample: f32) -> f32 {
        let [last, before] = self.state;
        let next = self.gain * sample + self.feedback[0] * last + self.feedback[1] * before;
        self.state = [next, last];
        next - before
    }
}

/// Runs FFT operations on whole signals. It caches its plans, which cost more than a transform.
#[derive(Default)]
pub struct Fourier(RealFftPlanner<f32>);

impl Fourier {
    fn forward(&mut self, audio: &[f32], size: usize) -> Vec<Complex32> {
        let fft = self.0.plan_fft_forward(size);
        let (mut input, mut spectrum) = (audio.to_vec(), fft.make_output_vec());
        input.resize(size, 0.0);
        fft.process(&mut input, &mut spectrum).expect("the plan's sizes");
        spectrum.iter_mut().for_each(|bin| *bin /= size as f32);
        spectrum
    }

    fn inverse(&mut self, mut spectrum: Vec<Complex32>, size: usize, keep: usize) -> Vec<f32> {
        let fft = self.0.plan_fft_inverse(size);
        spectrum.resize(fft.complex_len(), Complex32::ZERO);
        spectrum[0].im = 0.0;
        spectrum[size / 2].im = 0.0;
        let mut audio = fft.make_output_vec();
        fft.process(&mut spectrum, &mut audio).expect("the plan's sizes");
        audio.truncate(keep);
        audio
    }

    /// Resamples without delay. Both rates must be multiples of 25.
    pub fn resample(&mut self, audio: &[f32], from: usize, to: usize) -> Vec<f32> {
        let units = (audio.len() * 25 / from + 2).next_power_of_two();
        let spectrum = self.forward(audio, units * from / 25);
        self.inverse(spectrum, units * to / 25, audio.len() * to / from)
    }

    /// Returns the convolution, truncated to the length of `audio`.
    pub fn convolve(&mut self, audio: &[f32], response: &[f32]) -> Vec<f32> {
        let size = (audio.len() + response.len()).next_multiple_of(1 << 15);
        let mut spectrum = self.forward(audio, size);
        for (bin, weight) in spectrum.iter_mut().zip(self.forward(response, size)) {
            *bin *= weight * size as f32;
        }
        self.inverse(spectrum, size, audio.len())
    }
}
