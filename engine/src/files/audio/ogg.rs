//! Scans an Ogg file's pages to split a chain into its streams and to detect damage.

use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::Input;
use super::refusal::Refusal;
use super::view::View;

const MARKER: &[u8] = b"OggS\0";
const HEADER_BYTES: u64 = 27;
const IS_FIRST: u8 = 2;
const IS_LAST: u8 = 4;
/// The signature in a stream's first page, for each codec that Symphonia reads.
const CODECS: [&[u8]; 3] = [b"\x01vorbis", b"OpusHead", b"\x7fFLAC"];

pub fn read(input: &mut Input, start: u64) -> Result<Contents, Refusal> {
    let (mut contents, mut has_known_codec) = (Contents::default(), false);
    let (mut stream_start, mut at, mut previous) = (start, start, IS_FIRST);
    while let Some(found) = input.find(at..input.length, MARKER).filter(|_| !contents.is_full()) {
        let Some((flags, end)) = page(input, found) else {
            at = found + 1;
            continue;
        };
        // Streams that play at once, such as audio and video, have consecutive first pages.
        if flags & IS_FIRST != 0 && previous & IS_FIRST == 0 {
            contents.streams.push(Stream::Coded(Coded::new(View::of(input, stream_start..at))));
            contents.is_damaged |= previous & IS_LAST == 0;
            stream_start = found;
        } else {
            contents.is_damaged |= found != at;
        }
        // A first page has one packet, so its table of sizes is one byte.
        has_known_codec |= flags & IS_FIRST != 0
            && CODECS.iter().any(|codec| input.has(found + HEADER_BYTES + 1, codec));
        (at, previous) = (end, flags);
    }
    contents.streams.push(Stream::Coded(Coded::new(View::of(input, stream_start..at))));
    contents.is_damaged |= previous & IS_LAST == 0;
    match has_known_codec || contents.is_damaged {
        true => Ok(contents),
        false => Err(Refusal::unsupported("Ogg without Vorbis, Opus or FLAC")),
    }
}

/// Returns the flags and the end of the page at `at`, if it is complete. A truncated page would run
/// into whatever was appended, so the end is checked too.
fn page(input: &mut Input, at: u64) -> Option<(u8, u64)> {
    let [_, _, _, _, _, flags, .., segments] = input.array::<{ HEADER_BYTES as usize }>(at)?;
    let sizes = input.bytes(at + HEADER_BYTES, segments.into());
    let body_bytes: u64 = sizes.iter().copied().map(u64::from).sum();
    let end = at + HEADER_BYTES + u64::from(segments) + body_bytes;
    let is_followed = end == input.length || flags & IS_LAST != 0 || input.has(end, MARKER);
    (end <= input.length && is_followed).then_some((flags, end))
}
