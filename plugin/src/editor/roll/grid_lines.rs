//! Draws the ruler's numbers and their lines: bars where they were found or there is a real
//! tempo, and otherwise minutes and seconds.

use std::ops::Range;

use egui::{Align2, Color32, Painter, Rect, Stroke, Ui, pos2};
use overhear_engine::notation::Bars;
use overhear_support::clock;

use super::view::Geometry;
use crate::editor::theme;
use crate::take::Rendition;
use crate::take::tempo_map::Segment;

/// Lines and numbers that would be closer together than this are left out.
const CLOSEST_LINES_POINTS: f64 = 12.0;
const CLOSEST_NUMBERS_POINTS: f64 = 44.0;
const CLOCK_STEPS_SECONDS: [f64; 14] =
    [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0, 1800.0, 3600.0];
/// Found bar lines are brighter than others, since the user has to check them.
const FOUND_BAR_LINE: Color32 = Color32::from_rgb(92, 96, 122);

struct Pen<'a> {
    painter: Painter,
    geometry: &'a Geometry,
    ruler: Rect,
    /// Where the last number ends.
    free_from_x: f32,
}

/// `step_quarters` is the grid's step. With `always_bars`, free playing gets the host's bars too.
pub fn paint(
    ui: &Ui,
    geometry: &Geometry,
    ruler: Rect,
    shown: &Rendition,
    step_quarters: f64,
    always_bars: bool,
) {
    let painter = ui.painter_at(ruler.union(geometry.field));
    let mut pen = Pen { painter, geometry, ruler, free_from_x: f32::NEG_INFINITY };
    let Range { start: mut from, end } = geometry.seconds();
    let passages = shown.passages_in(&(from..end));
    let number_seconds = CLOSEST_NUMBERS_POINTS * geometry.seconds_per_point;
    // A passage that is too narrow for its bars' numbers is left to the clock.
    let is_wide = |index: usize| {
        let passage = shown.passages.get(index);
        passage.is_some_and(|passage| {
            passage.bounds.end - passage.bounds.start >= 2.0 * number_seconds
        })
    };
    // The passage before the first one in view may reach into it.
    for index in passages.start.saturating_sub(1)..passages.end {
        let (own, bounds) = (&shown.bars[index], &shown.passages[index].bounds);
        if !own.is_on() {
            continue;
        }
        let [reached, first, last, left] =
            [own.reach.start, bounds.start, bounds.end, own.reach.end]
                .map(|at| at.min(end).max(from));
        pen.tempo_map(shown, from..reached, step_quarters, always_bars);
        // The clock leaves room for the next passage's first number.
        let clock_end =
            if is_wide(index + 1) { left.min(own.reach.end - number_seconds) } else { left };
        match own.found().filter(|_| is_wide(index)) {
            Some(bars) => {
                pen.found_bars(bars, first..last, step_quarters);
                pen.clock(last..clock_end, shown.span_seconds.0);
            }
            None => pen.clock(reached..clock_end, shown.span_seconds.0),
        }
        from = left;
    }
    pen.tempo_map(shown, from..end, step_quarters, always_bars);
}

/// Returns the multiples of `step` in a range.
fn multiples(range: &Range<f64>, step: f64) -> Range<i64> {
    (range.start / step - 1e-9).ceil() as i64..(range.end / step).ceil() as i64
}

fn bars_per_number(quarters_per_point: f64, bar_quarters: f64) -> u32 {
    let bars = (CLOSEST_NUMBERS_POINTS * quarters_per_point / bar_quarters).ceil().clamp(1.0, 1e9);
    (bars as u32).next_power_of_two()
}

impl Pen<'_> {
    fn tempo_map(&mut self, shown: &Rendition, seconds: Range<f64>, step: f64, always_bars: bool) {
        let Range { start: mut from, end } = seconds;
        for (segment, until) in shown.map.segments_with_ends() {
            if from >= end {
                break;
            }
            let seconds = from..until.min(end);
            if !seconds.is_empty() {
                from = seconds.end;
                match segment.tempo.or(always_bars.then_some(shown.map.tempo)) {
                    Some(tempo) => {
                        let beat = 4.0 / f64::from(tempo.beat_unit);
                        self.bars(segment, seconds, [step, beat, tempo.bar_quarters()])
                    }
                    None => self.clock(seconds, shown.span_seconds.0),
                }
            }
        }
    }

    fn bars(&mut self, segment: Segment, seconds: Range<f64>, [step, beat, bar]: [f64; 3]) {
        // A pass that was played to the transport keeps the song's own bar numbers.
        let shift = segment.tempo.map_or(0.0, |_| segment.shift_quarters);
        let quarters =
            segment.quarters_at(seconds.start) - shift..segment.quarters_at(seconds.end) - shift;
        let quarters_per_point = self.geometry.seconds_per_point * segment.quarters_per_second;
        let seconds_at = |quarters: f64| segment.seconds_at(quarters + shift);
        self.lines(&quarters, quarters_per_point, [step, beat], seconds_at);
        let bars = bars_per_number(quarters_per_point, bar);
        for number in multiples(&quarters, f64::from(bars) * bar).filter(|number| *number >= 0) {
            self.number(seconds_at(number as f64 * f64::from(bars) * bar), theme::HOVERED, || {
                (number * i64::from(bars) + 1).to_string()
            });
        }
    }

    /// Numbers the bars from a passage's first downbeat, as its score does.
    fn found_bars(&mut self, bars: &Bars, seconds: Range<f64>, step: f64) {
        if seconds.is_empty() {
            return;
        }
        let (quarters, metre) =
            (bars.quarters_at(seconds.start)..bars.quarters_at(seconds.end), bars.metre());
        let quarters_per_point = self.geometry.seconds_per_point * (quarters.end - quarters.start)
            / (seconds.end - seconds.start);
        self.lines(&quarters, quarters_per_point, [step, metre.beat_quarters()], |at| {
            bars.seconds_at(at)
        });
        let every = bars_per_number(quarters_per_point, metre.bar_quarters()) as usize;
        let whole_bars = bars.bars().skip(usize::from(bars.upbeat_beats() > 0));
        let starts =
            whole_bars.map(|bar| bar.start_quarters).take_while(|start| *start < quarters.end);
        let is_spaced = metre.bar_quarters() >= CLOSEST_LINES_POINTS * quarters_per_point;
        for (index, start) in starts.enumerate().filter(|(_, start)| *start >= quarters.start) {
            if is_spaced {
                self.line(bars.seconds_at(start), FOUND_BAR_LINE);
            }
            if index % every == 0 {
                self.number(bars.seconds_at(start), FOUND_BAR_LINE, || (index + 1).to_string());
            }
        }
    }

    /// Draws the lines of the grid's steps and of the beats, where there is room for them.
    fn lines(
        &self,
        quarters: &Range<f64>,
        quarters_per_point: f64,
        [step, beat]: [f64; 2],
        seconds_at: impl Fn(f64) -> f64,
    ) {
        for (every, colour) in [(step, Color32::from_rgb(25, 26, 36)), (beat, theme::LINE)] {
            let is_spaced = every >= CLOSEST_LINES_POINTS * quarters_per_point;
            for number in multiples(quarters, every).take_while(|_| is_spaced) {
                self.line(seconds_at(number as f64 * every), colour);
            }
        }
    }

    fn line(&self, seconds: f64, colour: Color32) {
        let x = self.geometry.x(seconds);
        self.painter.vline(x, self.geometry.field.y_range(), Stroke::new(1.0, colour));
    }

    fn clock(&mut self, seconds: Range<f64>, zero_seconds: f64) {
        let least = 1.4 * CLOSEST_NUMBERS_POINTS * self.geometry.seconds_per_point;
        let step = CLOCK_STEPS_SECONDS
            .into_iter()
            .find(|step| *step >= least)
            .unwrap_or((least / 3600.0).ceil() * 3600.0);
        let from_zero = (seconds.start - zero_seconds).max(0.0)..seconds.end - zero_seconds;
        for time in multiples(&from_zero, step).map(|number| number as f64 * step) {
            self.number(zero_seconds + time, theme::HOVERED, || {
                clock(time, usize::from(step < 1.0))
            });
        }
    }

    /// Draws a numbered line, unless the last number is in the way, as where the transport jumped.
    fn number(&mut self, seconds: f64, colour: Color32, text: impl FnOnce() -> String) {
        let (x, across) =
            (self.geometry.x(seconds), self.ruler.top() + 6.0..=self.geometry.field.bottom());
        if x > self.free_from_x {
            self.painter.vline(x, across, Stroke::new(1.0, colour));
            let corner = pos2(x + 5.0, self.ruler.center().y);
            let drawn = self.painter.text(
                corner,
                Align2::LEFT_CENTER,
                text(),
                theme::font(11.0),
                theme::QUIET,
            );
            self.free_from_x = drawn.right() + 4.0;
        }
    }
}
