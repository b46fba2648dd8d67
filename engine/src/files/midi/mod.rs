//! Reads and writes Standard MIDI Files.

pub mod checksum;
mod parse;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use read::{LARGEST_BYTES, is_midi, read_midi, read_midi_with_warnings};
pub use write::write;
