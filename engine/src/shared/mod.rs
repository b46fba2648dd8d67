//! Constants and types that several stages use. Nothing here uses a stage.

pub mod activations;
pub mod active_key;
pub mod choices;
pub mod encoding;
pub mod error;
pub mod event;
pub mod exponential;
pub mod limits;
pub mod linear;
pub mod mistuning;
pub mod names;
pub mod spectrum;
pub mod strength;
pub mod weights;
pub mod whole_file;

/// The number of keys on a piano.
pub const KEYS: usize = 88;
/// The MIDI note of the lowest key, A0.
pub const LOWEST_NOTE: u8 = 21;
/// Middle C as a key, counted from A0.
pub const MIDDLE_C: usize = 39;

/// The engine's internal sample rate, in Hz.
pub const RATE: u32 = 16_000;
/// The number of samples from one frame to the next: 10 ms.
pub const HOP: usize = 160;
/// The rate of every stage after the resampler.
pub const FRAMES_PER_SECOND: f64 = RATE as f64 / HOP as f64;

/// One frame's mono audio, at `RATE`.
pub type Hop = [f32; HOP];
