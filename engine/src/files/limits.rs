//! The limit that audio files and MIDI files share.

/// Longer files are refused. A header that states a greater length is usually damaged.
pub const LONGEST_HOURS: u64 = 24;
