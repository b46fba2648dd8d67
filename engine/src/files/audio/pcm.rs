//! Uncompressed samples, and the telephone's two companded kinds.

use std::io::{self, Read};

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

/// How interleaved samples lie in bytes. A sample with fewer bits than its bytes hold has the
/// highest ones, in every format here.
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
            (Encoding::Signed | Encoding::Unsigned, 1..=8)
            | (Encoding::Float, 4 | 8)
            | (Encoding::ALaw | Encoding::MuLaw, 1) => Ok(self),
            (Encoding::Float, bytes @ (2 | 3)) => {
                Err(Refusal::unsupported(format!("{}-bit floating point", 8 * bytes)))
            }
            (_, bytes) => Err(Refusal::damaged(format!("it states samples of {bytes} bytes"))),
        }
    }

    /// Replaces `block` with the next samples of `bytes`. Half a sample at the end is dropped.
    pub fn read(self, bytes: &mut impl Read, block: &mut Vec<f32>) -> io::Result<()> {
        let stride = self.sample_bytes * self.channels;
        let mut raw = Vec::with_capacity(BLOCK_SAMPLES * stride);
        bytes.take((BLOCK_SAMPLES * stride) as u64).read_to_end(&mut raw)?;
        raw.truncate(raw.len() / stride * stride);
        block.clear();
        block.extend(raw.chunks_exact(self.sample_bytes).map(|sample| self.decode(sample)));
        Ok(())
    }

    fn decode(self, sample: &[u8]) -> f32 {
        const FULL_SCALE: f64 = (1u64 << 63) as f64;
        // With the sample's highest bit at the top, every width is read alike.
        let lower = |bits: u64, byte: &u8| bits >> 8 | u64::from(*byte) << 56;
        let bits = if self.is_big_endian {
            sample.iter().rfold(0, lower)
        } else {
            sample.iter().fold(0, lower)
        };
        match self.encoding {
            Encoding::Signed => (bits as i64 as f64 / FULL_SCALE) as f32,
            Encoding::Unsigned => ((bits ^ 1 << 63) as i64 as f64 / FULL_SCALE) as f32,
            Encoding::Float if sample.len() == 4 => f32::from_bits((bits >> 32) as u32),
            Encoding::Float => f64::from_bits(bits) as f32,
            Encoding::ALaw => -expand(sample[0] ^ 0x55, |segment, step| match segment {
                0 => 16 * step + 8,
                _ => (16 * step + 264) << (segment - 1),
            }),
            Encoding::MuLaw => {
                expand(!sample[0], |segment, step| ((8 * step + 132) << segment) - 132)
            }
        }
    }
}

/// A G.711 code is a sign, a segment of three bits and a step of four.
fn expand(code: u8, magnitude: impl Fn(u16, u16) -> u16) -> f32 {
    let level = f32::from(magnitude(u16::from(code >> 4 & 7), u16::from(code & 15))) / 32_768.0;
    if code & 0x80 == 0 { level } else { -level }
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

    /// Any bytes are samples. A cut shows in the header.
    fn is_damaged(&self) -> bool {
        false
    }
}
