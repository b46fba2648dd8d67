//! Moves notes towards a grid.

use std::fmt;
use std::str::FromStr;

use super::bars::Bars;
use super::performance::{Performance, Tempo};
use super::tempo_map::TempoMap;
use crate::Error;

/// Dampers need about this long to stop the strings when the pedal is changed.
const PEDAL_CHANGE_SECONDS: f64 = 0.05;

/// A note value, written as `1/16`, or as `1/8T` for triplets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    steps_per_whole_note: u8,
}

impl Grid {
    /// Every grid, from quarter notes to thirty-second triplets, coarsest first.
    pub const ALL: &[Self] = &[
        Self::of(4),
        Self::of(6),
        Self::of(8),
        Self::of(12),
        Self::of(16),
        Self::of(24),
        Self::of(32),
        Self::of(48),
    ];

    const fn of(steps_per_whole_note: u8) -> Self {
        Self { steps_per_whole_note }
    }

    /// Returns the length of one step in quarter notes.
    pub fn quarters(self) -> f64 {
        4.0 / f64::from(self.steps_per_whole_note)
    }
}

impl Default for Grid {
    /// Returns the grid of sixteenth notes.
    fn default() -> Self {
        Self::of(16)
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.steps_per_whole_note {
            steps if steps.is_multiple_of(3) => write!(out, "1/{}T", steps / 3 * 2),
            steps => write!(out, "1/{steps}"),
        }
    }
}

impl FromStr for Grid {
    type Err = Error;

    /// Also accepts `16` for `1/16`, and `1/12` for `1/8T`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let value = text.strip_prefix("1/").unwrap_or(text);
        let is_meant = |grid: &&Self| {
            grid.to_string().eq_ignore_ascii_case(&format!("1/{value}"))
                || value.parse() == Ok(grid.steps_per_whole_note)
        };
        Self::ALL.iter().find(is_meant).copied().ok_or_else(|| {
            Error::Unsupported("use 1/4, 1/8, 1/16 or 1/32, with a T after it for triplets".into())
        })
    }
}

/// A grid, and how far notes move towards it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantizer {
    grid: Grid,
    strength: f64,
}

impl Quantizer {
    /// Creates a quantiser. `strength` is clamped to between 0, where nothing moves, and 1, where
    /// everything lands on the grid.
    pub fn new(grid: Grid, strength: f64) -> Self {
        Self { grid, strength: if strength > 0.0 { strength.min(1.0) } else { 0.0 } }
    }

    /// Returns the quantised position. Both positions are in quarter notes from a bar line.
    pub fn position(self, quarters: f64) -> f64 {
        self.towards(quarters, self.nearest(quarters))
    }

    /// Returns a note's quantised onset and end, in quarter notes. The end moves towards a grid
    /// line at least one step after the onset's, so that no note vanishes.
    pub fn note(self, onset: f64, end: f64) -> (f64, f64) {
        let earliest_end = self.nearest(onset) + self.grid.quarters();
        (self.position(onset), self.towards(end, self.nearest(end).max(earliest_end)))
    }

    fn nearest(self, quarters: f64) -> f64 {
        (quarters / self.grid.quarters()).round() * self.grid.quarters()
    }

    fn towards(self, from: f64, to: f64) -> f64 {
        (1.0 - self.strength) * from + self.strength * to
    }
}

impl Performance {
    /// Quantises the notes and the pedal, with the first bar line at 0 seconds.
    pub fn quantize(&mut self, quantizer: Quantizer, tempo: Tempo) {
        let quarter_seconds = 60.0 / tempo.quarters_per_minute;
        self.move_spans(|start, end| {
            let (start, end) = quantizer.note(start / quarter_seconds, end / quarter_seconds);
            (start * quarter_seconds, end * quarter_seconds)
        });
    }

    /// Quantises the notes and the pedal on the beats of a tempo map, however they speed up and
    /// slow down.
    pub fn quantize_on(&mut self, quantizer: Quantizer, map: &TempoMap) {
        self.move_spans(|start, end| {
            let [start, end] = [start, end].map(|seconds| map.quarters_at(seconds));
            let line = map.bar_line_for(start);
            let (start, end) = quantizer.note(start - line, end - line);
            [start, end].map(|quarters| map.seconds_at((line + quarters).max(0.0))).into()
        });
    }

    /// Quantises the notes and the pedal on the beats of one passage.
    pub fn quantize_in(&mut self, quantizer: Quantizer, bars: &Bars) {
        self.move_spans(|start, end| {
            let (start, end) = quantizer.note(bars.quarters_at(start), bars.quarters_at(end));
            (bars.seconds_at(start), bars.seconds_at(end))
        });
    }

    /// Moves each note and each press of the pedal. `moved` returns its new start and end.
    fn move_spans(&mut self, moved: impl Fn(f64, f64) -> (f64, f64)) {
        for note in &mut self.notes {
            (note.onset_seconds, note.end_seconds) = moved(note.onset_seconds, note.end_seconds);
        }
        let played = self.merged_pedal();
        let Some(presses) = &mut self.pedal else { return };
        presses.clone_from(&played);
        for (index, press) in presses.iter_mut().enumerate() {
            (press.down_seconds, press.up_seconds) = moved(press.down_seconds, press.up_seconds);
            // A release and the next press at the same time would let the old chord ring into the
            // new.
            if let Some(before) =
                played[..index].last().filter(|before| before.channel == press.channel)
            {
                let gap =
                    (played[index].down_seconds - before.up_seconds).min(PEDAL_CHANGE_SECONDS);
                let (_, lift) = moved(before.down_seconds, before.up_seconds);
                press.down_seconds = press.down_seconds.max(lift + gap);
            }
        }
        presses.retain(|press| press.up_seconds > press.down_seconds);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::notation::performance::{Note, PedalPress};

    fn quantizer(grid: &str, strength: f64) -> Quantizer {
        Quantizer::new(grid.parse().unwrap(), strength)
    }

    #[test]
    fn a_grid_reads_as_it_is_written() {
        assert!(Grid::ALL.iter().all(|grid| grid.to_string().parse::<Grid>().unwrap() == *grid));
        for text in ["1/8T", "8t", "1/12"] {
            assert_eq!(text.parse::<Grid>().unwrap().quarters(), 1.0 / 3.0);
        }
        assert!(["", "0", "1/5", "1/12T", "2/8"].iter().all(|text| text.parse::<Grid>().is_err()));
    }

    #[test]
    fn the_strength_is_the_share_of_the_way_to_the_grid() {
        let moved = [0.0, 0.5, 1.0].map(|strength| quantizer("1/4", strength).note(0.75, 2.25));
        assert_eq!(moved, [(0.75, 2.25), (0.875, 2.125), (1.0, 2.0)]);
        assert_eq!(quantizer("1/8T", 1.0).position(0.6), 2.0 / 3.0);
    }

    #[test]
    fn a_short_note_lasts_a_step() {
        assert_eq!(quantizer("1/8", 1.0).note(0.95, 1.0), (1.0, 1.5));
    }

    #[test]
    fn the_grid_follows_beats_that_slow_down() {
        let note = |onset_seconds, end_seconds| Note {
            onset_seconds,
            end_seconds,
            note: 60,
            velocity: 64,
            channel: 1,
        };
        let mut performance = Performance::new(vec![
            note(0.02, 0.2),
            note(0.55, 0.9),
            note(1.1, 2.4),
            note(2.4, 3.4),
        ]);
        let bars =
            Bars::new(vec![0.0, 0.5, 1.5, 3.5], vec![0], Default::default(), Default::default());
        let (bars, mut in_bars) = (bars.unwrap(), performance.clone());
        in_bars.quantize_in(quantizer("1/8", 1.0), &bars);
        let map = TempoMap::new(&performance.notes, &[(0..4, bars)]).unwrap();
        performance.quantize_on(quantizer("1/8", 1.0), &map);
        assert_eq!(
            performance.notes,
            [note(0.0, 0.25), note(0.5, 1.0), note(1.0, 2.5), note(2.5, 3.5)]
        );
        assert_eq!(in_bars, performance);
    }

    #[test]
    fn a_change_of_pedal_still_ends_the_old_chord_and_holds_the_new() {
        let note = |onset_seconds, end_seconds, note| Note {
            onset_seconds,
            end_seconds,
            note,
            velocity: 64,
            channel: 1,
        };
        let mut performance = Performance::new(vec![note(0.03, 0.93, 60), note(0.96, 1.4, 62)]);
        performance.pedal =
            Some(vec![PedalPress::new(0.1, 0.98, 1), PedalPress::new(1.1, 2.05, 1)]);
        performance.quantize(quantizer("1/4", 1.0), Tempo::default());
        assert_eq!(performance.notes, [note(0.0, 1.0, 60), note(1.0, 1.5, 62)]);
        assert_eq!(performance.sounding_ends(), [1.0, 2.0]);
    }
}
