//! An opened recording's sound. It waits in a temporary file, so memory does not grow with it.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use overhear_engine::internals::Downmix;
use parking_lot::Mutex;

const WINDOW_SAMPLES: usize = 1 << 14;

/// Mono, 16 bits, at its own rate. The file has no name, and goes when this does.
pub struct Recording {
    file: Mutex<File>,
    sample_rate: u32,
    pub seconds: f64,
}

pub struct Spool {
    file: BufWriter<File>,
    downmix: Downmix,
    sample_rate: u32,
    channels: usize,
    frames: u64,
}

impl Spool {
    pub fn new(sample_rate: u32, channels: usize) -> io::Result<Self> {
        let file = BufWriter::new(tempfile::tempfile()?);
        Ok(Self {
            file,
            downmix: Downmix::new(sample_rate, channels),
            sample_rate,
            channels,
            frames: 0,
        })
    }

    pub fn write(&mut self, interleaved: &[f32]) -> io::Result<()> {
        for frame in interleaved.chunks_exact(self.channels) {
            self.file
                .write_all(&((self.downmix.mix(frame, None) * 32_767.0) as i16).to_le_bytes())?;
            self.frames += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> io::Result<Recording> {
        let seconds = self.frames as f64 / f64::from(self.sample_rate);
        Ok(Recording {
            file: Mutex::new(self.file.into_inner()?),
            sample_rate: self.sample_rate,
            seconds,
        })
    }
}

/// The part of a recording that is being played.
#[derive(Default)]
pub struct Playhead {
    first: u64,
    window: Vec<f32>,
}

impl Playhead {
    /// By cubic interpolation. What cannot be read is silence.
    pub fn sample_at(&mut self, recording: &Recording, seconds: f64) -> f32 {
        let position = seconds * f64::from(recording.sample_rate);
        let (before, t) = ((position as u64).saturating_sub(1), position.fract() as f32);
        if before < self.first || before + 4 > self.first + self.window.len() as u64 {
            let (mut file, mut bytes) = (recording.file.lock(), Vec::new());
            let _ = file
                .seek(SeekFrom::Start(2 * before))
                .and_then(|_| (&*file).take(2 * WINDOW_SAMPLES as u64).read_to_end(&mut bytes));
            bytes.resize(2 * WINDOW_SAMPLES, 0);
            self.window = bytes
                .as_chunks()
                .0
                .iter()
                .map(|pair| f32::from(i16::from_le_bytes(*pair)) / 32_767.0)
                .collect();
            self.first = before;
        }
        let [a, b, c, d] = std::array::from_fn(|n| self.window[(before - self.first) as usize + n]);
        b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
    }
}
