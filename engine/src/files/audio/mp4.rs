//! Checks MP4 and QuickTime files for truncation and a missing index, and reads the encoder's
//! delay, which Symphonia leaves in.

use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::{Input, big_endian};
use super::refusal::Refusal;
use super::view::View;

/// A day of AAC has an index of some 20 MB.
const LARGEST_INDEX_BYTES: u64 = 64 << 20;

pub fn read(input: &mut Input, start: u64) -> Result<Contents, Refusal> {
    let (mut view, mut index, mut is_damaged) = (View::of(input, start..input.length), None, false);
    let mut at = start;
    while let Some(header) = input.array::<8>(at) {
        // A size of 1 means that a 64-bit size follows the name, and 0 means the rest of the file.
        let (field, width) = if header.starts_with(&[0, 0, 0, 1]) { (at + 8, 8) } else { (at, 4) };
        let (present, stated) =
            (input.length - at, big_endian(input.bytes(field, width), 0, width));
        let size = stated.filter(|size| *size >= 8).unwrap_or(present);
        match &header[4..] {
            b"moov" if size <= present => {
                let length = (size - 8).min(LARGEST_INDEX_BYTES) as usize;
                index.get_or_insert_with(|| stated_delay_seconds(input.bytes(at + 8, length)));
            }
            b"mdat" if size > present => {
                view = View::patched(input, start, field, &present.to_be_bytes()[8 - width..]);
                is_damaged = true;
            }
            _ => {}
        }
        at = at.saturating_add(size);
    }
    let Some(delay_seconds) = index else {
        return Err(Refusal::Final(
            "the file is truncated, and has lost the index without which MP4 cannot be read; \
             copy or export it again"
                .into(),
        ));
    };
    let coded = Coded { delay_seconds, ..Coded::new(view) };
    Ok(Contents { streams: vec![Stream::Coded(coded)], is_damaged })
}

fn stated_delay_seconds(movie: &[u8]) -> Option<f64> {
    let track = children(movie, b"trak").find(|track| {
        descend(track, &[b"mdia", b"hdlr"])
            .is_some_and(|handler| handler.get(8..12) == Some(b"soun"))
    })?;
    let header = descend(track, &[b"mdia", b"mdhd"])?;
    let ticks_per_second = big_endian(header, if *header.first()? == 1 { 20 } else { 12 }, 4)?;
    let ticks =
        edit_list_start(track).filter(|ticks| *ticks > 0).or_else(|| itunes_delay(movie))?;
    (ticks_per_second > 0).then(|| ticks as f64 / ticks_per_second as f64)
}

fn children<'a>(mut rest: &'a [u8], name: &[u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        let (child, after) = rest.split_at_checked(big_endian(rest, 0, 4)? as usize)?;
        rest = after;
        Some((child.get(4..8)?, child.get(8..)?))
    })
    .filter_map(move |(found, body)| (found == name).then_some(body))
}

fn descend<'a>(parent: &'a [u8], path: &[&[u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(parent, |parent, name| children(parent, name).next())
}

/// Returns the media time of the first edit that is not empty. Empty edits have the time -1.
fn edit_list_start(track: &[u8]) -> Option<u64> {
    let list = descend(track, &[b"edts", b"elst"])?;
    let width = if *list.first()? == 1 { 8 } else { 4 };
    let mut edits = list.get(8..)?.chunks_exact(2 * width + 4);
    big_endian(edits.find(|edit| edit[width] < 0x80)?, width, width)
}

/// Returns the delay from the tag that Apple's encoders write in place of an edit list. It is the
/// second of the tag's hexadecimal fields.
fn itunes_delay(movie: &[u8]) -> Option<u64> {
    let name = movie.windows(8).position(|window| window == b"iTunSMPB")?;
    let value = children(&movie[name + 8..], b"data").next()?.get(8..)?;
    u64::from_str_radix(str::from_utf8(value).ok()?.split_whitespace().nth(1)?, 16).ok()
}
