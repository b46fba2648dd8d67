//! Standard MIDI Files.

mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::{is_midi, read_midi};
pub use write::write;

const SUSTAIN_PEDAL: u8 = 64;
