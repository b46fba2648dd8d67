//! Audio and MIDI files in, MIDI and CSV files out.
//!
//! Between them, a [`Performance`] can be quantised and split into hands. This folder stands on top
//! of the [`Transcriber`](crate::Transcriber), and no stage uses it.

mod audio;
mod calibrating;
pub(crate) mod extensions;
mod hands;
mod midi;
pub(crate) mod output;
mod performance;
mod quantize;
pub(crate) mod recording;
pub(crate) mod transcription;

pub use audio::AudioReader;
pub use calibrating::calibrate;
pub use hands::{Hand, split_hands};
pub use midi::{is_midi, read_midi, read_midi_with_warnings};
pub use output::{write_notes, write_parts, write_performance};
pub use performance::{Note, PedalPress, Performance, Tempo};
pub use quantize::{Grid, Quantizer};
pub use recording::{transcribe, transcribe_with};
pub use transcription::Transcription;

/// Of any file that is read. A header that claims more is far more often damaged than true.
const LONGEST_HOURS: u64 = 24;
