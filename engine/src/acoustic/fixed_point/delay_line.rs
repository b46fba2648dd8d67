//! A layer's values in the last few frames.

use std::collections::VecDeque;

/// Bounds the memory that a file can ask for, in steps of a layer.
pub const LONGEST_DELAY: usize = 32;

#[derive(Clone)]
pub struct DelayLine<Row> {
    /// The frames, newest first.
    frames: VecDeque<Vec<Row>>,
    /// The value of every row before the first frame.
    at_rest: Box<Row>,
}

impl<Row: Copy> DelayLine<Row> {
    pub fn new(frames: usize, rows: usize, at_rest: Row) -> Self {
        Self { frames: vec![vec![at_rest; rows]; frames].into(), at_rest: Box::new(at_rest) }
    }

    pub fn clear(&mut self) {
        self.frames.iter_mut().for_each(|rows| rows.fill(*self.at_rest));
    }

    /// Makes the oldest frame the newest, and returns it to be written.
    pub fn advance(&mut self) -> &mut Vec<Row> {
        self.frames.rotate_right(1);
        &mut self.frames[0]
    }

    /// Adds a copy of the newest frame.
    pub fn repeat_last(&mut self) {
        let mut oldest = std::mem::take(self.advance());
        if let Some(newest) = self.frames.get(1) {
            oldest.clone_from(newest);
        }
        self.frames[0] = oldest;
    }

    pub fn ago(&self, frames: usize) -> &[Row] {
        &self.frames[frames]
    }
}
