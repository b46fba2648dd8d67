//! The names of audio files.

use std::path::Path;

/// Of the formats that `AudioReader` reads.
pub const AUDIO_EXTENSIONS: [&str; 14] = [
    "wav", "wave", "rf64", "aif", "aiff", "aifc", "caf", "flac", "mp3", "m4a", "aac", "ogg", "oga",
    "opus",
];

/// Whether the name ends in one of these, in either case.
pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| known.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
}
