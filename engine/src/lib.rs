//! Overhear's engine: piano audio in, timed MIDI notes out, as a stream.
//!
//! [`Transcriber`] is the whole path. It has no thread, window or host of its own, and its models
//! are embedded. [`files`] reads audio and writes notes.

mod calibrated;
mod calibration;
mod clock;
mod decode;
mod ear;
mod ensemble;
mod error;
mod event;
pub mod files;
mod front;
mod listener;
mod models;
mod names;
mod notes;
mod settings;
mod setup;
mod sweep;
mod transcriber;

pub use calibration::{Calibration, Calibrator, Profile};
pub use ensemble::{Ensemble, Instrument};
pub use error::Error;
pub use event::{Event, Frame, Observer, Verdict};
pub use names::{note_name, parse_note};
pub use settings::{Decoder, Settings, Timing};
pub use setup::{Model, Setup};
pub use transcriber::Transcriber;

/// Keys on a piano.
pub const KEYS: usize = 88;
/// The MIDI note of the lowest key, A0.
pub const LOWEST_NOTE: u8 = 21;

/// For Overhear's own plugin, renderer and packaging. Not part of the stable interface.
#[doc(hidden)]
pub mod internals {
    pub use crate::calibrated::{Calibrated, Case, FEATURES, WINDOW_COLUMNS};
    pub use crate::calibration::profile_from_labels;
    pub use crate::decode::{Candidate, EVIDENCE, aligned, live};
    pub use crate::ensemble::templates::make_templates;
    pub use crate::files::whole::{AUDIO_EXTENSIONS, has_extension};
    pub use crate::front::cqt::{BINS, PLANES};
    pub use crate::front::downmix::Downmix;
    pub use crate::front::{FRAMES_PER_SECOND, FrontEnd, HOP, RATE};
    pub use crate::listener::Listener;
    pub use crate::names::printable;
    pub use crate::setup::Without;
    pub use crate::sweep::{sweep, tensors};
    pub use overhear_onnxruntime::NOTICES as RUNTIME_NOTICES;
}
