//! Reads the headers of AIFF and AIFF-C. Symphonia refuses a sound chunk that states a block size
//! and `sowt` samples of other than 16 bits, and rounds a fractional sample rate down.

use super::chunks::Chunks;
use super::contents::{Contents, Stream};
use super::input::{Input, big_endian};
use super::pcm::{Encoding, Layout};
use super::refusal::Refusal;
use super::view::View;

const IFF: Chunks = Chunks {
    name_bytes: 4,
    length_bytes: 4,
    is_big_endian: true,
    length_includes_header: false,
    alignment: 2,
};

pub fn read(input: &mut Input, start: u64) -> Result<Contents, Refusal> {
    let common = IFF.find(input, start + 12, b"COMM")?.contents(input);
    let codec = common.get(18..22).filter(|_| input.has(start + 8, b"AIFC")).unwrap_or(b"NONE");
    let plain =
        parse_common(&common).ok_or_else(|| Refusal::damaged("its `COMM` chunk is too short"))?;
    let with = |encoding, sample_bytes| Layout { encoding, sample_bytes, ..plain };
    let layout = match &codec.to_ascii_lowercase()[..] {
        b"none" | b"twos" | b"in24" | b"in32" => plain,
        b"sowt" | b"42ni" | b"23ni" => Layout { is_big_endian: false, ..plain },
        b"raw " => with(Encoding::Unsigned, 1),
        b"fl32" => with(Encoding::Float, 4),
        b"fl64" => with(Encoding::Float, 8),
        b"alaw" => with(Encoding::ALaw, 1),
        b"ulaw" => with(Encoding::MuLaw, 1),
        _ => {
            return Err(Refusal::unsupported(format!(
                "AIFF with the codec `{}`",
                codec.escape_ascii()
            )));
        }
    };
    let sound = IFF.find(input, start + 12, b"SSND")?;
    let (audio, is_damaged) = IFF.audio(input, sound);
    // The chunk begins with an offset to its samples, and a block size.
    let offset = 8 + big_endian(input.bytes(audio.start, 4), 0, 4).unwrap_or(0);
    let samples = View::of(input, audio.start + offset..audio.end);
    Ok(Contents { streams: vec![Stream::Pcm(layout.checked()?, samples)], is_damaged })
}

fn parse_common(common: &[u8]) -> Option<Layout> {
    let field = |at, width| big_endian(common, at, width);
    // The rate is an 80-bit float, whose mantissa has its point after the first of 64 bits.
    let sample_rate = field(10, 8)? as f64 * (field(8, 2)? as f64 - 16_383.0 - 63.0).exp2();
    Some(Layout {
        sample_rate: sample_rate.round() as u32,
        channels: field(0, 2)? as usize,
        encoding: Encoding::Signed,
        sample_bytes: field(6, 2)?.div_ceil(8) as usize,
        is_big_endian: true,
    })
}
