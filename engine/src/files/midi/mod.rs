//! Reads and writes Standard MIDI Files.

pub mod checksum;
mod conductor;
mod parse;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use conductor::Conductor;
pub use read::{LARGEST_BYTES, is_midi, read_midi, read_midi_with_warnings};
pub use write::write;
