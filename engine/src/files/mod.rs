//! Reads audio and MIDI files, transcribes whole recordings, and writes MIDI and CSV files.
//!
//! It stands on top of the [`Transcriber`](crate::Transcriber), and no stage uses it.

mod audio;
mod calibrating;
mod limits;
mod midi;
mod output;
mod recording;
mod replay;
mod transcription;

pub use audio::AudioReader;
pub use calibrating::calibrate;
pub use midi::{is_midi, read_midi, read_midi_with_warnings};
pub use output::{is_unchanged, write_notes, write_parts, write_performance, write_with_checksum};
pub use recording::{transcribe, transcribe_with};
pub use replay::Replay;
pub use transcription::Transcription;

// These were released under this path.
pub use crate::notation::{
    Grid, Hand, Note, PedalPress, Performance, Quantizer, Tempo, split_hands,
};
