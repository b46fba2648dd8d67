//! The sound that follows one strike of a key, and the pattern that it gives.

use crate::profile::pattern::{self, Column, FRAMES_PER_COLUMN, Pattern, ROWS, STATES, STEPS};

const STEP_FRAMES: usize = STEPS * FRAMES_PER_COLUMN;
/// The ringing is kept as means of this many frames, so that it can be cut where the next key begins.
const BLOCK_FRAMES: usize = 10;
const EARLY_BLOCKS: usize = 3;
const BLOCKS: usize = 10;
/// What sounded before the strike is subtracted, but leaves at least this share of a magnitude.
const LEAST_LEFT: f32 = 0.05;

pub struct Strike {
    /// The frame in which the strike began.
    pub frame: u64,
    before: Column,
    /// The mean magnitudes of each step, and then of each block of ringing.
    means: Vec<Column>,
    pending: Vec<Column>,
}

impl Strike {
    pub fn new(frame: u64, before: Column) -> Self {
        Self { frame, before, means: Vec::new(), pending: Vec::new() }
    }

    /// Adds a frame. Call it for each one, starting with the strike's own.
    pub fn push(&mut self, frame: &Column) {
        if self.means.len() < STEPS + BLOCKS {
            self.pending.push(*frame);
            if self.pending.len()
                == if self.has_attack() { BLOCK_FRAMES } else { FRAMES_PER_COLUMN }
            {
                self.means.push(pattern::mean(&std::mem::take(&mut self.pending)));
            }
        }
    }

    pub fn has_attack(&self) -> bool {
        self.means.len() >= STEPS
    }

    /// Returns the pattern and its RMS level, from the frames before `until`. `has_attack` must be
    /// true.
    pub fn pattern(&self, until: u64) -> (Pattern, f32) {
        let frames = until.saturating_sub(self.frame).min(u16::MAX.into()) as usize;
        let blocks =
            (frames.saturating_sub(STEP_FRAMES) / BLOCK_FRAMES).min(self.means.len() - STEPS);
        // If the note had no time to ring, the last step stands in for the ringing.
        let ringing = &self.means[STEPS - usize::from(blocks == 0)..STEPS + blocks];
        let late = &ringing[EARLY_BLOCKS.min(ringing.len() - 1)..];
        let mut states = [[0.0; ROWS]; STATES];
        states[..STEPS].copy_from_slice(&self.means[..STEPS]);
        (states[STEPS], states[STEPS + 1]) =
            (pattern::mean(ringing.iter().take(EARLY_BLOCKS)), pattern::mean(late));
        for state in &mut states {
            for (magnitude, before) in state.iter_mut().zip(&self.before) {
                *magnitude = (magnitude.powi(2) - before.powi(2))
                    .max((LEAST_LEFT * *magnitude).powi(2))
                    .sqrt();
            }
        }
        Pattern::new(states)
    }
}
