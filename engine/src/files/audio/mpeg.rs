//! Scans MP3 and MP2 frames to split joined files and to skip what is not audio between them.

use std::ops::Range;

use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::Input;
use super::view::View;

/// Random bytes can look like a frame header, so a stream must begin with this many in a row.
const FRAMES_IN_A_ROW: usize = 4;
/// Frames that begin later than this are more likely part of another kind of file.
const LONGEST_LEAD_BYTES: u64 = 1 << 20;

const SAMPLE_RATES: [u64; 3] = [44_100, 48_000, 32_000];
/// The bit rates in kbit/s, from index 1. The rows are MPEG-1's three layers, MPEG-2's first layer,
/// and MPEG-2's other two.
const BIT_RATES: [[u16; 14]; 5] = [
    [32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448],
    [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384],
    [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
    [32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256],
    [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];

#[derive(Clone, Copy)]
struct Frame {
    /// The layer, the sample rate and whether it is mono, which one stream keeps throughout.
    kind: (usize, u64, bool),
    bytes: u64,
    samples: u64,
    /// Whether this is the Xing, Info or VBRI frame that begins a file. It holds no audio.
    is_summary: bool,
}

fn frame_at(input: &mut Input, at: u64) -> Option<Frame> {
    let [0xff, second @ 0xe0..=0xff, third, fourth] = input.array(at)? else { return None };
    let halvings = [Some(2), None, Some(1), Some(0)][usize::from(second >> 3 & 3)]?;
    let layer = Some(4 - usize::from(second >> 1 & 3)).filter(|layer| *layer < 4)?;
    let sample_rate = SAMPLE_RATES.get(usize::from(third >> 2 & 3))? >> halvings;
    let bit_rates = BIT_RATES[if halvings == 0 { layer - 1 } else { layer.min(2) + 2 }];
    let bit_rate = 1000 * u64::from(*bit_rates.get(usize::from(third >> 4).checked_sub(1)?)?);
    let (samples, slot_bytes) = match (layer, halvings) {
        (1, _) => (384, 4),
        (3, 1..) => (576, 1),
        _ => (1152, 1),
    };
    let slots = samples / 8 / slot_bytes * bit_rate / sample_rate + u64::from(third >> 1 & 1);
    let is_mono = fourth >> 6 == 3;
    let side_bytes = match (halvings, is_mono) {
        (0, false) => 32,
        (1.., true) => 9,
        _ => 17,
    };
    let is_summary = matches!(input.bytes(at + 4 + side_bytes, 4), b"Xing" | b"Info")
        || input.has(at + 36, b"VBRI");
    Some(Frame {
        kind: (layer, sample_rate, is_mono),
        bytes: slots * slot_bytes,
        samples,
        is_summary,
    })
}

fn begins_a_run(input: &mut Input, mut at: u64, end: u64) -> bool {
    let Some(first) = frame_at(input, at) else { return false };
    for count in 0..FRAMES_IN_A_ROW {
        match frame_at(input, at) {
            // Some encoders describe a mono stream in a stereo summary.
            Some(frame) if (frame.kind.0, frame.kind.1) == (first.kind.0, first.kind.1) => {
                at += frame.bytes
            }
            _ => return count > 1 && (at == end || input.has_tag(at)),
        }
    }
    true
}

/// Finds the next run of frames. Tags are skipped, since their pictures can hold any bytes.
fn next_run(input: &mut Input, starts: Range<u64>, end: u64) -> Option<u64> {
    let mut at = starts.start;
    while at < starts.end {
        match input.array(at)? {
            [0xff] if begins_a_run(input, at, end) => return Some(at),
            [b'I'] => {
                at =
                    Some(input.after_id3(at)).filter(|after| *after < end).unwrap_or(at).max(at + 1)
            }
            _ => at += 1,
        }
    }
    None
}

/// Adds a stream for each file that `range` was joined from, and none if it holds no frames.
pub fn add_streams(input: &mut Input, range: Range<u64>, contents: &mut Contents) {
    let lead = range.start..range.end.min(range.start + LONGEST_LEAD_BYTES);
    let Some(mut at) = next_run(input, lead, range.end) else { return };
    let (mut kind, mut follows_a_hole) = (None, false);
    while !contents.is_full() {
        let Some(frame) = frame_at(input, at).filter(|frame| at + frame.bytes <= range.end) else {
            contents.is_damaged |= at < range.end && frame_at(input, at).is_some();
            follows_a_hole = !input.has_tag(at);
            let Some(next) = next_run(input, at + u64::from(follows_a_hole)..range.end, range.end)
            else {
                return;
            };
            at = next;
            continue;
        };
        let is_new = frame.is_summary || kind != Some(frame.kind);
        if is_new && !begins_a_run(input, at, range.end) {
            // This header is a chance match in data that is not audio.
            let Some(next) = next_run(input, at + 1..range.end, range.end) else { return };
            (at, follows_a_hole) = (next, true);
            continue;
        }
        if is_new {
            let mut view = View::new(input);
            // A length that Symphonia guessed wrongly would look like damage.
            view.allows_seeking = false;
            contents.streams.push(Stream::Coded(Coded::new(view)));
        }
        contents.is_damaged |= std::mem::take(&mut follows_a_hole) && !is_new;
        if let Some(Stream::Coded(stream)) = contents.streams.last_mut() {
            stream.view.push_range(at..at + frame.bytes);
            *stream.mpeg_samples.get_or_insert(0) +=
                if frame.is_summary { 0 } else { frame.samples };
        }
        at += frame.bytes;
        kind = if frame.is_summary {
            frame_at(input, at).map(|first| first.kind)
        } else {
            Some(frame.kind)
        };
    }
}
