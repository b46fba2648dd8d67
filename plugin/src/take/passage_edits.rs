//! The edits that act on whole passages. Each is one undo step.

use std::collections::HashSet;
use std::ops::Range;

use super::bar_marks::BarChoices;
use super::clip::Clip;
use super::document::Document;
use super::markers::Label;
use super::passages::Passage;

/// Notes this close together are a chord, which a split never divides.
const CHORD_SECONDS: f64 = 0.05;

impl Clip {
    fn indices_in(&self, seconds: &Range<f64>) -> Range<usize> {
        let index = |at: f64| self.notes.partition_point(|note| note.onset_seconds < at);
        index(seconds.start)..index(seconds.end)
    }

    /// Returns the IDs of the notes that begin in this range, and of the presses that only they use.
    pub fn ids_in(&self, seconds: &Range<f64>) -> HashSet<u64> {
        let indices = self.indices_in(seconds);
        let before = self.notes[..indices.start].last().map_or(f64::MIN, |note| note.end_seconds);
        let after = self.notes.get(indices.end).map_or(f64::MAX, |note| note.onset_seconds);
        let presses = self.pedal.iter().filter(|press| {
            (before..seconds.end).contains(&press.down_seconds)
                && (seconds.start..after).contains(&press.up_seconds)
        });
        self.notes[indices]
            .iter()
            .map(|note| note.id)
            .chain(presses.map(|press| press.id))
            .collect()
    }

    /// Returns the gap between the notes at which a split at this time would divide the passage, or
    /// `None` if that would leave one side empty.
    pub fn gap_at(&self, passage: &Passage, seconds: f64) -> Option<Range<f64>> {
        let notes = &self.notes[self.indices_in(&passage.bounds)];
        let later = notes.partition_point(|note| note.onset_seconds < seconds - CHORD_SECONDS);
        let gaps = notes
            .get(..=later)?
            .windows(2)
            .map(|pair| pair[0].onset_seconds..pair[1].onset_seconds);
        gaps.rev().find(|gap| gap.end - gap.start > CHORD_SECONDS)
    }
}

impl Document {
    pub fn label_passage(&mut self, passage: &Passage, label: Label) {
        self.mark(|markers| markers.label(&passage.bounds, label));
    }

    /// If the change `continues` a drag or a run of taps, it joins the last undo step.
    pub fn choose_bars(&mut self, passage: &Passage, choices: BarChoices, continues: bool) {
        let (bounds, seconds) = (&passage.bounds, passage.middle_seconds());
        self.mark_continuing(continues, |markers| markers.bars.set(bounds, seconds, choices));
    }

    pub fn join_passages(&mut self, earlier: &Passage, later: &Passage) {
        self.mark(|markers| markers.join(earlier.last_onset_seconds..later.start_seconds));
    }

    pub fn delete_passage(&mut self, passage: &Passage) {
        self.edit_with_pedal(&self.clip().ids_in(&passage.bounds), Vec::new(), Vec::new());
    }
}
