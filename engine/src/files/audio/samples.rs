//! A source for audio that is not in a file.

use std::io;

use super::source::{Format, Source};

const BLOCK_SAMPLES: usize = 4096;

/// Mono samples from an iterator.
pub struct Samples<I> {
    pub sample_rate: u32,
    pub samples: I,
}

impl<I: Iterator<Item = f32> + Send + Sync> Source for Samples<I> {
    fn format(&self) -> Format {
        (self.sample_rate, 1)
    }

    fn stated_length(&self) -> Option<u64> {
        None
    }

    fn read(&mut self, block: &mut Vec<f32>) -> io::Result<()> {
        block.clear();
        block.extend(self.samples.by_ref().take(BLOCK_SAMPLES));
        Ok(())
    }

    fn is_damaged(&self) -> bool {
        false
    }
}
