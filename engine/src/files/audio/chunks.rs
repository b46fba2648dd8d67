//! Finds the chunks of WAV, Wave64, AIFF and CAF files, whose stated lengths are often wrong.
//! Symphonia trusts them: it loses the audio beyond a length that was never updated, and refuses a
//! file that has one malformed tag.

use std::ops::Range;

use super::input::{Input, big_endian, little_endian};
use super::refusal::Refusal;

/// Limits the search for a chunk by name, which is needed when an earlier length is wrong.
const SEARCH_BYTES: u64 = 4 << 20;
/// No valid chunk that describes the audio format is longer than this.
const LARGEST_HEADER_BYTES: u64 = 4096;

/// The layout of a format's chunk headers.
#[derive(Clone, Copy)]
pub struct Chunks {
    /// Only the first four bytes of a name are compared.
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
    /// The position of the chunk's contents, after its header.
    pub start: u64,
    /// The length is `None` if the writer could not seek back to fill it in.
    pub length: Option<u64>,
}

impl Chunk {
    fn end(self) -> u64 {
        self.start.saturating_add(self.length.unwrap_or(u64::MAX))
    }

    /// Returns the chunk's contents, up to `LARGEST_HEADER_BYTES`.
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

    /// Returns the first chunk with this name, starting from the chunk at `first`.
    pub fn find(self, input: &mut Input, first: u64, name: &[u8; 4]) -> Result<Chunk, Refusal> {
        let mut at = first;
        while let Some(chunk) = self.at(input, at) {
            if &chunk.name == name {
                return Ok(chunk);
            }
            at = self.after(chunk);
        }
        // The name may also occur as a word in a tag. The text after such a word reads as a length
        // that exceeds the file.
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

    /// Returns the true range of the audio in `chunk`, and whether the file is truncated. A
    /// recorder that crashes leaves an old length, which is followed by more audio and not by a
    /// chunk.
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

    /// Returns the position of the first chunk with this name after `audio`, if the stated lengths
    /// lead to one.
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
