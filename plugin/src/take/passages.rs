//! Divides a clip into passages: at its pauses, where the host's transport jumped, and where the user
//! says.

use std::ops::{Range, RangeInclusive};

use overhear_engine::{files, notation};
use overhear_support::printable;

use super::clip::Clip;
use super::markers::Label;
use super::sound::MARGIN_SECONDS;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Passage {
    /// The indices of its notes.
    pub notes: Range<usize>,
    pub start_seconds: f64,
    pub last_onset_seconds: f64,
    /// The time at which its last note falls silent.
    pub end_seconds: f64,
    /// The times that belong to the passage, with a margin at each end. No two passages share one.
    pub bounds: Range<f64>,
    /// The user's name for it, or an empty string.
    pub name: String,
    pub is_starred: bool,
    /// When it was played, in seconds since 1970.
    pub date: Option<i64>,
}

impl Passage {
    /// Returns a time that stays inside the passage when notes at its ends are edited.
    pub fn middle_seconds(&self) -> f64 {
        self.start_seconds.midpoint(self.last_onset_seconds)
    }

    pub fn onset_seconds(&self) -> RangeInclusive<f64> {
        self.start_seconds..=self.last_onset_seconds
    }

    /// Returns the user's name, or else one from the passage's index.
    pub fn title(&self, index: usize) -> String {
        if self.name.is_empty() { format!("Passage {}", index + 1) } else { printable(&self.name) }
    }

    pub fn label(&self) -> Label {
        let (seconds, name) = (self.middle_seconds(), self.name.clone());
        Label { seconds, name, is_starred: self.is_starred }
    }
}

/// Returns the index of the passage at this time.
pub fn index_at(passages: &[Passage], seconds: f64) -> Option<usize> {
    let index = passages.partition_point(|passage| passage.bounds.end <= seconds);
    passages.get(index).is_some_and(|passage| passage.bounds.contains(&seconds)).then_some(index)
}

/// `pass_starts` holds the index of each note before which the transport started, stopped or jumped.
pub fn find(clip: &Clip, sounding_ends: &[f64], pass_starts: &[usize]) -> Vec<Passage> {
    let onset = |index: usize| clip.notes[index].onset_seconds;
    let mut passages: Vec<Passage> = Vec::new();
    for notes in divide(clip, sounding_ends, pass_starts) {
        let (start_seconds, last_onset_seconds) = (onset(notes.start), onset(notes.end - 1));
        let end_seconds = sounding_ends[notes.clone()].iter().fold(start_seconds, |a, b| a.max(*b));
        let mut bounds = start_seconds - MARGIN_SECONDS..end_seconds + MARGIN_SECONDS;
        if let Some(previous) = passages.last_mut() {
            bounds.start = bounds.start.max(previous.last_onset_seconds.midpoint(start_seconds));
            previous.bounds.end = previous.bounds.end.min(bounds.start);
        }
        passages.push(Passage {
            date: clip.date_at(start_seconds),
            notes,
            start_seconds,
            last_onset_seconds,
            end_seconds,
            bounds,
            ..Passage::default()
        });
    }
    for label in &clip.markers.labels {
        let Some(index) = index_at(&passages, label.seconds) else { continue };
        let passage = &mut passages[index];
        passage.is_starred |= label.is_starred;
        if passage.name.is_empty() {
            passage.name.clone_from(&label.name);
        }
    }
    passages
}

fn divide(clip: &Clip, sounding_ends: &[f64], pass_starts: &[usize]) -> Vec<Range<usize>> {
    let first_after = |times: &[f64]| -> Vec<usize> {
        let index =
            |seconds: &f64| clip.notes.partition_point(|note| note.onset_seconds < *seconds);
        times.iter().map(index).collect()
    };
    let sounding = (clip.notes.iter().zip(sounding_ends))
        .map(|(note, end)| files::Note { end_seconds: *end, ..note.value });
    let joins = first_after(&clip.markers.joins);
    let mut cuts = [pass_starts, &first_after(&clip.markers.splits)].concat();
    cuts.sort_unstable();
    cuts.dedup();

    let mut ranges: Vec<Range<usize>> = Vec::new();
    for group in notation::passages(sounding) {
        let inside = &cuts[cuts.partition_point(|cut| *cut <= group.start)..];
        let ends = inside.iter().copied().take_while(|cut| *cut < group.end).chain([group.end]);
        let mut start = group.start;
        for end in ends {
            match ranges.last_mut() {
                Some(last) if joins.iter().any(|join| (last.end..=start).contains(join)) => {
                    last.end = end
                }
                _ => ranges.push(start..end),
            }
            start = end;
        }
    }
    ranges
}
