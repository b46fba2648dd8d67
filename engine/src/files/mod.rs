//! Reads audio and MIDI files, transcribes whole recordings, and writes MIDI and CSV files.
//!
//! This module uses the [`Transcriber`](crate::Transcriber), and no stage of the engine uses it.

mod audio;
mod calibrating;
mod limits;
mod midi;
mod musicxml;
mod output;
mod recording;
mod replay;
mod transcription;

pub use audio::AudioReader;
pub use calibrating::calibrate;
pub use midi::{is_midi, read_midi, read_midi_with_warnings};
pub use musicxml::{is_score_name, to_musicxml, write_score};
pub use output::{
    is_unchanged, write_notes, write_parts, write_performance, write_with_checksum,
    write_with_tempo_map, write_with_tempo_map_and_checksum,
};
pub use recording::{transcribe, transcribe_with};
pub use replay::Replay;
pub(crate) use transcription::Collector;
pub use transcription::Transcription;

// These names were released under this path, so it must keep working.
pub use crate::notation::{
    Grid, Hand, Note, PedalPress, Performance, Quantizer, Tempo, split_hands,
};
