//! Notices files that were cut short, and shows the decoder a plain, true header where it would
//! refuse the real one: RF64, truncated files, and WAV with its lengths left blank.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::io::MediaSource;

/// In a length field, "read to the end".
const UNKNOWN: u32 = u32::MAX;

pub struct Repaired {
    file: File,
    length: u64,
    /// Bytes to show in place of those at each position.
    patches: Vec<(u64, [u8; 4])>,
    truncated: bool,
}

impl Repaired {
    /// Other kinds of file pass through unchanged.
    pub fn new(file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        let mut repaired = Self { file, length, patches: Vec::new(), truncated: false };
        // A header too short to inspect is for the decoder to report.
        let _ = repaired.inspect();
        repaired.file.rewind()?;
        Ok(repaired)
    }

    fn inspect(&mut self) -> io::Result<()> {
        let header: [u8; 12] = read_array(&mut self.file)?;
        match (&header[..4], &header[8..]) {
            (b"RIFF" | b"RF64" | b"BW64", b"WAVE") => self.inspect_wav(),
            (b"FORM", b"AIFF" | b"AIFC") => self.inspect_aiff(),
            (b"caff", _) => self.inspect_caf(),
            (b"OggS", _) => self.inspect_ogg(),
            _ if &header[4..8] == b"ftyp" => self.inspect_mp4(),
            _ => Ok(()),
        }
    }

    /// The next chunk's name, where its contents start, and their stated length.
    fn chunk(&mut self, number: fn([u8; 4]) -> u32) -> io::Result<([u8; 4], u64, u32)> {
        let (name, bytes) = (read_array(&mut self.file)?, number(read_array(&mut self.file)?));
        if name == [0; 4] {
            return Err(io::ErrorKind::InvalidData.into());
        }
        let start = self.file.stream_position()?;
        self.file.seek(SeekFrom::Start(start + u64::from(bytes).next_multiple_of(2)))?;
        Ok((name, start, bytes))
    }

    fn inspect_wav(&mut self) -> io::Result<()> {
        let mut long_bytes = None;
        loop {
            let (name, start, bytes) = self.chunk(u32::from_le_bytes)?;
            if &name == b"ds64" {
                let next = self.file.stream_position()?;
                self.file.seek(SeekFrom::Start(start + 8))?;
                long_bytes =
                    Some(u64::from_le_bytes(read_array(&mut self.file)?)).filter(|n| *n > 0);
                self.file.seek(SeekFrom::Start(next))?;
            } else if &name == b"data" {
                let present = self.length.saturating_sub(start);
                let stated = if matches!(bytes, 0 | UNKNOWN) {
                    long_bytes.unwrap_or(present)
                } else {
                    bytes.into()
                };
                let field = u32::try_from(stated.min(present)).unwrap_or(UNKNOWN);
                self.truncated = stated > present;
                self.patches = vec![
                    (0, *b"RIFF"),
                    (4, UNKNOWN.to_le_bytes()),
                    (start - 4, field.to_le_bytes()),
                ];
                return Ok(());
            }
        }
    }

    fn inspect_aiff(&mut self) -> io::Result<()> {
        loop {
            let (name, start, bytes) = self.chunk(u32::from_be_bytes)?;
            if &name == b"SSND" && start + u64::from(bytes) > self.length {
                let up_to_end =
                    |from: u64| ((self.length.saturating_sub(from) & !1) as u32).to_be_bytes();
                (self.patches, self.truncated) =
                    (vec![(4, up_to_end(8)), (start - 4, up_to_end(start))], true);
                return Ok(());
            }
        }
    }

    fn inspect_caf(&mut self) -> io::Result<()> {
        let mut start = 8u64;
        loop {
            self.file.seek(SeekFrom::Start(start))?;
            let (name, bytes) =
                (read_array(&mut self.file)?, i64::from_be_bytes(read_array(&mut self.file)?));
            start += 12;
            // A negative length already means "to the end".
            let Ok(bytes @ 1..) = u64::try_from(bytes) else { return Ok(()) };
            if &name == b"data" && start + bytes > self.length {
                let present = self.length - start;
                self.patches = vec![
                    (start - 8, ((present >> 32) as u32).to_be_bytes()),
                    (start - 4, (present as u32).to_be_bytes()),
                ];
                self.truncated = true;
            }
            start += bytes;
        }
    }

    fn inspect_mp4(&mut self) -> io::Result<()> {
        let mut start = 0;
        loop {
            self.file.seek(SeekFrom::Start(start))?;
            let bytes = u64::from(u32::from_be_bytes(read_array(&mut self.file)?));
            if &read_array(&mut self.file)? == b"mdat" && start + bytes > self.length {
                (self.patches, self.truncated) =
                    (vec![(start, ((self.length - start) as u32).to_be_bytes())], true);
            }
            if bytes < 8 {
                return Ok(());
            }
            start += bytes;
        }
    }

    /// Ogg states no length, but flags its last page.
    fn inspect_ogg(&mut self) -> io::Result<()> {
        const LARGEST_PAGE_BYTES: u64 = 1 << 16;
        let mut tail = Vec::new();
        self.file.seek(SeekFrom::Start(self.length.saturating_sub(2 * LARGEST_PAGE_BYTES)))?;
        self.file.read_to_end(&mut tail)?;
        let whole_last_page = |at: usize| {
            let page = tail[at..]
                .strip_prefix(b"OggS\0")
                .filter(|page| page.first().is_some_and(|flags| flags & 4 != 0))?;
            let (sizes, body) = page.get(22..)?.split_at_checked(usize::from(*page.get(21)?))?;
            body.get(..sizes.iter().copied().map(usize::from).sum())
        };
        self.truncated = (0..tail.len()).find_map(whole_last_page).is_none();
        Ok(())
    }

    pub fn is_truncated(&self) -> bool {
        self.truncated
    }
}

pub fn read_array<const N: usize>(file: &mut File) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

impl Read for Repaired {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.file.stream_position()?;
        let count = self.file.read(buffer)?;
        for (at, bytes) in &self.patches {
            for (position, byte) in (*at..).zip(bytes) {
                if (start..start + count as u64).contains(&position) {
                    buffer[(position - start) as usize] = *byte;
                }
            }
        }
        Ok(count)
    }
}

impl Seek for Repaired {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

impl MediaSource for Repaired {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
