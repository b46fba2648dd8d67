//! Remembers how hard the last notes were played, to suggest a velocity gain.

use std::collections::VecDeque;

use crate::shared::strength::{Strength, suggested_gain_db};

/// Fewer notes would give an unreliable median, and more would be slow to follow a change of the
/// input's level.
const FEWEST_NOTES: usize = 8;
const MOST_NOTES: usize = 100;

#[derive(Default)]
pub struct RecentStrengths {
    notes: VecDeque<Strength>,
    pub suggested_gain_db: Option<f32>,
}

impl RecentStrengths {
    pub fn push(&mut self, note: Strength) {
        self.notes.truncate(MOST_NOTES - 1);
        self.notes.push_front(note);
        if self.notes.len() >= FEWEST_NOTES {
            self.suggested_gain_db = suggested_gain_db(&self.notes);
        }
    }
}
