//! Gives bars at an even tempo to the notes in which no beat was found.

use std::ops::Range;

use super::bars::Bars;
use super::key::Key;
use super::performance::{Note, Tempo};
use crate::Error;

/// Returns bars for every range of `notes`, as a tempo map and a score need.
///
/// Each range comes with its bars, or else with its key. One without bars gets the tempo and the
/// metre of the first range that has them, or else the `plain` tempo.
pub fn fill_bars(
    notes: &[Note],
    ranges: Vec<(Range<usize>, Result<Bars, Key>)>,
    plain: Tempo,
) -> Result<Vec<(Range<usize>, Bars)>, Error> {
    let found = ranges.iter().find_map(|(_, bars)| bars.as_ref().ok()).map(|bars| Tempo {
        quarters_per_minute: bars.quarters_per_minute().clamp(10.0, 999.0),
        beats_per_bar: bars.metre().count(),
        beat_unit: bars.metre().unit(),
    });
    let fill = |(range, bars): (Range<usize>, Result<Bars, Key>)| {
        let first = notes.get(range.start).filter(|_| found.is_some() || range.start > 0);
        let start_seconds = first.map_or(0.0, |first| first.onset_seconds);
        Ok((range, bars.or_else(|key| Bars::steady(found.unwrap_or(plain), start_seconds, key))?))
    };
    ranges.into_iter().map(fill).collect()
}
