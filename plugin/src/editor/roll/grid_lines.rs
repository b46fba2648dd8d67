//! Draws the ruler's numbers and their lines: bars where there is a real tempo, and otherwise minutes
//! and seconds.

use std::ops::Range;

use egui::{Align2, Color32, Painter, Rect, Stroke, Ui, pos2};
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
    for (segment, until) in shown.map.segments_with_ends() {
        let seconds = from..until.min(end);
        if !seconds.is_empty() {
            from = seconds.end;
            match segment.tempo.or(always_bars.then_some(shown.map.tempo)) {
                Some(tempo) => {
                    let beat = 4.0 / f64::from(tempo.beat_unit);
                    pen.bars(segment, seconds, [step_quarters, beat, tempo.bar_quarters()])
                }
                None => pen.clock(seconds, shown.span_seconds.0),
            }
        }
    }
}

/// Returns the multiples of `step` in a range.
fn multiples(range: &Range<f64>, step: f64) -> Range<i64> {
    (range.start / step - 1e-9).ceil() as i64..(range.end / step).ceil() as i64
}

impl Pen<'_> {
    fn bars(&mut self, segment: Segment, seconds: Range<f64>, [step, beat, bar]: [f64; 3]) {
        // A pass that was played to the transport keeps the song's own bar numbers.
        let shift = segment.tempo.map_or(0.0, |_| segment.shift_quarters);
        let quarters =
            segment.quarters_at(seconds.start) - shift..segment.quarters_at(seconds.end) - shift;
        let quarters_per_point = self.geometry.seconds_per_point * segment.quarters_per_second;
        let seconds_at =
            |number: i64, every: f64| segment.seconds_at(number as f64 * every + shift);
        for (every, colour) in [(step, Color32::from_rgb(25, 26, 36)), (beat, theme::LINE)] {
            let is_spaced = every >= CLOSEST_LINES_POINTS * quarters_per_point;
            for number in multiples(&quarters, every).take_while(|_| is_spaced) {
                let x = self.geometry.x(seconds_at(number, every));
                self.painter.vline(x, self.geometry.field.y_range(), Stroke::new(1.0, colour));
            }
        }
        let bars =
            (CLOSEST_NUMBERS_POINTS * quarters_per_point / bar).ceil().clamp(1.0, 1e9) as u32;
        let bars = bars.next_power_of_two();
        for number in multiples(&quarters, f64::from(bars) * bar).filter(|number| *number >= 0) {
            self.number(seconds_at(number, f64::from(bars) * bar), || {
                (number * i64::from(bars) + 1).to_string()
            });
        }
    }

    fn clock(&mut self, seconds: Range<f64>, zero_seconds: f64) {
        let least = 1.4 * CLOSEST_NUMBERS_POINTS * self.geometry.seconds_per_point;
        let step = CLOCK_STEPS_SECONDS
            .into_iter()
            .find(|step| *step >= least)
            .unwrap_or((least / 3600.0).ceil() * 3600.0);
        let from_zero = (seconds.start - zero_seconds).max(0.0)..seconds.end - zero_seconds;
        for time in multiples(&from_zero, step).map(|number| number as f64 * step) {
            self.number(zero_seconds + time, || clock(time, usize::from(step < 1.0)));
        }
    }

    /// Draws a numbered line, unless the last number is in the way, as where the transport jumped.
    fn number(&mut self, seconds: f64, text: impl FnOnce() -> String) {
        let (x, across) =
            (self.geometry.x(seconds), self.ruler.top() + 6.0..=self.geometry.field.bottom());
        if x > self.free_from_x {
            self.painter.vline(x, across, Stroke::new(1.0, theme::HOVERED));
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
