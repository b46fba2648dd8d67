//! Audio files in, MIDI and CSV files out.

mod audio;
mod calibrating;
mod mp4_delay;
mod output;
mod recording;
mod repair;
mod transcription;
pub(crate) mod whole;

pub use audio::AudioReader;
pub use calibrating::calibrate;
pub use output::{Note, Tempo, write_notes, write_parts};
pub use recording::{transcribe, transcribe_with};
pub use transcription::Transcription;
use whole::has_extension;

use crate::shared::whole_file::write_whole;
