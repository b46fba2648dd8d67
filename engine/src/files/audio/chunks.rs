//! The named chunks of WAV, Wave64, AIFF and CAF, whose stated lengths are often wrong.

use std::ops::Range;

use super::input::{Input, big_endian, little_endian};
use super::refusal::Refusal;

/// How far to look for a chunk, once a wrong length has led the walk astray.
const SEARCH_BYTES: u64 = 4 << 20;
/// No description of a format is longer.
const LARGEST_HEADER_BYTES: u64 = 4096;

/// How a format writes the header of a chunk.
#[derive(Clone, Copy)]
pub struct Chunks {
    /// Only the first four tell chunks apart.
    pub name_bytes: usize,
    pub length_bytes: usize,
    pub is_big_endian: bool,
    pub length_includes_header: bool,
    /// Contents are padded to a multiple of this.
    pub alignment: u64,
}

#[derive(Clone, Copy)]
pub struct Chunk {
    name: [u8; 4],
    /// Of the contents.
    pub start: u64,
    /// `None` is the mark of a writer that could not go back to fill it in.
    pub length: Option<u64>,
}

impl Chunk {
    fn end(self) -> u64 {
        self.start.saturating_add(self.length.unwrap_or(u64::MAX))
    }

    /// For a chunk that describes the audio.
    pub fn contents(self, input: &mut Input) -> Vec<u8> {
        input
            .bytes(self.start, self.length.unwrap_or(0).min(LARGEST_HEADER_BYTES) as usize)
            .to_vec()
    }
}

impl Chunks {
    fn at(self, input: &mut Input, at: u64) -> Option<Chunk> {
        let header_bytes = self.name_bytes + self.length_bytes;
        let header = input.bytes(at, header_bytes);
        let number = if self.is_big_endian { big_endian } else { little_endian };
        let stated = number(header, self.name_bytes, self.length_bytes)?;
        let name: [u8; 4] = *header.first_chunk()?;
        let included = if self.length_includes_header { header_bytes as u64 } else { 0 };
        let is_unknown =
            stated == u64::MAX >> (64 - 8 * self.length_bytes) || stated == i64::MAX as u64;
        let length = (!is_unknown).then(|| stated.saturating_sub(included));
        let is_text = name.iter().all(|byte| (b' '..=b'~').contains(byte));
        is_text.then_some(Chunk { name, start: at + header_bytes as u64, length })
    }

    fn after(self, chunk: Chunk) -> u64 {
        let padded =
            chunk.length.and_then(|length| length.checked_next_multiple_of(self.alignment));
        Chunk { length: padded, ..chunk }.end()
    }

    /// The first chunk with this name, of those that begin at `first`.
    pub fn find(self, input: &mut Input, first: u64, name: &[u8; 4]) -> Result<Chunk, Refusal> {
        let mut at = first;
        while let Some(chunk) = self.at(input, at) {
            if &chunk.name == name {
                return Ok(chunk);
            }
            at = self.after(chunk);
        }
        // The name may be a word in a tag as well. Text after it makes a length that cannot fit.
        let (mut from, mut overlong) = (first, None);
        while let Some(at) = input.find(from..first + SEARCH_BYTES, name) {
            match self.at(input, at) {
                Some(chunk) if chunk.length.is_none() || chunk.end() <= input.length => {
                    return Ok(chunk);
                }
                chunk => overlong = chunk.or(overlong),
            }
            from = at + 1;
        }
        let name = String::from_utf8_lossy(name);
        overlong.ok_or_else(|| Refusal::damaged(format!("it has no `{}` chunk", name.trim_end())))
    }

    /// Where the audio of `chunk` really lies, and whether the file was cut short. A recorder
    /// that dies leaves an old length behind, and then audio follows in place of another chunk.
    pub fn audio(self, input: &mut Input, chunk: Chunk) -> (Range<u64>, bool) {
        if chunk.end() >= input.length {
            return (
                chunk.start..input.length,
                chunk.length.is_some() && chunk.end() > input.length,
            );
        }
        // Some writers leave the padding out.
        let is_true_end = [self.after(chunk), chunk.end()].into_iter().any(|at| {
            let next = self.at(input, at);
            let is_whole = next.is_some_and(|next| next.end() <= input.length);
            let is_known =
                next.is_some_and(|next| matches!(&next.name, b"LIST" | b"id3 " | b"RIFF"));
            is_whole || is_known || at == input.length || input.has_tag(at)
        });
        (chunk.start..if is_true_end { chunk.end() } else { input.length }, false)
    }

    /// The position of the first chunk with this name after the audio, if the chunks lead there.
    pub fn following(self, input: &mut Input, audio: Chunk, name: &[u8; 4]) -> Option<u64> {
        let mut at = self.after(audio);
        loop {
            let chunk = self.at(input, at)?;
            if &chunk.name == name {
                return Some(at);
            }
            at = self.after(chunk);
        }
    }
}
