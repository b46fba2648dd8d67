//! Lays the bars of a file's passages end to end, as a MIDI file's tempo map does.

use std::ops::Range;

use super::bars::{Bar, Bars};
use super::key::Key;
use super::metre::Metre;
use super::performance::Note;
use crate::Error;

/// A passage may lie this far from its first bar, which is over a week at 999 beats a minute.
const MOST_BEATS: f64 = 1e7;
/// A quarter note takes this long at the fastest tempo, which is 999 a minute.
const SHORTEST_QUARTER_SECONDS: f64 = 60.0 / 999.0;
/// The silence before a passage may run at up to this many times its tempo, to fill whole bars.
const FASTEST_LEAD_IN: f64 = 2.0;

/// The tempos, time signatures and keys of a whole file. They place the beats and bar lines, and
/// move no note in time.
///
/// A position counts quarter notes from 0 seconds. The silence before each passage gets a tempo of
/// its own, at which it fills whole bars. Where it is too short for that, a shorter bar comes first.
#[derive(Clone, Debug, PartialEq)]
pub struct TempoMap {
    /// At least two positions with their times, both rising from 0. The tempo changes at each.
    pub(crate) points: Vec<(f64, f64)>,
    /// Each time signature, and the position from which it holds.
    pub(crate) metres: Vec<(f64, Metre)>,
    pub(crate) keys: Vec<(f64, Key)>,
}

impl TempoMap {
    /// Creates the map in which each passage has its own bars. A passage is a range of `notes`, and
    /// the passages must be in order of time.
    pub fn new(notes: &[Note], passages: &[(Range<usize>, Bars)]) -> Result<Self, Error> {
        let refusal = || Error::Unsupported("a tempo map needs passages of notes, in order".into());
        let mut played = Vec::new();
        for (range, bars) in passages {
            let onsets =
                notes.get(range.clone()).ok_or_else(refusal)?.iter().map(|note| note.onset_seconds);
            let is_near = |seconds| {
                bars.quarters_at(seconds).abs() < MOST_BEATS * bars.metre().beat_quarters()
            };
            if !onsets.clone().all(is_near) {
                return Err(Error::Unsupported(format!(
                    "a tempo map holds at most {MOST_BEATS} beats"
                )));
            }
            let extent = onsets.clone().reduce(f64::min).zip(onsets.reduce(f64::max));
            played.extend(extent.map(|(first, last)| (first, last, bars)));
        }
        if played.is_empty() {
            played.push((0.0, 0.0, &passages.first().ok_or_else(refusal)?.1));
        }
        if !played.is_sorted_by(|a, b| a.1 < b.0) {
            return Err(refusal());
        }
        let mut map = Self { points: vec![(0.0, 0.0)], metres: Vec::new(), keys: Vec::new() };
        for (index, (first, last, bars)) in played.iter().enumerate() {
            let latest = played.get(index + 1).map_or(f64::INFINITY, |next| last.midpoint(next.0));
            map.append(bars, [*first, *last], latest);
        }
        Ok(map)
    }

    /// Returns the position of a time.
    pub fn quarters_at(&self, seconds: f64) -> f64 {
        let [from, to] = self.span(self.points.partition_point(|point| point.1 <= seconds));
        from.0 + (seconds - from.1) * (to.0 - from.0) / (to.1 - from.1)
    }

    /// Returns the time of a position.
    pub fn seconds_at(&self, quarters: f64) -> f64 {
        let [from, to] = self.span(self.points.partition_point(|point| point.0 <= quarters));
        from.1 + (quarters - from.0) * (to.1 - from.1) / (to.0 - from.0)
    }

    /// Returns a bar line from which the beats around a position can be counted. A short first bar
    /// is counted back from its end.
    pub(super) fn bar_line_for(&self, quarters: f64) -> f64 {
        let following = self.metres.partition_point(|(start, _)| *start <= quarters);
        self.metres[following.min(self.metres.len() - 1)].0
    }

    fn span(&self, following: usize) -> [(f64, f64); 2] {
        let end = following.clamp(1, self.points.len() - 1);
        [self.points[end - 1], self.points[end]]
    }

    /// Adds a passage's bars, up to the bar line after its last onset. That line comes no later
    /// than `latest_seconds`.
    fn append(&mut self, bars: &Bars, [first, last]: [f64; 2], latest_seconds: f64) {
        let (origin, origin_seconds) = self.points[self.points.len() - 1];
        let (beat, entry) = (bars.metre().beat_quarters(), bars.beat_of_onset(first));
        let start = lead_in_start(bars, entry, bars.seconds_at(entry) - origin_seconds);
        if self.keys.last().is_none_or(|(_, key)| *key != bars.key()) {
            self.keys.push((origin, bars.key()));
        }
        let (mut end, last_beat) = (start, bars.beat_of_onset(last).max(start));
        for bar in bars.bars_from(start) {
            if end > last_beat {
                break;
            }
            let metre = if bar.start_quarters < start { rest_of(bar, start) } else { bar.metre };
            if self.metres.last().is_none_or(|(_, before)| *before != metre) {
                self.metres.push((origin + end - start, metre));
            }
            end += metre.bar_quarters();
        }
        let beats = (0..).map(|index| entry + f64::from(index) * beat).take_while(|at| *at < end);
        for at in beats.filter(|at| *at > start && bars.seconds_at(*at) < latest_seconds) {
            self.add_point(origin + at - start, bars.seconds_at(at));
        }
        self.add_point(origin + end - start, bars.seconds_at(end).min(latest_seconds));
    }

    /// Adds a point, and drops the one before it if the tempo does not change there.
    fn add_point(&mut self, quarters: f64, seconds: f64) {
        let last = self.points[self.points.len() - 1];
        let seconds = seconds.max(last.1 + (quarters - last.0) * SHORTEST_QUARTER_SECONDS);
        if self.points.len() > 1 && (self.seconds_at(quarters) - seconds).abs() < 1e-7 {
            self.points.pop();
        }
        self.points.push((quarters, seconds));
    }
}

/// Returns the position in `bars` at which the map joins them, `gap_seconds` before the beat at
/// `entry`. The gap is negative if that beat lies before the start of the file.
fn lead_in_start(bars: &Bars, entry: f64, gap_seconds: f64) -> f64 {
    let (beat, bar) = (bars.metre().beat_quarters(), bars.metre().bar_quarters());
    let gap = gap_seconds * beat / (bars.seconds_at(entry + beat) - bars.seconds_at(entry));
    if gap_seconds < beat * SHORTEST_QUARTER_SECONDS {
        let sixteenths = (4.0 * gap).round().min(0.0);
        return entry - sixteenths / 4.0;
    }
    let in_bar = bars.bars_from(entry).next().map_or(0.0, |own| entry - own.start_quarters);
    let whole_bars = in_bar + bar * ((gap - in_bar) / bar).round().max(f64::from(in_bar == 0.0));
    let fits = whole_bars <= (FASTEST_LEAD_IN * gap).min(gap_seconds / SHORTEST_QUARTER_SECONDS);
    entry - if fits { whole_bars } else { beat * (gap / beat).round().max(1.0) }
}

/// Returns the metre of what is left of a bar from the position `start`.
fn rest_of(bar: Bar, start: f64) -> Metre {
    let quarters = bar.start_quarters + bar.metre.bar_quarters() - start;
    let units = (0..8).map(|power| 1 << power).filter(|unit| *unit >= bar.metre.unit());
    let mut counts = units.map(|unit: u8| (quarters * f64::from(unit) / 4.0, unit));
    let whole = counts.find(|(count, _)| count.fract() == 0.0 && *count < 256.0);
    whole.and_then(|(count, unit)| Metre::new(count as u8, unit).ok()).unwrap_or(bar.metre)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notation::performance::Tempo;

    fn notes(onsets: &[f64]) -> Vec<Note> {
        let note = |onset: &f64| Note {
            onset_seconds: *onset,
            end_seconds: onset + 0.2,
            note: 60,
            velocity: 64,
            channel: 1,
        };
        onsets.iter().map(note).collect()
    }

    fn bars(beats: &[f64], upbeat: usize, metre: &str, key: &str) -> Bars {
        Bars::new(beats.to_vec(), vec![upbeat], metre.parse().unwrap(), key.parse().unwrap())
            .unwrap()
    }

    fn metres(map: &TempoMap) -> Vec<String> {
        map.metres.iter().map(|(at, metre)| format!("{at}: {metre}")).collect()
    }

    #[test]
    fn each_passage_starts_on_a_bar_of_its_own_metre_and_key() {
        let onsets = [1.2, 1.7, 2.3, 2.8, 3.2, 9.0, 10.0, 11.1, 12.0];
        let passages = [
            (0..5, bars(&onsets[..5], 1, "3/4", "Eb")),
            (5..9, bars(&onsets[5..], 0, "6/8", "Em")),
        ];
        let map = TempoMap::new(&notes(&onsets), &passages).unwrap();
        let positions = onsets.map(|seconds| (map.quarters_at(seconds) * 1e6).round() / 1e6);
        assert_eq!(positions, [2.0, 3.0, 4.0, 5.0, 6.0, 15.0, 16.5, 18.0, 19.5]);
        assert_eq!(metres(&map), ["0: 3/4", "9: 6/8"]);
        assert_eq!(map.keys, [(0.0, "Eb".parse().unwrap()), (9.0, "Em".parse().unwrap())]);
    }

    #[test]
    fn a_start_with_no_room_for_a_whole_bar_gets_a_short_one() {
        for (first_beat, first_onset, upbeat, wanted) in [
            (0.0, 0.0, 0, &["0: 4/4"][..]),
            (0.0, 0.0, 1, &["0: 1/4", "1: 4/4"]),
            (0.3, 0.3, 0, &["0: 1/4", "1: 4/4"]),
            (-0.25, 0.0, 1, &["0: 1/8", "0.5: 4/4"]),
        ] {
            let passage = (0..2, bars(&[first_beat, first_beat + 0.5], upbeat, "4/4", "C"));
            let map = TempoMap::new(&notes(&[first_onset, 5.0]), &[passage]).unwrap();
            assert_eq!(metres(&map), wanted);
            let first_line = map.seconds_at(map.bar_line_for(0.0));
            assert!((first_line - first_beat - 0.5 * upbeat as f64).abs() < 1e-9);
        }
    }

    #[test]
    fn steady_bars_from_the_start_have_one_tempo() {
        let tempo = Tempo { quarters_per_minute: 97.0, beats_per_bar: 3, beat_unit: 4 };
        let steady = Bars::steady(tempo, 0.0, Key::default()).unwrap();
        for first in [0.0, 0.3, 0.7, 1.9, 31.0] {
            let map = TempoMap::new(&notes(&[first, 3600.0]), &[(0..2, steady.clone())]).unwrap();
            assert_eq!((map.points.len(), map.metres.len()), (2, 1), "{first}");
            assert!((map.quarters_at(60.0) - 97.0).abs() < 1e-6);
        }
    }

    #[test]
    fn a_slow_last_bar_ends_before_the_next_passage() {
        let onsets = [0.0, 3.0, 7.0, 7.5];
        let passages =
            [(0..2, bars(&onsets[..2], 0, "4/4", "C")), (2..4, bars(&onsets[2..], 0, "2/4", "C"))];
        let map = TempoMap::new(&notes(&onsets), &passages).unwrap();
        assert_eq!(onsets.map(|seconds| map.quarters_at(seconds)), [0.0, 1.0, 8.0, 9.0]);
        let [first, second] = passages;
        assert!(TempoMap::new(&notes(&onsets), &[second, first]).is_err());
    }
}
