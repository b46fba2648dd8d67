//! Stores an opened recording's audio in a temporary file, so that memory use stays constant.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

use overhear_engine::Downmix;
use overhear_support::interpolation::cubic;
use parking_lot::Mutex;

const WINDOW_SAMPLES: usize = 1 << 14;

/// Mono 16-bit audio at the recording's sample rate. Dropping it deletes its unnamed file.
pub struct Sound {
    file: Mutex<File>,
    sample_rate: u32,
    pub seconds: f64,
}

pub struct SoundWriter {
    file: BufWriter<File>,
    downmix: Downmix,
    sample_rate: u32,
    channels: usize,
    samples: u64,
}

impl SoundWriter {
    pub fn new(sample_rate: u32, channels: usize) -> io::Result<Self> {
        let file = BufWriter::new(tempfile::tempfile()?);
        Ok(Self {
            file,
            downmix: Downmix::new(sample_rate, channels),
            sample_rate,
            channels,
            samples: 0,
        })
    }

    pub fn write(&mut self, interleaved: &[f32]) -> io::Result<()> {
        for channels in interleaved.chunks_exact(self.channels) {
            self.file
                .write_all(&((self.downmix.mix(channels, None) * 32_767.0) as i16).to_le_bytes())?;
            self.samples += 1;
        }
        Ok(())
    }

    pub fn finish(self) -> io::Result<Sound> {
        let seconds = self.samples as f64 / f64::from(self.sample_rate);
        Ok(Sound {
            file: Mutex::new(self.file.into_inner()?),
            sample_rate: self.sample_rate,
            seconds,
        })
    }
}

#[derive(Default)]
pub struct SoundReader {
    first: u64,
    window: Vec<f32>,
}

impl SoundReader {
    /// Returns the sample at `seconds` by cubic interpolation, or silence if it cannot be read.
    pub fn sample_at(&mut self, sound: &Sound, seconds: f64) -> f32 {
        let position = seconds * f64::from(sound.sample_rate);
        let (before, t) = ((position as u64).saturating_sub(1), position.fract() as f32);
        if before < self.first || before + 4 > self.first + self.window.len() as u64 {
            let (mut file, mut bytes) = (sound.file.lock(), Vec::new());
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
        cubic(std::array::from_fn(|n| self.window[(before - self.first) as usize + n]), t)
    }
}
