//! The encoder's delay in an MP4 file, which Symphonia leaves in the audio.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use super::repair::read_array;

/// A day of AAC has an index of some 20 MB.
const LARGEST_INDEX_BYTES: u64 = 64 << 20;

/// `None` for other kinds of file, and for those that state no delay.
pub fn seconds(file: &mut File) -> Option<f64> {
    let movie = read_movie_box(file)?;
    let track = children(&movie, b"trak").find(|track| {
        descend(track, &[b"mdia", b"hdlr"])
            .is_some_and(|handler| handler.get(8..12) == Some(b"soun"))
    })?;
    let header = descend(track, &[b"mdia", b"mdhd"])?;
    let ticks_per_second = number(header, if *header.first()? == 1 { 20 } else { 12 }, 4)?;
    let ticks =
        edit_list_start(track).filter(|ticks| *ticks > 0).or_else(|| itunes_delay(&movie))?;
    (ticks_per_second > 0).then(|| ticks as f64 / ticks_per_second as f64)
}

fn read_movie_box(file: &mut File) -> Option<Vec<u8>> {
    loop {
        let start = file.stream_position().ok()?;
        let header: [u8; 8] = read_array(file).ok()?;
        let size = match number(&header, 0, 4)? {
            1 => u64::from_be_bytes(read_array(file).ok()?),
            size => size,
        };
        if size < 8 || (start == 0 && &header[4..] != b"ftyp") {
            return None;
        }
        if &header[4..] == b"moov" {
            let mut movie = Vec::new();
            file.take((size - 8).min(LARGEST_INDEX_BYTES)).read_to_end(&mut movie).ok()?;
            return Some(movie);
        }
        file.seek(SeekFrom::Start(start.checked_add(size)?)).ok()?;
    }
}

fn number(bytes: &[u8], at: usize, width: usize) -> Option<u64> {
    Some(bytes.get(at..at + width)?.iter().fold(0, |sum, byte| sum << 8 | u64::from(*byte)))
}

fn children<'a>(mut rest: &'a [u8], name: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        let (child, after) = rest.split_at_checked(number(rest, 0, 4)? as usize)?;
        rest = after;
        Some((child.get(4..8)?, child.get(8..)?))
    })
    .filter_map(move |(found, body)| (found == name).then_some(body))
}

fn descend<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(parent, |parent, name| children(parent, name).next())
}

/// The media time of the first edit that plays something. Empty edits hold -1 there.
fn edit_list_start(track: &[u8]) -> Option<u64> {
    let list = descend(track, &[b"edts", b"elst"])?;
    let width = if *list.first()? == 1 { 8 } else { 4 };
    let mut edits = list.get(8..)?.chunks_exact(2 * width + 4);
    number(edits.find(|edit| edit[width] < 0x80)?, width, width)
}

/// Apple's encoders write hexadecimal fields in a tag instead. The second is the delay.
fn itunes_delay(movie: &[u8]) -> Option<u64> {
    let name = movie.windows(8).position(|window| window == b"iTunSMPB")?;
    let value = children(&movie[name + 8..], b"data").next()?.get(8..)?;
    u64::from_str_radix(str::from_utf8(value).ok()?.split_whitespace().nth(1)?, 16).ok()
}
