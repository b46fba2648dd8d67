//! The ruler: bars and beats, the loop, and the cursor.

use egui::{Align2, Color32, Rect, Response, Stroke, Ui, pos2, vec2};

use super::snap::Snap;
use super::state::Roll;
use super::view::Geometry;
use crate::editor::theme;
use crate::take::tempo_map::TempoMap;

/// Lines and bar numbers that would be closer together than this are left out.
const CLOSEST_LINES_POINTS: f64 = 12.0;
const CLOSEST_NUMBERS_POINTS: f64 = 40.0;

/// Draws the grid lines and the bar numbers, which match those of a saved file.
pub fn paint_grid(ui: &Ui, geometry: &Geometry, ruler: Rect, map: &TempoMap, step_quarters: f64) {
    let (field, painter) = (geometry.field, ui.painter_at(ruler.union(geometry.field)));
    let (bar, beat) = (map.quarters_per_bar(), 4.0 / f64::from(map.tempo.beat_unit));
    let (mut from_seconds, right_seconds) =
        (geometry.left_seconds, geometry.seconds_at(field.right()));
    let mut last_number_x = f32::NEG_INFINITY;
    for (segment, until_seconds) in map.segments_with_ends() {
        let until_seconds = until_seconds.min(right_seconds);
        if until_seconds <= from_seconds {
            continue;
        }
        let (from, until) = (segment.quarters_at(from_seconds), segment.quarters_at(until_seconds));
        let quarters_per_point = geometry.seconds_per_point * segment.quarters_per_second;
        let lines = |every: f64| {
            let numbers = (from / every - 1e-9).ceil() as i64..(until / every).ceil() as i64;
            numbers
                .map(move |number| (number, geometry.x(segment.seconds_at(number as f64 * every))))
        };
        for (every, colour) in [(step_quarters, Color32::from_rgb(25, 26, 36)), (beat, theme::LINE)]
        {
            if every >= CLOSEST_LINES_POINTS * quarters_per_point {
                for (_, x) in lines(every) {
                    painter.vline(x, field.y_range(), Stroke::new(1.0, colour));
                }
            }
        }
        let bars = ((CLOSEST_NUMBERS_POINTS * quarters_per_point / bar).ceil().clamp(1.0, 1e9)
            as u32)
            .next_power_of_two();
        for (number, x) in lines(f64::from(bars) * bar) {
            painter.vline(x, ruler.top() + 6.0..=field.bottom(), Stroke::new(1.0, theme::HOVERED));
            // Two bar lines can be close together where the host's transport jumped.
            if number >= 0 && x - last_number_x > 24.0 {
                let (corner, text) =
                    (pos2(x + 5.0, ruler.center().y), number * i64::from(bars) + 1);
                painter.text(corner, Align2::LEFT_CENTER, text, theme::font(11.0), theme::QUIET);
                last_number_x = x;
            }
        }
        from_seconds = until_seconds;
    }
}

impl Roll {
    /// Handles clicks and drags on the ruler. Returns the position to seek to, in seconds.
    pub(super) fn handle_ruler(
        &mut self,
        ui: &Ui,
        ruler: &Response,
        geometry: &Geometry,
        snap: Snap,
        earliest: f64,
    ) -> Option<f64> {
        let seconds = |x: f32| snap.nearest(geometry.seconds_at(x)).max(earliest);
        let here = seconds(ruler.interact_pointer_pos()?.x);
        if let Some(origin) =
            ui.input(|input| input.pointer.press_origin()).filter(|_| ruler.dragged())
        {
            let there = seconds(origin.x);
            (self.loop_seconds, self.is_looping) = (Some((here.min(there), here.max(there))), true);
        }
        if ruler.double_clicked() {
            (self.loop_seconds, self.is_looping) = (None, false);
        }
        let seek_seconds = if ruler.drag_stopped() {
            self.loop_seconds?.0
        } else {
            ruler.clicked().then_some(here)?
        };
        self.cursor_seconds = seek_seconds;
        Some(seek_seconds)
    }

    /// Draws the loop and the playhead.
    pub(super) fn paint_time(&self, ui: &Ui, geometry: &Geometry, ruler: Rect) {
        let painter = ui.painter_at(ruler.union(geometry.velocity_lane));
        if let Some((start, end)) = self.loop_seconds {
            let (across, colour) = (
                geometry.x(start)..=geometry.x(end),
                if self.is_looping { theme::ACCENT } else { theme::QUIET },
            );
            painter.rect_filled(
                Rect::from_x_y_ranges(across.clone(), ruler.y_range()),
                3,
                colour.gamma_multiply(0.25),
            );
            painter.rect_filled(
                Rect::from_x_y_ranges(across, geometry.field.y_range()),
                0,
                colour.gamma_multiply(0.04),
            );
        }
        let x = geometry.x(self.cursor_seconds);
        painter.vline(
            x,
            ruler.top()..=geometry.velocity_lane.bottom(),
            Stroke::new(1.0, theme::TEXT),
        );
        let corners = [vec2(-5.0, 0.0), vec2(5.0, 0.0), vec2(0.0, 7.0)]
            .map(|corner| pos2(x, ruler.top()) + corner);
        painter.add(egui::Shape::convex_polygon(corners.into(), theme::TEXT, Stroke::NONE));
    }
}
