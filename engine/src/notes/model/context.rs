//! What the note model knows of the playing so far.

use super::frames::Frames;
use super::strikes::Strikes;
use crate::Timing;
use crate::decode::candidate::Candidate;
use crate::decode::history::History;

/// The context for one timing's notes.
pub struct Context {
    pub(super) timing: Timing,
    pub(super) frames: Box<Frames>,
    pub(super) strikes: Strikes,
}

impl Context {
    pub fn new(timing: Timing) -> Self {
        Self { timing, frames: Box::default(), strikes: Strikes::default() }
    }

    /// Takes the newest frame. Returns whether it is one of those, every third, in which the note
    /// model can be run on the notes that are on.
    pub fn follow(&mut self, history: &History) -> bool {
        let is_step = self.frames.push(history.now(), history.ago(0));
        if is_step {
            self.strikes.follow(&self.frames);
        }
        is_step
    }

    /// Records a note that the decoder has chosen.
    pub fn add(&mut self, note: &Candidate) {
        self.strikes.add(note);
    }
}
