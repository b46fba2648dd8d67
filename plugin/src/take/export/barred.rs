//! Places the notes with the bars of their passages: under a tempo map, fitted to one tempo, or as
//! a score.

use std::ops::Range;

use overhear_engine::notation::{
    BarFinder, Bars, Key, Performance, Score, Tempo, TempoMap, fill_bars,
};
use overhear_engine::{Error, Settings};

use super::chosen::{Chosen, Export, append};

/// The range of each section's notes in the joined performance, with its bars.
type Ranges = Vec<(Range<usize>, Bars)>;

/// The chosen notes of a passage, or the stray notes between two. There is at least one.
pub struct Section {
    performance: Performance,
    /// The bars, or else the key.
    pub bars: Result<Bars, Key>,
}

impl Section {
    fn first_seconds(&self) -> f64 {
        self.performance.notes.iter().map(|note| note.onset_seconds).fold(f64::INFINITY, f64::min)
    }

    /// Returns the time at which the first note's bar starts, or that note if it is earlier.
    fn start_seconds(&self) -> f64 {
        let first = self.first_seconds();
        self.bars
            .as_ref()
            .map_or(first, |bars| bars.seconds_at(bars.bar_start_quarters(first)).min(first))
    }
}

pub fn sections(chosen: &Chosen) -> Vec<Section> {
    let (shown, mut ranges, mut end) = (chosen.shown, Vec::new(), 0);
    for (index, passage) in shown.passages.iter().enumerate() {
        ranges.extend([(end..passage.notes.start, None), (passage.notes.clone(), Some(index))]);
        end = passage.notes.end;
    }
    ranges.push((end..shown.notes.len(), None));
    let mut key = shown.bars.iter().find_map(|bars| bars.key).unwrap_or_default();
    let section = |(range, passage): (Range<usize>, Option<usize>)| {
        let performance =
            Some(chosen.performance(range, false)).filter(|part| !part.notes.is_empty())?;
        // Stray notes keep the key of the passage before them.
        if let Some(index) = passage {
            key = shown.bars[index].key.unwrap_or_else(|| BarFinder::new(&performance).key());
        }
        let bars = passage.and_then(|index| changed(&shown.bars_of(index)?, 0.0, key).ok());
        Some(Section { performance, bars: bars.ok_or(key) })
    };
    ranges.into_iter().filter_map(section).collect()
}

/// Returns the bars `earlier_seconds` earlier, and in `key`.
fn changed(bars: &Bars, earlier_seconds: f64, key: Key) -> Result<Bars, Error> {
    let (beats, downbeats) = bars.as_lists();
    let beats = beats.iter().map(|seconds| seconds - earlier_seconds).collect();
    Bars::new(beats, downbeats.into(), bars.metre(), key)
}

/// Joins the sections as they were played, with times from `start_seconds`.
fn join(
    sections: Vec<Section>,
    start_seconds: f64,
    plain: Tempo,
) -> Result<(Performance, Ranges), Error> {
    let (mut whole, mut ranges) = (Performance::default(), Vec::new());
    for Section { performance, bars } in sections {
        let range = whole.notes.len()..whole.notes.len() + performance.notes.len();
        let bars = match bars {
            Ok(bars) => Ok(changed(&bars, start_seconds, bars.key())?),
            no_bars => no_bars,
        };
        ranges.push((range, bars));
        append(&mut whole, performance);
    }
    whole.move_times(|seconds| (seconds - start_seconds).max(0.0));
    let ranges = fill_bars(&whole.notes, ranges, plain)?;
    Ok((whole, ranges))
}

/// Keeps every note's time, under a tempo map. With `starts_at_zero`, the file begins with the clip.
pub fn follow(sections: Vec<Section>, starts_at_zero: bool) -> Result<Export, Error> {
    let start = sections.first().filter(|_| !starts_at_zero).map_or(0.0, Section::start_seconds);
    let (performance, ranges) = join(sections, start, Tempo::default())?;
    let map = Some(TempoMap::new(&performance.notes, &ranges)?);
    Ok(Export { performance, tempo: Tempo::default(), map, start_seconds: Some(start) })
}

pub fn score(sections: Vec<Section>, plain: Tempo, settings: &Settings) -> Result<Score, Error> {
    let start = sections.first().map_or(0.0, Section::start_seconds);
    let (performance, ranges) = join(sections, start, plain)?;
    Score::new(&performance, &ranges, settings)
}

/// Moves the beats onto one tempo. Each section begins in the bar after the last one's end, and one
/// without bars keeps its own timing. A single section also gets its time and key signatures.
pub fn fit(sections: Vec<Section>, quarters_per_minute: f64) -> Result<Export, Error> {
    let metre = sections.iter().find_map(|section| section.bars.as_ref().ok()).map(Bars::metre);
    let metre = metre.unwrap_or_default();
    let tempo =
        Tempo { quarters_per_minute, beats_per_bar: metre.count(), beat_unit: metre.unit() };
    let bar_seconds = tempo.bar_quarters() * 60.0 / quarters_per_minute;
    let (start_seconds, is_single) =
        (sections.first().map(Section::start_seconds), sections.len() == 1);
    let (mut whole, mut map, mut offset_seconds) = (Performance::default(), None, 0.0);
    for section in sections {
        let (first_seconds, Section { mut performance, bars }) = (section.first_seconds(), section);
        match bars {
            Ok(bars) => {
                let range = 0..performance.notes.len();
                let fitted = [(range, performance.fit_to_tempo(&bars, quarters_per_minute)?)];
                map = is_single.then(|| TempoMap::new(&performance.notes, &fitted)).transpose()?;
            }
            Err(_) => performance.move_times(|seconds| seconds - first_seconds),
        }
        performance.move_times(|seconds| seconds + offset_seconds);
        let end_seconds = performance.sounding_ends().into_iter().fold(offset_seconds, f64::max);
        offset_seconds = bar_seconds * (end_seconds / bar_seconds).ceil();
        append(&mut whole, performance);
    }
    Ok(Export { performance: whole, tempo, map, start_seconds })
}
