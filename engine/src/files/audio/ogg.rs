//! Ogg's pages, which show where one stream of a chain ends and the next begins.

use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::Input;
use super::refusal::Refusal;
use super::view::View;

const MARKER: &[u8] = b"OggS\0";
const HEADER_BYTES: u64 = 27;
const IS_FIRST: u8 = 2;
const IS_LAST: u8 = 4;
/// How the first page of a stream begins, for each codec that Symphonia reads.
const CODECS: [&[u8]; 3] = [b"\x01vorbis", b"OpusHead", b"\x7fFLAC"];

pub fn read(input: &mut Input, start: u64) -> Result<Contents, Refusal> {
    let (mut contents, mut has_known_codec) = (Contents::default(), false);
    let (mut stream_start, mut at, mut previous) = (start, start, IS_FIRST);
    while let Some(found) = input.find(at..input.length, MARKER).filter(|_| !contents.is_full()) {
        let Some((flags, end)) = page(input, found) else {
            at = found + 1;
            continue;
        };
        // Streams that play together, as sound and picture do, have their first pages together.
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

/// Its flags and its end, if it is whole. A page that was cut runs into whatever was appended.
fn page(input: &mut Input, at: u64) -> Option<(u8, u64)> {
    let [_, _, _, _, _, flags, .., segments] = input.array::<{ HEADER_BYTES as usize }>(at)?;
    let sizes = input.bytes(at + HEADER_BYTES, segments.into());
    let body_bytes: u64 = sizes.iter().copied().map(u64::from).sum();
    let end = at + HEADER_BYTES + u64::from(segments) + body_bytes;
    let is_followed = end == input.length || flags & IS_LAST != 0 || input.has(end, MARKER);
    (end <= input.length && is_followed).then_some((flags, end))
}
