//! Overhear's engine: piano audio in, timed MIDI notes out, as a stream.
//!
//! [`Transcriber`] is the whole path. It has no thread, window or host of its own, and its models
//! are embedded. [`files`] reads audio and writes notes.
//!
//! ```
//! use overhear_engine::files::AudioReader;
//! use overhear_engine::{Event, Settings, Transcriber, note_name};
//!
//! let mut audio = AudioReader::open("../assets/demo.wav".as_ref())?;
//! let mut transcriber =
//!     Transcriber::new(audio.sample_rate(), audio.channels(), Settings::default())?;
//! let mut events: Vec<Event> = Vec::new();
//! while let Some(block) = audio.read()? {
//!     transcriber.process(block, &mut events)?;
//! }
//! transcriber.finish(&mut events)?;
//!
//! for note_on in events.iter().filter(|event| event.velocity > 0) {
//!     println!("{} at sample {}", note_name(note_on.note), note_on.sample);
//! }
//! # assert!(events.len() > 100);
//! # Ok::<(), overhear_engine::Error>(())
//! ```
//!
//! A *sample* is one instant of the input, in all its channels. A *frame* is a step of 10 ms.

#![warn(missing_docs)]

// The modules are declared in signal order. A module uses only those above it, which a test checks.
// The blank lines keep rustfmt from sorting them.
mod shared;

pub mod runtime;

mod input;

mod features;

mod acoustic;

mod decode;

mod notes;

mod bundle;

mod source;

mod ensemble;

mod settings;

mod profile;

mod setup;

mod transcriber;

pub mod notation;

pub mod files;

#[doc(hidden)]
pub mod internals;

pub use bundle::Model;
pub use ensemble::{Ensemble, Instrument};
pub use input::Downmix;
pub use profile::{Calibration, Calibrator, Profile};
pub use settings::Settings;
pub use setup::Setup;
pub use shared::choices::{Decoder, Pedal, Timing};
pub use shared::error::Error;
pub use shared::event::{Event, Frame, Observer, PedalEvent, Verdict};
pub use shared::mistuning::Mistuning;
pub use shared::names::{note_name, parse_note};
pub use shared::strength::velocity_with_gain;
pub use shared::{KEYS, LOWEST_NOTE};
pub use transcriber::Transcriber;
