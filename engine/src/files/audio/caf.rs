//! Reads the headers of Apple's Core Audio Format. Symphonia refuses 8-bit, A-law and µ-law
//! samples, and a `data` chunk of unknown length, which a recorder writes until it stops.

use super::chunks::Chunks;
use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::{Input, big_endian};
use super::pcm::{Encoding, Layout};
use super::refusal::Refusal;
use super::view::View;

const CAF: Chunks = Chunks {
    name_bytes: 4,
    length_bytes: 8,
    is_big_endian: true,
    length_includes_header: false,
    alignment: 1,
};
const IS_FLOAT: u64 = 1;
const IS_LITTLE_ENDIAN: u64 = 2;
/// The `data` chunk begins with a count of edits.
const EDIT_COUNT_BYTES: u64 = 4;

pub fn read(input: &mut Input, start: u64) -> Result<Contents, Refusal> {
    let description = CAF.find(input, start + 8, b"desc")?.contents(input);
    let linear = parse_description(&description)
        .ok_or_else(|| Refusal::damaged("its `desc` chunk is too short"))?;
    let data = CAF.find(input, start + 8, b"data")?;
    let (audio, is_damaged) = CAF.audio(input, data);
    let samples = View::of(input, audio.start + EDIT_COUNT_BYTES..audio.end);
    let stream = match &description[8..12] {
        b"lpcm" => Stream::Pcm(linear.checked()?, samples),
        b"alaw" => Stream::Pcm(Layout { encoding: Encoding::ALaw, ..linear }.checked()?, samples),
        b"ulaw" => Stream::Pcm(Layout { encoding: Encoding::MuLaw, ..linear }.checked()?, samples),
        _ => {
            let true_length = (audio.end - audio.start).to_be_bytes();
            Stream::Coded(Coded::new(View::patched(input, start, data.start - 8, &true_length)))
        }
    };
    Ok(Contents { streams: vec![stream], is_damaged })
}

/// Returns the layout that uncompressed samples would have.
fn parse_description(description: &[u8]) -> Option<Layout> {
    let field = |at, width| big_endian(description, at, width);
    let (flags, stride, channels) = (field(12, 4)?, field(16, 4)?, field(24, 4)?);
    Some(Layout {
        sample_rate: f64::from_bits(field(0, 8)?).round() as u32,
        channels: channels as usize,
        encoding: if flags & IS_FLOAT != 0 { Encoding::Float } else { Encoding::Signed },
        sample_bytes: (stride / channels.max(1)) as usize,
        is_big_endian: flags & IS_LITTLE_ENDIAN == 0,
    })
}
