//! The names of audio files.

use std::path::Path;

/// Of the formats that `AudioReader` reads, by itself or through FFmpeg.
pub const AUDIO_EXTENSIONS: [&str; 41] = [
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "au", "flac", "wv", "ape",
    "tta", "dsf", "mp2", "mp3", "aac", "m4a", "m4b", "ogg", "oga", "opus", "mka", "wma", "amr",
    "ac3", "mp4", "m4v", "mov", "3gp", "mkv", "webm", "ogv", "avi", "flv", "wmv", "mpg", "mpeg",
    "mts", "m2ts",
];

/// Whether the name ends in one of these, in either case.
pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| known.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
}
