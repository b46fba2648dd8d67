//! Identifies a file's format from its first bytes, and finds the streams in it.

use super::contents::{Contents, MOST_STREAMS, Stream};
use super::decoder::Coded;
use super::input::Input;
use super::refusal::Refusal;
use super::view::View;
use super::{aiff, caf, matroska, mp4, mpeg, ogg, wav};

/// A FLAC file begins with its marker and the header of its first metadata block, which has a flag
/// if it is also the last block.
const FLAC_STARTS: [&[u8]; 2] = [b"fLaC\0\0\0\x22", b"fLaC\x80\0\0\x22"];

/// The signatures and names of the formats that are left to FFmpeg.
const FFMPEG_FORMATS: &[(&[u8], &str)] = &[
    (b"\0\0\x01\xba", "MPEG video"),
    (b"\0\0\x01\xb3", "MPEG video"),
    (b"\x30\x26\xb2\x75", "Windows Media (WMA or WMV)"),
    (b"\x06\x0e\x2b\x34", "MXF"),
    (b"FLV\x01", "Flash video"),
    (b".RMF", "RealMedia"),
    (b"wvpk", "WavPack"),
    (b"MAC ", "Monkey's Audio"),
    (b"TTA1", "True Audio"),
    (b"tBaK", "TAK"),
    (b"MPCK", "Musepack"),
    (b"#!AMR", "AMR"),
    (b".snd", "Sun AU"),
    (b"DSD ", "DSD"),
    (b"FRM8", "DSD"),
    (b"RIFX", "big-endian WAV"),
    (b"\x0b\x77", "AC-3"),
    (b"\x7f\xfe\x80\x01", "DTS"),
];

/// The signatures of files that users mistake for recordings.
const NOT_AUDIO: &[(&[u8], &str)] = &[
    (b"MThd", "a MIDI file"),
    (b"#EXTM3U", "a playlist"),
    (b"[playlist]", "a playlist"),
    (b"ffconcat", "a playlist"),
    (b"PK\x03\x04", "a ZIP archive"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
];

pub fn read(input: &mut Input) -> Result<Contents, Refusal> {
    let start = input.after_id3(0);
    let mut named_in = |table: &[(&[u8], &'static str)]| {
        table.iter().find(|(marker, _)| input.has(start, marker)).map(|(_, name)| *name)
    };
    if let Some(name) = named_in(NOT_AUDIO) {
        return Err(Refusal::Final(format!("this is {name}, not a recording")));
    }
    if let Some(name) = named_in(FFMPEG_FORMATS) {
        return Err(Refusal::unsupported(name));
    }
    let header: [u8; 12] = input.array(start).unwrap_or_default();
    let contents = match (&header[..4], &header[4..8], &header[8..]) {
        (b"RIFF" | b"RF64" | b"BW64", _, b"WAVE") | (b"riff", b"\x2e\x91\xcf\x11", _) => {
            wav::read(input, start)?
        }
        (b"RIFF", _, b"AVI ") => return Err(Refusal::unsupported("AVI video")),
        (b"FORM", _, b"AIFF" | b"AIFC") => aiff::read(input, start)?,
        (b"caff", ..) => caf::read(input, start)?,
        (b"OggS", ..) => ogg::read(input, start)?,
        (b"fLaC", ..) => flac(input, start),
        (_, b"ftyp" | b"moov" | b"mdat" | b"wide", _) => mp4::read(input, start)?,
        (b"\x1a\x45\xdf\xa3", ..) => matroska::read(input, start),
        // Raw AAC has MP3's frame header with a layer of 0.
        ([0xff, second, ..], ..) if second & 0xf6 == 0xf0 => whole(input, start, true),
        _ if is_transport_stream(input) => {
            return Err(Refusal::unsupported("an MPEG transport stream"));
        }
        _ => {
            let mut frames = Contents::default();
            mpeg::add_streams(input, start..input.length, &mut frames);
            if frames.streams.is_empty() { whole(input, start, false) } else { frames }
        }
    };
    match contents.is_full() {
        true => Err(Refusal::Final(format!("it is {MOST_STREAMS} or more files in one; split it"))),
        false => Ok(contents),
    }
}

fn whole(input: &Input, start: u64, is_identified: bool) -> Contents {
    let stream =
        Stream::Coded(Coded { is_identified, ..Coded::new(View::of(input, start..input.length)) });
    Contents { streams: vec![stream], is_damaged: false }
}

fn flac(input: &mut Input, mut start: u64) -> Contents {
    let (mut contents, mut from) = (Contents::default(), start + 1);
    while start < input.length && !contents.is_full() {
        let end = input.find(from..input.length, b"fLaC").unwrap_or(input.length);
        if end == input.length || FLAC_STARTS.iter().any(|marker| input.has(end, marker)) {
            contents.streams.push(Stream::Coded(Coded::new(View::of(input, start..end))));
            start = end;
        }
        from = end + 1;
    }
    contents
}

/// A transport stream's packets have 188 bytes and begin with `G`. Camcorders put four more bytes
/// before each packet.
fn is_transport_stream(input: &mut Input) -> bool {
    [(0, 188), (4, 192)]
        .into_iter()
        .any(|(first, step)| (0..5).all(|packet| input.has(first + packet * step, b"G")))
}
