//! The interface of everything that decodes a file's samples.

use std::io;

/// The sample rate and the number of channels.
pub type Format = (u32, usize);

pub trait Source: Send + Sync {
    fn format(&self) -> Format;

    /// Returns the length in samples of one channel, if the file states it.
    fn stated_length(&self) -> Option<u64>;

    /// Replaces `block` with the next interleaved samples, and leaves it empty only at the end.
    fn read(&mut self, block: &mut Vec<f32>) -> io::Result<()>;

    fn is_damaged(&self) -> bool;
}
