//! Decodes headerless PCM, A-law and µ-law samples with Symphonia's PCM codec.

use std::io::{self, Read};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::{
    AudioCodecId, AudioCodecParameters, AudioDecoder, well_known as id,
};
use symphonia::core::errors::Error as Fault;
use symphonia::core::packet::Packet;
use symphonia::default::codecs::PcmDecoder;

use super::input::{big_endian, little_endian};
use super::refusal::Refusal;
use super::source::{Format, Source};
use super::view::View;

const BLOCK_SAMPLES: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Signed,
    Unsigned,
    Float,
    ALaw,
    MuLaw,
}

/// Describes how interleaved samples are stored. A sample with fewer bits than its bytes hold
/// occupies the highest bits, in every format that is read.
#[derive(Clone, Copy)]
pub struct Layout {
    pub sample_rate: u32,
    pub channels: usize,
    pub encoding: Encoding,
    pub sample_bytes: usize,
    pub is_big_endian: bool,
}

impl Layout {
    pub fn checked(self) -> Result<Self, Refusal> {
        crate::shared::limits::check_format(self.sample_rate, self.channels)
            .map_err(|cause| Refusal::Final(cause.to_string()))?;
        match (self.encoding, self.sample_bytes) {
            _ if self.codec().is_some() => Ok(self),
            (Encoding::Signed, 5..=8) => Ok(self),
            (Encoding::Float, bytes @ (2 | 3)) => {
                Err(Refusal::unsupported(format!("{}-bit floating point", 8 * bytes)))
            }
            (_, bytes) => Err(Refusal::damaged(format!("it states samples of {bytes} bytes"))),
        }
    }

    fn codec(self) -> Option<AudioCodecId> {
        let ordered = |little, big| if self.is_big_endian { big } else { little };
        Some(match (self.encoding, self.sample_bytes) {
            (Encoding::Unsigned, 1) => id::CODEC_ID_PCM_U8,
            (Encoding::Signed, 1) => id::CODEC_ID_PCM_S8,
            (Encoding::Signed, 2) => ordered(id::CODEC_ID_PCM_S16LE, id::CODEC_ID_PCM_S16BE),
            (Encoding::Signed, 3) => ordered(id::CODEC_ID_PCM_S24LE, id::CODEC_ID_PCM_S24BE),
            (Encoding::Signed, 4) => ordered(id::CODEC_ID_PCM_S32LE, id::CODEC_ID_PCM_S32BE),
            (Encoding::Float, 4) => ordered(id::CODEC_ID_PCM_F32LE, id::CODEC_ID_PCM_F32BE),
            (Encoding::Float, 8) => ordered(id::CODEC_ID_PCM_F64LE, id::CODEC_ID_PCM_F64BE),
            (Encoding::ALaw, 1) => id::CODEC_ID_PCM_ALAW,
            (Encoding::MuLaw, 1) => id::CODEC_ID_PCM_MULAW,
            _ => return None,
        })
    }

    /// Replaces `block` with the next samples of `bytes`, and drops an incomplete last sample.
    pub fn read(self, bytes: &mut impl Read, block: &mut Vec<f32>) -> io::Result<()> {
        let stride = self.sample_bytes * self.channels;
        let mut raw = Vec::with_capacity(BLOCK_SAMPLES * stride);
        bytes.take((BLOCK_SAMPLES * stride) as u64).read_to_end(&mut raw)?;
        raw.truncate(raw.len() / stride * stride);
        match self.codec() {
            Some(codec) => decode(codec, raw, block).map_err(io::Error::other)?,
            None => *block = raw.chunks(self.sample_bytes).map(|x| self.wide_integer(x)).collect(),
        }
        Ok(())
    }

    /// Decodes an integer of more than 32 bits, for which Symphonia has no codec.
    fn wide_integer(self, sample: &[u8]) -> f32 {
        let number = if self.is_big_endian { big_endian } else { little_endian };
        let bits = number(sample, 0, sample.len()).unwrap_or(0) << (64 - 8 * sample.len());
        (bits as i64 as f64 / 2f64.powi(63)) as f32
    }
}

/// Decodes the values as one channel, which leaves them interleaved. The rate has no effect.
fn decode(codec: AudioCodecId, raw: Vec<u8>, block: &mut Vec<f32>) -> Result<(), Fault> {
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(codec).with_sample_rate(1).with_channels(Channels::Discrete(1));
    let mut decoder = PcmDecoder::try_new(&parameters, &Default::default())?;
    let packet = Packet::new(0, Default::default(), Default::default(), raw);
    decoder.decode(&packet).map(|audio| audio.copy_to_vec_interleaved(block))
}

pub struct Pcm {
    pub layout: Layout,
    pub samples: View,
}

impl Source for Pcm {
    fn format(&self) -> Format {
        (self.layout.sample_rate, self.layout.channels)
    }

    fn stated_length(&self) -> Option<u64> {
        Some(self.samples.length / (self.layout.sample_bytes * self.layout.channels) as u64)
    }

    fn read(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        self.layout.read(&mut self.samples, block)
    }

    /// All bytes are valid samples. Truncation shows in the header instead.
    fn is_damaged(&self) -> bool {
        false
    }
}
