//! Streams the samples of an audio file. The contents decide the format, and not the name.
//!
//! `container` finds the streams in a file, with one module for each kind of header. Those modules
//! repair what Symphonia would refuse or misread, and each says what that is. Symphonia then
//! decodes the streams: `pcm` passes it the uncompressed ones, and `decoder` the compressed. Files
//! that neither can read go to `ffmpeg`.

mod aiff;
mod caf;
mod chunks;
mod codec;
mod container;
mod contents;
mod decoder;
mod extensions;
mod ffmpeg;
mod input;
mod matroska;
mod mp4;
mod mpeg;
mod ogg;
mod pcm;
mod refusal;
mod samples;
mod source;
mod streams;
#[cfg(test)]
mod tests;
mod view;
mod wav;

use std::ops::Range;
use std::path::{Path, PathBuf};

use self::ffmpeg::Ffmpeg;
use self::input::Input;
use self::samples::Samples;
use self::source::Source;
use self::streams::Streams;
use super::limits::LONGEST_HOURS;
use crate::Error;

/// Reads WAV, RF64, Wave64, AIFF, CAF, FLAC, MP3, AAC, ALAC, Vorbis and Opus, a block at a time and
/// without the encoder's delay. Other formats are read by FFmpeg, if it is on the path.
pub struct AudioReader {
    path: PathBuf,
    source: Box<dyn Source>,
    /// Whether the headers show damage. Decoding may find more.
    looks_damaged: bool,
    samples_read: u64,
    /// The samples to deliver, which `trim` narrows.
    range: Range<u64>,
    /// The latest interleaved samples. `open` decodes the first block and leaves it here.
    block: Vec<f32>,
    block_is_unread: bool,
}

impl AudioReader {
    /// The lower-case file extensions of the formats that are read, directly or through FFmpeg.
    pub const EXTENSIONS: &[&str] = extensions::EXTENSIONS;

    /// Opens the file and decodes its first block, so that most faults show at once.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut input = Input::open(path).map_err(|cause| Error::file(path, cause))?;
        let contents = container::read(&mut input);
        let looks_damaged = contents.as_ref().is_ok_and(|contents| contents.is_damaged);
        let source: Box<dyn Source> = match contents.and_then(Streams::open) {
            Ok(streams) => Box::new(streams),
            Err(refusal) => Box::new(
                Ffmpeg::in_place_of(refusal, path).map_err(|cause| Error::file(path, cause))?,
            ),
        };
        Self::start(path, source, looks_damaged)
    }

    /// Reads mono samples that are not in a file. Errors refer to them as `name`.
    pub fn from_samples(
        name: &str,
        sample_rate: u32,
        samples: impl Iterator<Item = f32> + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        Self::start(name.as_ref(), Box::new(Samples { sample_rate, samples }), false)
    }

    fn start(path: &Path, source: Box<dyn Source>, looks_damaged: bool) -> Result<Self, Error> {
        let (sample_rate, channels) = source.format();
        crate::shared::limits::check_format(sample_rate, channels)
            .map_err(|cause| Error::file(path, cause))?;
        let mut reader = Self {
            path: path.to_owned(),
            source,
            looks_damaged,
            samples_read: 0,
            range: 0..u64::MAX,
            block: Vec::new(),
            block_is_unread: true,
        };
        reader.check_length(reader.stated_frames().unwrap_or(0))?;
        match reader.decode_block()? {
            true => Ok(reader),
            false => Err(Error::file(path, refusal::NO_SAMPLES)),
        }
    }

    /// Skips to `start_seconds`, and makes the audio end at `end_seconds`. Call it before the first
    /// `read`. It is an error if the audio has no samples between the two.
    pub fn trim(&mut self, start_seconds: f64, end_seconds: Option<f64>) -> Result<(), Error> {
        let rate = f64::from(self.sample_rate());
        let sample = |seconds: f64| (seconds * rate).round() as u64;
        self.range = sample(start_seconds)..end_seconds.map_or(u64::MAX, sample);
        if self.range.is_empty() {
            return Err(Error::file(&self.path, "the range to read is empty"));
        }
        if self.crop_block() || self.decode_block()? {
            return Ok(());
        }
        let length = self.samples_read as f64 / rate;
        let cause =
            format!("it is {length:.1} s long, so a start at {start_seconds} s is past its end");
        Err(Error::file(&self.path, cause))
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the sample rate in Hz.
    pub fn sample_rate(&self) -> u32 {
        self.source.format().0
    }

    /// Returns the number of interleaved channels.
    pub fn channels(&self) -> usize {
        self.source.format().1
    }

    /// Returns the length in samples of one channel, if the file states it.
    pub fn stated_frames(&self) -> Option<u64> {
        Some(self.source.stated_length()?.min(self.range.end).saturating_sub(self.range.start))
    }

    /// Returns the next interleaved samples, or `None` at the end.
    pub fn read(&mut self) -> Result<Option<&[f32]>, Error> {
        let ready = std::mem::take(&mut self.block_is_unread) || self.decode_block()?;
        Ok(ready.then_some(&self.block))
    }

    /// Returns whether audio was cut off or could not be decoded. The answer is final once `read`
    /// has returned `None`.
    pub fn is_damaged(&self) -> bool {
        self.looks_damaged || self.source.is_damaged()
    }

    fn check_length(&self, samples: u64) -> Result<(), Error> {
        if samples > LONGEST_HOURS * 3600 * u64::from(self.sample_rate()) {
            let cause = format!("longer than {LONGEST_HOURS} hours; split it into parts");
            return Err(Error::file(&self.path, cause));
        }
        Ok(())
    }

    /// Decodes the next block that has samples in the range. Returns false at the end.
    fn decode_block(&mut self) -> Result<bool, Error> {
        while self.samples_read < self.range.end {
            self.source.read(&mut self.block).map_err(|cause| Error::file(&self.path, cause))?;
            self.samples_read += (self.block.len() / self.channels()) as u64;
            self.check_length(self.samples_read)?;
            if self.block.is_empty() || self.crop_block() {
                return Ok(!self.block.is_empty());
            }
        }
        Ok(false)
    }

    /// Removes the samples outside the range from the block, and returns whether any are left.
    fn crop_block(&mut self) -> bool {
        let channels = self.channels();
        let first = self.samples_read - (self.block.len() / channels) as u64;
        let [from, to] = [self.range.start, self.range.end]
            .map(|sample| channels * (sample.clamp(first, self.samples_read) - first) as usize);
        self.block.truncate(to);
        self.block.drain(..from);
        !self.block.is_empty()
    }
}
