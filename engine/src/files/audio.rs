//! Streams the samples of an audio file, whatever its name says that it is.

use std::fs::File;
use std::io::{ErrorKind, Seek};
use std::path::{Path, PathBuf};

use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::codecs::registry::CodecRegistry;
use symphonia::core::errors::Error as Fault;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;
use symphonia_adapter_libopus::OpusDecoder;

use super::{mp4_delay, repair};
use crate::Error;

const LONGEST_HOURS: u64 = 24;
const UNSUPPORTED: &str = "not a kind of audio that Overhear reads; export it as WAV or FLAC";
/// Headers of lossy files can overstate the length by a packet or two.
const LENGTH_SLACK_SECONDS: f64 = 0.1;

/// Reads WAV, RF64, AIFF, CAF, FLAC, MP3, AAC, ALAC, Ogg Vorbis and Opus, a block at a time and
/// without the encoder's delay.
pub struct AudioReader {
    path: PathBuf,
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track_id: u32,
    sample_rate: u32,
    channels: usize,
    stated_frames: Option<u64>,
    frames_read: u64,
    frames_to_skip: usize,
    /// Interleaved. `open` decodes the first block to learn the true format, and leaves it here.
    block: Vec<f32>,
    block_is_unread: bool,
    ended: bool,
    damaged: bool,
}

impl AudioReader {
    /// Opens the file and decodes its first block, so that most faults show at once.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let failed = |cause: std::io::Error| Error::file(path, cause);
        let unsupported = || Error::file(path, UNSUPPORTED);
        if path.is_dir() {
            return Err(Error::file(path, "this is a folder; name the audio files in it"));
        }
        let mut file = File::open(path).map_err(failed)?;
        if file.metadata().map_err(failed)?.len() == 0 {
            return Err(Error::file(path, "the file is empty"));
        }
        let delay_seconds = mp4_delay::seconds(&mut file).unwrap_or(0.0);
        file.rewind().map_err(failed)?;
        let source = repair::Repaired::new(file).map_err(failed)?;
        let damaged = source.is_truncated();
        let stream = MediaSourceStream::new(Box::new(source), Default::default());
        let format = symphonia::default::get_probe()
            .probe(&Hint::new(), stream, Default::default(), Default::default())
            .map_err(|fault| match fault {
                Fault::Unsupported(_) => unsupported(),
                fault => Error::file(path, format!("the header is damaged or cut short ({fault})")),
            })?;
        let track = format.default_track(TrackType::Audio).ok_or_else(unsupported)?;
        let codec = track.codec_params.as_ref().and_then(|codec| codec.audio());
        let codec = codec.ok_or_else(unsupported)?;
        let mut codecs = CodecRegistry::new();
        symphonia::default::register_enabled_codecs(&mut codecs);
        codecs.register_audio_decoder::<OpusDecoder>();
        let decoder = codecs
            .make_audio_decoder(codec, &AudioDecoderOptions::default())
            .map_err(|_| unsupported())?;
        let stated_rate = f64::from(codec.sample_rate.unwrap_or(0));
        let frames_to_skip = (delay_seconds * stated_rate).round() as usize;
        let mut reader = Self {
            path: path.to_owned(),
            track_id: track.id,
            stated_frames: track.num_frames.map(|all| all.saturating_sub(frames_to_skip as u64)),
            format,
            decoder,
            sample_rate: 0,
            channels: 0,
            frames_read: 0,
            frames_to_skip,
            block: Vec::new(),
            block_is_unread: true,
            ended: false,
            damaged,
        };
        if !reader.decode_block()? {
            return Err(Error::file(path, "the file holds no audio that can be decoded"));
        }
        crate::shared::limits::check_format(reader.sample_rate, reader.channels)
            .map_err(|cause| Error::file(path, cause))?;
        reader.check_length(reader.stated_frames.unwrap_or(0))?;
        Ok(reader)
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// Frames a second.
    pub fn sample_rate(&self) -> u32 {
        self.sample_rate
    }

    /// Samples in each frame.
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The length that the header states, if it states one.
    pub fn stated_frames(&self) -> Option<u64> {
        self.stated_frames
    }

    /// The next interleaved samples, or `None` at the end.
    pub fn read(&mut self) -> Result<Option<&[f32]>, Error> {
        let ready = std::mem::take(&mut self.block_is_unread) || self.decode_block()?;
        Ok(ready.then_some(&self.block))
    }

    /// Whether audio was cut off or could not be decoded. Final once `read` has returned `None`.
    pub fn is_damaged(&self) -> bool {
        let slack = (LENGTH_SLACK_SECONDS * f64::from(self.sample_rate)) as u64;
        let short = self.stated_frames.is_some_and(|stated| self.frames_read + slack < stated);
        self.damaged || (self.ended && short)
    }

    fn check_length(&self, frames: u64) -> Result<(), Error> {
        if frames > LONGEST_HOURS * 3600 * u64::from(self.sample_rate) {
            let cause = format!("longer than {LONGEST_HOURS} hours; split it into parts");
            return Err(Error::file(&self.path, cause));
        }
        Ok(())
    }

    fn decode_block(&mut self) -> Result<bool, Error> {
        self.block.clear();
        while self.block.is_empty() && !self.ended {
            match self.format.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track_id => self.decode(&packet)?,
                Ok(Some(_)) => {}
                Ok(None) => self.ended = true,
                // Streams without a stated length end this way too.
                Err(Fault::IoError(cause)) if cause.kind() == ErrorKind::UnexpectedEof => {
                    self.ended = true;
                }
                Err(Fault::IoError(cause)) => return Err(Error::file(&self.path, cause)),
                Err(_) => (self.ended, self.damaged) = (true, true),
            }
        }
        self.frames_read += (self.block.len() / self.channels.max(1)) as u64;
        self.check_length(self.frames_read)?;
        Ok(!self.block.is_empty())
    }

    fn decode(&mut self, packet: &symphonia::core::packet::Packet) -> Result<(), Error> {
        let Ok(audio) = self.decoder.decode(packet) else {
            // Silence in its place keeps the later notes in time.
            self.damaged = true;
            let frames = packet.dur.get().min(u64::from(self.sample_rate)) as usize;
            self.block.resize(frames * self.channels, 0.0);
            return Ok(());
        };
        let found = (audio.spec().rate(), audio.spec().channels().count());
        if self.channels != 0 && found != (self.sample_rate, self.channels) {
            let cause = "the sample rate or the channels change midway; export it as WAV or FLAC";
            return Err(Error::file(&self.path, cause));
        }
        (self.sample_rate, self.channels) = found;
        audio.copy_to_vec_interleaved(&mut self.block);
        let skipped = self.frames_to_skip.min(audio.frames());
        self.block.drain(..skipped * self.channels);
        self.frames_to_skip -= skipped;
        Ok(())
    }
}
