//! Measures a passage's written time in ticks, and converts it to and from seconds.

use crate::notation::bars::Bars;
use crate::notation::metre::Metre;

/// A position from the passage's first bar line, or a written length.
pub type Ticks = i64;

/// This resolution holds 128th notes, and triplets of 64th notes.
pub const QUARTER: Ticks = 96;

/// One bar of a passage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BarSpan {
    pub start: Ticks,
    pub end: Ticks,
    pub metre: Metre,
}

/// A passage's [`Bars`], in ticks.
#[derive(Clone, Copy)]
pub struct Timeline<'a> {
    pub bars: &'a Bars,
    /// The length of a beat.
    pub beat: Ticks,
    /// Whether a beat divides into three.
    pub is_compound: bool,
}

impl<'a> Timeline<'a> {
    pub fn new(bars: &'a Bars) -> Self {
        let metre = bars.metre();
        Self { bars, beat: ticks(metre.beat_quarters()), is_compound: metre.is_compound() }
    }

    pub fn ticks_at(&self, seconds: f64) -> f64 {
        self.bars.quarters_at(seconds) * QUARTER as f64
    }

    pub fn seconds_at(&self, position: Ticks) -> f64 {
        self.bars.seconds_at(position as f64 / QUARTER as f64)
    }

    /// Returns the start of the beat that holds a position.
    pub fn beat_start(&self, position: Ticks) -> Ticks {
        position - position.rem_euclid(self.beat)
    }

    pub fn is_on_beat(&self, position: Ticks) -> bool {
        position % self.beat == 0
    }

    /// Returns a half of a simple beat, or a third of a compound one.
    pub fn subdivision(&self) -> Ticks {
        self.beat / if self.is_compound { 3 } else { 2 }
    }

    /// Returns the bars from the one that holds `position`. The sequence never ends. Whole bars
    /// are added before the passage's first bar line if `position` is negative.
    pub fn bars_from(&self, position: Ticks) -> impl Iterator<Item = BarSpan> {
        let span = |start, metre: Metre| BarSpan {
            start,
            end: start + ticks(metre.bar_quarters()),
            metre,
        };
        let usual = span(0, self.bars.metre());
        let added =
            (position.div_euclid(usual.end)..0).map(move |bar| span(bar * usual.end, usual.metre));
        let given = self.bars.bars().map(move |bar| span(ticks(bar.start_quarters), bar.metre));
        added.chain(given).skip_while(move |bar| bar.end <= position)
    }
}

fn ticks(quarters: f64) -> Ticks {
    (quarters * QUARTER as f64).round() as Ticks
}
