//! The user's corrections and names for a clip's passages.
//!
//! Passages are found afresh from the notes after every change. A marker therefore holds a time, and
//! applies to the passage or the pause that lies there.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bar_marks::BarMarks;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Markers {
    /// The name of the whole clip, or an empty string.
    pub name: String,
    /// A new passage begins at each of these times, in seconds.
    pub splits: Vec<f64>,
    /// The pauses at these times divide nothing.
    pub joins: Vec<f64>,
    pub labels: Vec<Label>,
    #[serde(skip_serializing_if = "BarMarks::is_unset")]
    pub bars: BarMarks,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Label {
    pub seconds: f64,
    pub name: String,
    pub is_starred: bool,
}

impl Markers {
    pub fn is_unset(&self) -> bool {
        *self == Self::default()
    }

    /// Makes the notes on both sides of `gap` one passage.
    pub fn join(&mut self, gap: Range<f64>) {
        self.splits.retain(|seconds| !gap.contains(seconds));
        self.joins.push(gap.start.midpoint(gap.end));
    }

    /// Begins a new passage after `gap`.
    pub fn split(&mut self, gap: Range<f64>) {
        self.joins.retain(|seconds| !gap.contains(seconds));
        self.splits.push(gap.start.midpoint(gap.end));
    }

    /// Replaces the labels within `bounds`.
    pub fn label(&mut self, bounds: &Range<f64>, label: Label) {
        self.labels.retain(|old| !bounds.contains(&old.seconds));
        self.labels.extend((label.is_starred || !label.name.is_empty()).then_some(label));
    }
}
