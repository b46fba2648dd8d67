//! Lists the file extensions of audio and video formats.

pub const EXTENSIONS: &[&str] = &[
    "wav", "wave", "bwf", "rf64", "w64", "aif", "aiff", "aifc", "caf", "au", "flac", "wv", "ape",
    "tta", "dsf", "mp2", "mp3", "aac", "m4a", "m4b", "ogg", "oga", "opus", "mka", "wma", "amr",
    "ac3", "mp4", "m4v", "mov", "3gp", "mkv", "webm", "ogv", "avi", "flv", "wmv", "mpg", "mpeg",
    "mts", "m2ts",
];
