//! Audio files in, MIDI and CSV files out.

mod audio;
mod mp4_delay;
mod output;
mod recording;
mod repair;

pub use audio::AudioReader;
pub use output::{Note, Tempo, write_notes};
pub use recording::{Transcription, transcribe};
