//! Reads the headers of WAV, and of RF64 and Wave64, its variants for more than 4 GB. Symphonia
//! reads neither variant. It refuses more than 26 channels, 12-bit and 64-bit integers and MP3 in
//! WAV, and misreads 24-bit samples that are padded to 32 bits.

use super::chunks::{Chunk, Chunks};
use super::contents::{Contents, Stream};
use super::decoder::Coded;
use super::input::{Input, little_endian};
use super::mpeg;
use super::pcm::{Encoding, Layout};
use super::refusal::Refusal;
use super::view::View;

const RIFF: Chunks = Chunks {
    name_bytes: 4,
    length_bytes: 4,
    is_big_endian: false,
    length_includes_header: false,
    alignment: 2,
};
const WAVE64: Chunks =
    Chunks { name_bytes: 16, length_bytes: 8, length_includes_header: true, alignment: 8, ..RIFF };

const INTEGER: u64 = 1;
const MICROSOFT_ADPCM: u64 = 2;
const FLOAT: u64 = 3;
const A_LAW: u64 = 6;
const MU_LAW: u64 = 7;
const IMA_ADPCM: u64 = 0x11;
const MPEG: u64 = 0x50;
const MPEG_LAYER_3: u64 = 0x55;
/// An extensible `fmt` chunk has the codec's code in its subformat field.
const EXTENSIBLE: u64 = 0xfffe;

pub fn read(input: &mut Input, start: u64) -> Result<Contents, Refusal> {
    let (mut contents, mut next) = (Contents::default(), Some(start));
    // Files that were joined end to end follow one another as chunks do.
    while let Some(start) = next.filter(|_| !contents.is_full()) {
        let (chunks, first) =
            if input.has(start, b"riff") { (WAVE64, start + 40) } else { (RIFF, start + 12) };
        let format = chunks.find(input, first, b"fmt ")?.contents(input);
        let data = data_chunk(input, chunks, first)?;
        let (audio, is_cut) = chunks.audio(input, data);
        contents.is_damaged |= is_cut;
        next = chunks.following(input, data, b"RIFF");

        let (code, layout) = parse_format(&format)
            .ok_or_else(|| Refusal::damaged("its `fmt` chunk is too short"))?;
        let encoding = match code {
            INTEGER if layout.sample_bytes == 1 => Encoding::Unsigned,
            INTEGER => Encoding::Signed,
            FLOAT => Encoding::Float,
            A_LAW => Encoding::ALaw,
            MU_LAW => Encoding::MuLaw,
            MPEG | MPEG_LAYER_3 => {
                mpeg::add_streams(input, audio, &mut contents);
                continue;
            }
            MICROSOFT_ADPCM | IMA_ADPCM => {
                let mut view = View::new(input);
                view.push_bytes(&plain_header(&format, audio.end - audio.start));
                view.push_range(audio);
                contents.streams.push(Stream::Coded(Coded::new(view)));
                continue;
            }
            _ => return Err(Refusal::unsupported(format!("WAV with the codec {code:#06x}"))),
        };
        contents
            .streams
            .push(Stream::Pcm(Layout { encoding, ..layout }.checked()?, View::of(input, audio)));
    }
    Ok(contents)
}

/// Finds the `data` chunk. RF64 stores its length in a `ds64` chunk, which comes first.
fn data_chunk(input: &mut Input, chunks: Chunks, first: u64) -> Result<Chunk, Refusal> {
    let mut data = chunks.find(input, first, b"data")?;
    if input.has(first, b"ds64") && data.length.is_none_or(|length| length == 0) {
        data.length =
            input.array(first + 16).map(u64::from_le_bytes).filter(|length| *length != u64::MAX);
    }
    Ok(data)
}

/// Returns the codec's code, and the layout that integer samples would have.
fn parse_format(format: &[u8]) -> Option<(u64, Layout)> {
    let field = |at, width| little_endian(format, at, width);
    let code = if field(0, 2)? == EXTENSIBLE { field(24, 2)? } else { field(0, 2)? };
    let (channels, stride, needed) = (field(2, 2)?, field(12, 2)?, field(14, 2)?.div_ceil(8));
    // The stride shows whether samples are padded, but some writers get it wrong.
    let padded = (needed..=4).find(|bytes| bytes * channels == stride);
    let layout = Layout {
        sample_rate: field(4, 4)? as u32,
        channels: channels as usize,
        encoding: Encoding::Signed,
        sample_bytes: padded.unwrap_or(needed) as usize,
        is_big_endian: false,
    };
    Some((code, layout))
}

/// Builds a header for Symphonia, with the true length of the audio and no other chunks.
fn plain_header(format: &[u8], audio_bytes: u64) -> Vec<u8> {
    let [unknown, format_bytes, audio_bytes] = [u64::MAX, format.len() as u64, audio_bytes]
        .map(|length| u32::try_from(length).unwrap_or(u32::MAX).to_le_bytes());
    let padding = &[0][..format.len() % 2];
    [b"RIFF", &unknown[..], b"WAVEfmt ", &format_bytes, format, padding, b"data", &audio_bytes]
        .concat()
}
