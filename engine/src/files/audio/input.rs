//! Reads a file's bytes by position. Any position is safe, since a damaged header can state any.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

const WINDOW_BYTES: usize = 1 << 16;

pub struct Input {
    pub file: Arc<File>,
    pub length: u64,
    window: Vec<u8>,
    window_start: u64,
}

impl Input {
    pub fn open(path: &Path) -> io::Result<Self> {
        // The file's type is checked first, because opening a pipe without a writer blocks for
        // ever.
        let metadata = path.metadata()?;
        Err(io::Error::other(match metadata.len() {
            _ if metadata.is_dir() => "this is a folder; name the audio files in it",
            _ if !metadata.is_file() => {
                "this is a pipe or a device; save its audio to a file first"
            }
            0 => "the file is empty",
            length => {
                let file = Arc::new(File::open(path)?);
                return Ok(Self { file, length, window: Vec::new(), window_start: 0 });
            }
        }))
    }

    /// Returns `count` bytes, or fewer at the file's end or after a read error.
    pub fn bytes(&mut self, at: u64, count: usize) -> &[u8] {
        let count = self.length.saturating_sub(at).min(count as u64) as usize;
        if count == 0 {
            return &[];
        }
        if at < self.window_start
            || at + count as u64 > self.window_start + self.window.len() as u64
        {
            self.window.clear();
            self.window_start = at;
            let (mut file, wanted) = (&*self.file, count.max(WINDOW_BYTES));
            self.window.reserve(wanted);
            // A read error is treated like the end of a truncated file.
            let _ = file
                .seek(SeekFrom::Start(at))
                .and_then(|_| file.take(wanted as u64).read_to_end(&mut self.window));
        }
        let rest = &self.window[(at - self.window_start) as usize..];
        &rest[..count.min(rest.len())]
    }

    pub fn array<const N: usize>(&mut self, at: u64) -> Option<[u8; N]> {
        self.bytes(at, N).try_into().ok()
    }

    pub fn has(&mut self, at: u64, marker: &[u8]) -> bool {
        self.bytes(at, marker.len()) == marker
    }

    /// Returns the first position within `starts` at which `marker` begins.
    pub fn find(&mut self, starts: Range<u64>, marker: &[u8]) -> Option<u64> {
        const STEP_BYTES: usize = 1 << 10;
        let found =
            (starts.start..starts.end.min(self.length)).step_by(STEP_BYTES).find_map(|at| {
                let mut places =
                    self.bytes(at, STEP_BYTES + marker.len() - 1).windows(marker.len());
                places
                    .position(|place| place[0] == marker[0] && place == marker)
                    .map(|offset| at + offset as u64)
            });
        found.filter(|at| starts.contains(at))
    }

    /// Returns the position after any ID3v2 tags at `at`. Taggers put them before every format.
    pub fn after_id3(&mut self, mut at: u64) -> u64 {
        while let Some([b'I', b'D', b'3', 2..=4, _, flags, size @ ..]) = self.array::<10>(at) {
            let footer = if flags & 0x10 != 0 { 10 } else { 0 };
            at += 10 + footer + size.iter().fold(0, |sum, byte| sum << 7 | u64::from(byte & 0x7f));
        }
        at
    }

    /// Returns whether an ID3, APE or Lyrics3 tag begins at `at`.
    pub fn has_tag(&mut self, at: u64) -> bool {
        [&b"ID3"[..], b"TAG", b"APETAGEX", b"LYRICSBEGIN"].iter().any(|marker| self.has(at, marker))
    }
}

/// Reads `bytes[at..at + width]` as a big-endian number.
pub fn big_endian(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    Some(bytes.get(at..at + width)?.iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte)))
}

pub fn little_endian(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    Some(bytes.get(at..at + width)?.iter().rfold(0, |sum, byte| sum << 8 | u64::from(*byte)))
}
