//! What the analysis has found in a clip's passages: their bars, and the hand of each note.
//!
//! A finding is valid while its fingerprint is that of the passage's notes and corrections. After
//! a change it stands in for the next one, so that nothing flickers.

use std::ops::RangeInclusive;
use std::sync::Arc;

use overhear_engine::notation::{Bars, Hand, Key, NoBars, PAUSE_SECONDS};
use serde::{Deserialize, Serialize};

use super::note::Note;

/// Stored beats that are closer together than this are damaged.
const SHORTEST_BEAT_SECONDS: f64 = 0.01;
/// So are stored beats that begin further than this from their passage.
const FURTHEST_BEAT_SECONDS: f64 = 60.0;

/// A hash of what an analysis depends on. It is saved, so its arithmetic must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint(u64);

impl Fingerprint {
    /// Adds a number. The result has 53 bits, which every reader of JSON keeps exactly.
    pub fn with(self, number: u64) -> Self {
        let mixed = (self.0 ^ number).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        Self((mixed ^ mixed >> 32) & ((1 << 53) - 1))
    }
}

pub struct Finding<T> {
    /// The first and the last onset of the passage.
    pub onset_seconds: RangeInclusive<f64>,
    pub fingerprint: Fingerprint,
    pub value: T,
}

pub struct FoundBars {
    pub bars: Result<Arc<Bars>, NoBars>,
    /// The key of the notes as they were played. It is found even without a pulse.
    pub key: Key,
}

/// The ID and the hand of each of a passage's notes, in their order.
pub type FoundHands = Vec<(u64, Hand)>;

/// Findings in order of time, which do not overlap.
pub struct Findings<T>(Vec<Arc<Finding<T>>>);

impl<T> Default for Findings<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Clone for Findings<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Findings<T> {
    /// Returns the finding for a passage with these onsets, which may be out of date. One that
    /// covers too little of the passage, as of one that is still being played, is not returned.
    pub fn at(&self, onset_seconds: &RangeInclusive<f64>) -> Option<&Finding<T>> {
        let finding = self.0.get(self.first_reaching(*onset_seconds.start()))?;
        let (first, last) = (finding.onset_seconds.start(), finding.onset_seconds.end());
        let covers = first - PAUSE_SECONDS <= *onset_seconds.start()
            && *onset_seconds.end() <= last + PAUSE_SECONDS;
        (covers && first <= onset_seconds.end()).then_some(finding)
    }

    /// Adds a finding in place of those that it overlaps.
    pub fn insert(&mut self, finding: Finding<T>) {
        let (first, last) = (finding.onset_seconds.start(), finding.onset_seconds.end());
        let start = self.first_reaching(*first);
        let overlaps = self.0[start..].iter().take_while(|old| old.onset_seconds.start() <= last);
        let end = start + overlaps.count();
        self.0.splice(start..end, [finding.into()]);
    }

    fn first_reaching(&self, seconds: f64) -> usize {
        self.0.partition_point(|finding| *finding.onset_seconds.end() < seconds)
    }
}

/// A passage's bars as a project stores them, so that another beat model leaves them as they are.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct BarsRow {
    onsets: (f64, f64),
    fingerprint: Fingerprint,
    beats: Vec<f64>,
    downbeats: Vec<usize>,
    metre: String,
    key: String,
}

impl Findings<FoundBars> {
    /// Returns the rows of the passages that have bars and still have some of `notes`.
    pub fn to_rows(&self, notes: &[Note]) -> Vec<BarsRow> {
        let row = |finding: &Arc<Finding<FoundBars>>| {
            let (first, last) = finding.onset_seconds.clone().into_inner();
            let next = notes.get(notes.partition_point(|note| note.onset_seconds < first))?;
            let bars = finding.value.bars.as_ref().ok().filter(|_| next.onset_seconds <= last)?;
            let (beats, downbeats) = bars.as_lists();
            Some(BarsRow {
                onsets: (first, last),
                fingerprint: finding.fingerprint,
                beats: beats.into(),
                downbeats: downbeats.into(),
                metre: bars.metre().to_string(),
                key: finding.value.key.to_string(),
            })
        };
        self.0.iter().filter_map(row).collect()
    }

    /// Leaves out impossible rows, whose bars are then found again.
    pub fn from_rows(rows: Vec<BarsRow>) -> Self {
        let mut findings = Self::default();
        rows.into_iter().filter_map(BarsRow::into_finding).for_each(|one| findings.insert(one));
        findings
    }
}

impl BarsRow {
    fn into_finding(self) -> Option<Finding<FoundBars>> {
        let Self { onsets: (first, last), fingerprint, beats, downbeats, metre, key } = self;
        let is_possible = first <= last
            && (beats.first()? - first).abs() < FURTHEST_BEAT_SECONDS
            && beats.is_sorted_by(|a, b| {
                (SHORTEST_BEAT_SECONDS..=last - first + FURTHEST_BEAT_SECONDS).contains(&(b - a))
            })
            && downbeats.last().is_some_and(|last| *last < u32::MAX as usize);
        is_possible.then_some(())?;
        let key = key.parse().ok()?;
        let bars = Bars::new(beats, downbeats, metre.parse().ok()?, key).ok()?;
        let value = FoundBars { bars: Ok(bars.into()), key };
        Some(Finding { onset_seconds: first..=last, fingerprint, value })
    }
}
