//! What is known of each codec: its name, and the delay of its encoders.

use symphonia::core::codecs::audio::AudioCodecParameters;
use symphonia::core::codecs::audio::well_known as id;

use super::input::{big_endian, little_endian};

// The Opus decoder guards its stack, for which MinGW needs this library. As a DLL it would be
// missing on the user's machine, and as `kind = "static"` it would be linked before the decoder.
#[cfg(all(windows, target_env = "gnu"))]
#[allow(unsafe_code)]
#[link(name = "libssp.a", modifiers = "+verbatim")]
#[link(name = "advapi32")]
unsafe extern "C" {}

/// For a message, as in "6-channel Opus".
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

/// In samples, for a file that states none. AAC's is the least that any encoder has, and exactly
/// FFmpeg's. MP3's is LAME's, with the decoder's own.
pub fn usual_delay(parameters: &AudioCodecParameters) -> u64 {
    match parameters.codec {
        id::CODEC_ID_AAC => 1024,
        id::CODEC_ID_MP3 => 576 + 529,
        id::CODEC_ID_MP2 => 481,
        _ => 0,
    }
}

/// Takes the header away from an Opus stream, and returns the delay that it states, in seconds.
/// The decoder would skip that too, but only within one packet, and with MP4's bytes swapped.
pub fn take_opus_delay(parameters: &mut AudioCodecParameters) -> Option<f64> {
    let is_opus = parameters.codec == id::CODEC_ID_OPUS;
    let header = parameters.extra_data.take_if(|_| is_opus)?;
    // MP4 gives the header the version 0, and Ogg and Matroska 1.
    let number = if *header.get(8)? == 0 { big_endian } else { little_endian };
    Some(number(&header, 10, 2)? as f64 / 48_000.0)
}
