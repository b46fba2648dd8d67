//! Presents ranges of a file, with corrected headers between them, to a decoder as one file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use symphonia::core::io::MediaSource;

use super::input::Input;

#[derive(Clone)]
enum Piece {
    /// A range of the file that starts at this position.
    File(u64),
    Bytes(Vec<u8>),
}

#[derive(Clone)]
pub struct View {
    file: Arc<File>,
    /// Each piece is stored with its start position in the view.
    pieces: Vec<(u64, Piece)>,
    pub length: u64,
    position: u64,
    /// Symphonia guesses no length and looks for no index in a view that it cannot seek in.
    pub allows_seeking: bool,
}

impl View {
    pub fn new(input: &Input) -> Self {
        Self {
            file: input.file.clone(),
            pieces: Vec::new(),
            length: 0,
            position: 0,
            allows_seeking: true,
        }
    }

    pub fn of(input: &Input, range: Range<u64>) -> Self {
        let mut view = Self::new(input);
        view.push_range(range);
        view
    }

    /// Returns the file from `start` to its end, with the bytes at `at` replaced by `bytes`.
    pub fn patched(input: &Input, start: u64, at: u64, bytes: &[u8]) -> Self {
        let mut view = Self::of(input, start..at);
        view.push_bytes(bytes);
        view.push_range(at + bytes.len() as u64..input.length);
        view
    }

    pub fn push_range(&mut self, range: Range<u64>) {
        let follows_on = matches!(self.pieces.last(), Some((begins, Piece::File(from))) if from + (self.length - begins) == range.start);
        if !follows_on {
            self.pieces.push((self.length, Piece::File(range.start)));
        }
        self.length += range.end.saturating_sub(range.start);
    }

    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.pieces.push((self.length, Piece::Bytes(bytes.to_vec())));
        self.length += bytes.len() as u64;
    }
}

impl Read for View {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position >= self.length {
            return Ok(0);
        }
        let next = self.pieces.partition_point(|(begins, _)| *begins <= self.position);
        let end = self.pieces.get(next).map_or(self.length, |(begins, _)| *begins);
        let ((begins, piece), mut file) = (&self.pieces[next - 1], &*self.file);
        let (offset, wanted) =
            (self.position - begins, (end - self.position).min(buffer.len() as u64));
        let count = match piece {
            Piece::Bytes(bytes) => (&bytes[offset as usize..]).read(buffer)?,
            Piece::File(from) => {
                file.seek(SeekFrom::Start(from + offset))?;
                file.read(&mut buffer[..wanted as usize])?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for View {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl MediaSource for View {
    fn is_seekable(&self) -> bool {
        self.allows_seeking
    }

    fn byte_len(&self) -> Option<u64> {
        self.allows_seeking.then_some(self.length)
    }
}
