//! Encodes a sweep in every format with FFmpeg, and compares what is read with the sweep.

mod damage;
mod kinds;
mod repairs;

use std::io::{self, Write};
use std::process::{Command, Stdio};

use super::*;

const RATE: u32 = 48_000;
const SECONDS: f64 = 0.6;

/// Returns a sample of a sweep, which correlates with itself at no other time offset.
fn sound_at(seconds: f64) -> f32 {
    let fade = (seconds.min(SECONDS - seconds) / 0.05).clamp(0.0, 1.0);
    (0.5 * fade * (std::f64::consts::TAU * seconds * (200.0 + 600.0 * seconds)).sin()) as f32
}

struct Folder(tempfile::TempDir);

impl Folder {
    /// Returns `None` without FFmpeg. The test then says that it was skipped, or fails in CI.
    fn with_ffmpeg() -> Option<Self> {
        if Command::new("ffmpeg").arg("-version").stdout(Stdio::null()).status().is_err() {
            assert!(std::env::var_os("CI").is_none(), "ffmpeg is missing, and CI skips nothing");
            let test = std::thread::current();
            writeln!(io::stderr(), "SKIPPED {}: it needs ffmpeg", test.name()?).unwrap();
            return None;
        }
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("source.wav", &wav(1, false));
        Some(folder)
    }

    fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, bytes).unwrap();
        path
    }

    /// Encodes one file for each line, in one run. A line holds FFmpeg's options and the file's
    /// name.
    fn encode<'a>(&self, lines: impl IntoIterator<Item = &'a str>) -> Vec<PathBuf> {
        let (mut command, mut paths) = (Command::new("ffmpeg"), Vec::new());
        command.current_dir(&self.0).args(["-v", "error", "-nostdin", "-i", "source.wav"]);
        for line in lines {
            command.args(line.split(' '));
            paths.extend(line.rsplit(' ').next().map(|name| self.0.path().join(name)));
        }
        assert!(command.status().unwrap().success());
        paths
    }

    fn encoded<const N: usize>(&self, lines: [&str; N]) -> [Vec<u8>; N] {
        let paths = self.encode(lines);
        std::array::from_fn(|index| std::fs::read(&paths[index]).unwrap())
    }
}

/// Returns a 16-bit WAV file that has the sweep in its first and last channels.
fn wav(channels: u16, is_extensible: bool) -> Vec<u8> {
    let (code, stride): (u16, u16) = (if is_extensible { 0xfffe } else { 1 }, 2 * channels);
    let mut format = [code, channels].map(u16::to_le_bytes).concat();
    format.extend([RATE, RATE * u32::from(stride)].map(u32::to_le_bytes).concat());
    format.extend([stride, 16].map(u16::to_le_bytes).concat());
    if is_extensible {
        format.extend(b"\x16\0\x10\0\0\0\0\0\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
    }
    let samples = (0..(SECONDS * f64::from(RATE)) as u32).flat_map(|at| {
        let sample = (32_767.0 * sound_at(f64::from(at) / f64::from(RATE))) as i16;
        (0..channels)
            .map(move |channel| sample * i16::from(channel == 0 || channel == channels - 1))
    });
    let data: Vec<u8> = samples.flat_map(i16::to_le_bytes).collect();
    chunk(b"RIFF", &[&b"WAVE"[..], &chunk(b"fmt ", &format), &chunk(b"data", &data)].concat())
}

fn chunk(name: &[u8; 4], contents: &[u8]) -> Vec<u8> {
    [name, &(contents.len() as u32).to_le_bytes(), contents].concat()
}

fn position(bytes: &[u8], marker: &[u8]) -> usize {
    bytes.windows(marker.len()).position(|window| window == marker).unwrap()
}

fn open_without_ffmpeg(path: &Path) -> Option<Streams> {
    container::read(&mut Input::open(path).unwrap()).and_then(Streams::open).ok()
}

fn needs_no_ffmpeg(path: &Path) -> bool {
    open_without_ffmpeg(path).is_some()
}

fn assert_all_are_the_sound(paths: &[PathBuf], is_ours: bool) {
    let is_right =
        |path: &PathBuf| needs_no_ffmpeg(path) == is_ours && Decoded::of(path).is_the_sound(1);
    let wrong: Vec<_> = paths.iter().filter(|path| !is_right(path)).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}

/// The sum of a file's channels.
struct Decoded {
    samples: Vec<f32>,
    sample_rate: f64,
    is_damaged: bool,
}

impl Decoded {
    fn of(path: &Path) -> Self {
        let (mut reader, mut samples) = (AudioReader::open(path).unwrap(), Vec::new());
        let channels = reader.channels();
        while let Some(block) = reader.read().unwrap() {
            samples.extend(block.chunks(channels).map(|sample| sample.iter().sum::<f32>()));
        }
        Self { samples, sample_rate: reader.sample_rate().into(), is_damaged: reader.is_damaged() }
    }

    fn seconds(&self) -> f64 {
        self.samples.len() as f64 / self.sample_rate
    }

    /// Returns whether the sweep begins within `tolerance` seconds of `start`, with the right
    /// polarity.
    fn has_sound_at(&self, start: f64, tolerance: f64) -> bool {
        let correlation = |start: f64| {
            let first = (start * self.sample_rate).max(0.0) as usize;
            let stretch = self
                .samples
                .iter()
                .enumerate()
                .skip(first)
                .take((SECONDS * self.sample_rate) as usize);
            let [mut both, mut found, mut wanted] = [0.0; 3];
            for (at, sample) in stretch.step_by(7) {
                let true_sample = sound_at(at as f64 / self.sample_rate - start);
                both += sample * true_sample;
                found += sample * sample;
                wanted += true_sample * true_sample;
            }
            both / f32::sqrt(found * wanted)
        };
        let steps = (tolerance / 5e-5) as i32;
        (-steps..=steps).any(|step| correlation(start + f64::from(step) * 5e-5) > 0.97)
    }

    /// Returns whether the samples are the sweep, `times` times over. Encoders may pad the end by a
    /// packet or two.
    fn is_the_sound(&self, times: u32) -> bool {
        let extra_seconds = self.seconds() - f64::from(times) * SECONDS;
        (0..times).all(|copy| self.has_sound_at(f64::from(copy) * SECONDS, 0.001))
            && (-0.02..0.1).contains(&extra_seconds)
            && !self.is_damaged
    }
}
