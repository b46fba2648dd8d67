//! Gives each codec's name and the delay of its encoders.

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known as id;

use super::input::{big_endian, little_endian};

// The Opus decoder uses stack protection, for which MinGW needs this library. A DLL would be
// missing on the user's machine, and `kind = "static"` would link it before the decoder.
#[cfg(all(windows, target_env = "gnu"))]
#[allow(unsafe_code)]
#[link(name = "libssp.a", modifiers = "+verbatim")]
#[link(name = "advapi32")]
unsafe extern "C" {}

/// Returns the codec's name for a message, such as "6-channel Opus".
pub fn name(parameters: &AudioCodecParameters) -> String {
    let channels = parameters.channels.as_ref().map_or(0, |channels| channels.count());
    let codec = match parameters.codec {
        id::CODEC_ID_AAC if channels <= 2 => "AAC other than mono or stereo AAC-LC",
        id::CODEC_ID_AAC => "AAC",
        id::CODEC_ID_OPUS => "Opus",
        id::CODEC_ID_VORBIS => "Vorbis",
        id::CODEC_ID_ALAC => "ALAC",
        id::CODEC_ID_AC3 => "AC-3",
        id::CODEC_ID_EAC3 => "E-AC-3",
        id::CODEC_ID_DCA => "DTS",
        id::CODEC_ID_TRUEHD => "TrueHD",
        id::CODEC_ID_WAVPACK => "WavPack",
        id::CODEC_ID_SPEEX => "Speex",
        _ => "audio in this codec",
    };
    if channels > 2 { format!("{channels}-channel {codec}") } else { codec.into() }
}

/// Returns the delay in samples to assume if the file states none. The AAC value is FFmpeg's, and
/// the smallest of any encoder. The MP3 value is LAME's delay plus the decoder's.
pub fn usual_delay(parameters: &AudioCodecParameters) -> u64 {
    match parameters.codec {
        id::CODEC_ID_AAC => 1024,
        id::CODEC_ID_MP3 => 576 + 529,
        id::CODEC_ID_MP2 => 481,
        _ => 0,
    }
}

/// Removes an Opus stream's header, and returns the delay that it states, in seconds. The decoder
/// would also skip the delay, but only within one packet, and it misreads MP4's byte order.
pub fn take_opus_delay(parameters: &mut AudioCodecParameters) -> Option<f64> {
    let is_opus = parameters.codec == id::CODEC_ID_OPUS;
    let header = parameters.extra_data.take_if(|_| is_opus)?;
    // MP4 gives the header the version 0, and Ogg and Matroska 1.
    let number = if *header.get(8)? == 0 { big_endian } else { little_endian };
    Some(number(&header, 10, 2)? as f64 / 48_000.0)
}
