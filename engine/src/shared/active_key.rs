//! The ConvNet's outputs for the few keys that are struck or sounding in a frame. The note model
//! reads these, and they are small enough to store for a whole recording.

use bytemuck::{Pod, Zeroable};

use super::encoding::Fixed;

/// The width of the last layer of a bundle's ConvNet.
pub const CHANNELS: usize = 56;
/// The onset probabilities are kept for this many of the lowest ages.
pub const ONSET_AGES: usize = 12;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ActiveKey {
    /// The key, counted from 0 for A0.
    pub key: u16,
    /// Entry `n` is the probability that a note began `n` frames ago.
    pub onset: [Fixed; ONSET_AGES],
    /// The probability that the key sounds now, and that it sounded `SOUNDING_LAG` frames ago.
    pub sounding: [Fixed; 2],
    /// The probability that the key is down, at the same two times.
    pub key_down: [Fixed; 2],
    /// The ConvNet's last layer.
    pub channels: [Fixed; CHANNELS],
}
