//! Shows the decoder a plain, true header for WAV files that lack one: RF64, files that were cut
//! short, and recordings whose lengths were never filled in.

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
    pub fn new(mut file: File) -> io::Result<Self> {
        let length = file.metadata()?.len();
        let data = find_data(&mut file).unwrap_or(None);
        file.rewind()?;
        let mut repaired = Self { file, length, patches: Vec::new(), truncated: false };
        if let Some((start, stated_bytes)) = data {
            let present = length.saturating_sub(start);
            let bytes = stated_bytes.unwrap_or(present);
            repaired.truncated = bytes > present;
            let field = u32::try_from(bytes.min(present)).unwrap_or(UNKNOWN);
            repaired.patches =
                vec![(0, *b"RIFF"), (4, UNKNOWN.to_le_bytes()), (start - 4, field.to_le_bytes())];
        }
        Ok(repaired)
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

/// Where a WAV file's samples start, and their length in bytes if the header knows it.
fn find_data(file: &mut File) -> io::Result<Option<(u64, Option<u64>)>> {
    let header: [u8; 12] = read_array(file)?;
    if !matches!(&header[..4], b"RIFF" | b"RF64" | b"BW64") || &header[8..] != b"WAVE" {
        return Ok(None);
    }
    let mut long_bytes = None;
    loop {
        let name: [u8; 4] = read_array(file)?;
        let bytes = u32::from_le_bytes(read_array(file)?);
        let start = file.stream_position()?;
        match &name {
            b"data" if matches!(bytes, 0 | UNKNOWN) => return Ok(Some((start, long_bytes))),
            b"data" => return Ok(Some((start, Some(bytes.into())))),
            b"ds64" => {
                file.seek_relative(8)?;
                long_bytes = Some(u64::from_le_bytes(read_array(file)?)).filter(|n| *n > 0);
            }
            [0, 0, 0, 0] => return Ok(None),
            _ => {}
        }
        file.seek(SeekFrom::Start(start + u64::from(bytes).next_multiple_of(2)))?;
    }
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
