//! Detects truncation in Matroska and WebM files.

use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::{Input, big_endian};
use super::view::View;

/// The length of the IDs of a file's two top-level elements, the header and the segment.
const ID_BYTES: u64 = 4;

pub fn read(input: &mut Input, start: u64) -> Contents {
    let stated_end = element_end(input, start).and_then(|segment| element_end(input, segment));
    let is_damaged = stated_end.is_some_and(|end| end > input.length);
    let mut view = View::of(input, start..input.length);
    // Symphonia would seek to the index, which a truncated file has lost.
    view.allows_seeking = !is_damaged;
    Contents { streams: vec![Stream::Coded(Coded::new(view))], is_damaged }
}

/// Returns the element's end, or `None` if its length is unknown, as in a streamed file.
fn element_end(input: &mut Input, at: u64) -> Option<u64> {
    let field = input.bytes(at + ID_BYTES, 8);
    // Leading zeros and a one give the field's width. All ones after them mean "unknown".
    let width = field.first().filter(|first| **first > 0)?.leading_zeros() as usize + 1;
    let mask = (1 << (7 * width)) - 1;
    let length = big_endian(field, 0, width)? & mask;
    (length != mask).then_some(at + ID_BYTES + width as u64 + length)
}
