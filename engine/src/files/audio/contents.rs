//! The streams that were found in a file, before any of them is decoded.

use super::decoder::Coded;
use super::pcm::Layout;
use super::view::View;

/// A file with this many streams is refused, because each takes time to open. A day of radio has
/// some hundreds.
pub const MOST_STREAMS: usize = 10_000;

#[derive(Clone)]
pub enum Stream {
    Pcm(Layout, View),
    Coded(Coded),
}

#[derive(Default)]
pub struct Contents {
    /// The streams in playing order. There are several if files were joined end to end.
    pub streams: Vec<Stream>,
    pub is_damaged: bool,
}

impl Contents {
    pub fn is_full(&self) -> bool {
        self.streams.len() >= MOST_STREAMS
    }
}
