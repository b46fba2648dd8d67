//! Finds a passage's bars and hands. That takes longer than a frame may, so a request copies what
//! it needs, and can run on any thread.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use overhear_engine::notation::{BarFinder, Bars, Corrections, Performance, Score, split_hands};

use super::clip::Clip;
use super::findings::{Finding, Findings, Fingerprint, FoundBars, FoundHands};
use super::passage_bars::{fingerprint, presses_under};
use super::pedal;
use super::rendition::{Conditions, Rendition};

/// A passage's notes as they were played.
pub struct Playing {
    keys: Performance,
    ids: Vec<u64>,
    onset_seconds: RangeInclusive<f64>,
    pub fingerprint: Fingerprint,
}

impl Playing {
    /// Returns `None` if the passage's notes have changed since `shown` was rendered.
    pub fn of(clip: &Clip, shown: &Rendition, index: usize) -> Option<Self> {
        let (passage, wanted) = (&shown.passages[index], shown.bars[index].notes_fingerprint);
        let (notes, presses) =
            (clip.notes.get(passage.notes.clone())?, presses_under(clip, passage));
        (fingerprint(notes, presses) == wanted).then(|| Self {
            keys: pedal::performance(notes, presses),
            ids: notes.iter().map(|note| note.id).collect(),
            onset_seconds: passage.onset_seconds(),
            fingerprint: wanted,
        })
    }

    pub fn finder(&self) -> BarFinder {
        BarFinder::new(&self.keys)
    }

    fn finding<T>(&self, fingerprint: Fingerprint, value: T) -> Finding<T> {
        Finding { onset_seconds: self.onset_seconds.clone(), fingerprint, value }
    }
}

pub struct BarsRequest {
    pub playing: Playing,
    corrections: Corrections,
    fingerprint: Fingerprint,
}

impl BarsRequest {
    /// Returns `None` unless the clip lacks the bars of the passage at `index`.
    pub fn new(clip: &Clip, shown: &Rendition, index: usize) -> Option<Self> {
        let fingerprint = lacking(&clip.found_bars, shown, index, shown.bars[index].missing_bars)?;
        let corrections = shown.bars[index].choices.corrections.clone();
        Some(Self { playing: Playing::of(clip, shown, index)?, corrections, fingerprint })
    }

    /// `finder` must be that of the request's playing.
    pub fn run(&self, finder: &BarFinder) -> Finding<FoundBars> {
        let bars = finder.bars(&self.corrections).map(Arc::new);
        self.playing.finding(self.fingerprint, FoundBars { bars, key: finder.key() })
    }
}

pub struct HandsRequest {
    playing: Playing,
    bars: Option<Bars>,
    fingerprint: Fingerprint,
}

impl HandsRequest {
    /// Returns `None` unless the clip lacks the hands of the passage at `index`, and has its bars.
    pub fn new(clip: &Clip, shown: &Rendition, index: usize) -> Option<Self> {
        let fingerprint =
            lacking(&clip.found_hands, shown, index, shown.bars[index].missing_hands)?;
        Some(Self {
            playing: Playing::of(clip, shown, index)?,
            bars: shown.bars_of(index),
            fingerprint,
        })
    }

    pub fn run(self) -> Finding<FoundHands> {
        let Playing { keys, ids, .. } = &self.playing;
        let hands = match self.bars {
            Some(bars) => Score::split_hands(keys, &[(0..ids.len(), bars)]),
            None => split_hands(&keys.notes),
        };
        self.playing.finding(self.fingerprint, ids.iter().copied().zip(hands).collect())
    }
}

/// Returns the `missing` fingerprint, unless its finding has arrived since `shown` was rendered.
fn lacking<T>(
    findings: &Findings<T>,
    shown: &Rendition,
    index: usize,
    missing: Option<Fingerprint>,
) -> Option<Fingerprint> {
    let held = || findings.at(&shown.passages[index].onset_seconds()).map(|held| held.fingerprint);
    missing.filter(|missing| held() != Some(*missing))
}

/// Finds on this thread what the passages within `seconds` lack, and renders the clip with it.
pub fn complete(
    mut clip: Clip,
    conditions: Conditions,
    seconds: &Range<f64>,
    with_hands: bool,
) -> Rendition {
    let mut shown = Rendition::new(&clip, conditions);
    for index in shown.passages_in(seconds) {
        if let Some(request) = BarsRequest::new(&clip, &shown, index) {
            clip.found_bars.insert(request.run(&request.playing.finder()));
        }
    }
    shown = Rendition::new(&clip, conditions);
    if !with_hands {
        return shown;
    }
    for index in shown.passages_in(seconds) {
        if let Some(request) = HandsRequest::new(&clip, &shown, index) {
            clip.found_hands.insert(request.run());
        }
    }
    Rendition::new(&clip, conditions)
}

/// Returns whether `complete` would have nothing to find.
pub fn is_complete(shown: &Rendition, seconds: &Range<f64>, with_hands: bool) -> bool {
    let bars = &shown.bars[shown.passages_in(seconds)];
    bars.iter()
        .all(|bars| bars.missing_bars.is_none() && !(with_hands && bars.missing_hands.is_some()))
}
