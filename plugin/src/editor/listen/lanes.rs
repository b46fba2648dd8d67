//! The lanes under the Listen tab's map, with the pedal and each note's velocity.

use std::ops::Range;

use egui::{Align2, Rect, Stroke, Ui, pos2};

use crate::editor::{keyboard, theme};
use crate::shared::monitor::Mark;

const PEDAL_HEIGHT: f32 = 18.0;
pub const HEIGHT: f32 = PEDAL_HEIGHT + 46.0;

/// `x` gives the position of a time. The lanes' names go under the keyboard.
pub fn paint(ui: &Ui, area: Rect, marks: &[Mark], presses: &[Range<f64>], x: impl Fn(f64) -> f32) {
    let (pedal, velocities) = area.split_top_bottom_at_y(area.top() + PEDAL_HEIGHT);
    let sent = || marks.iter().filter(|mark| mark.velocity > 0);
    let last_velocity =
        sent().next_back().map_or(String::new(), |mark| format!("\n{}", mark.velocity));
    let is_down = presses.last().is_some_and(|press| press.end.is_infinite());
    for (lane, name, is_lit) in
        [(pedal, "Pedal".into(), is_down), (velocities, format!("Velocity{last_velocity}"), false)]
    {
        ui.painter().rect_filled(lane, 0, theme::PANEL);
        ui.painter().hline(lane.x_range(), lane.top(), Stroke::new(1.0, theme::LINE));
        let corner = pos2(lane.right() - keyboard::WIDTH + 8.0, lane.center().y);
        let colour = if is_lit { theme::TEXT } else { theme::QUIET };
        ui.painter().text(corner, Align2::LEFT_CENTER, name, theme::font(11.0), colour);
    }
    let painter = ui.painter_at(area.with_max_x(area.right() - keyboard::WIDTH));
    for press in presses {
        let across = x(press.start)..=x(press.end).min(area.right());
        painter.rect_filled(
            Rect::from_x_y_ranges(across, pedal.y_range().shrink(4.0)),
            3,
            theme::PEDAL,
        );
    }
    for mark in sent() {
        let height = f32::from(mark.velocity) / 127.0 * (velocities.height() - 6.0);
        let (tip, colour) = (
            pos2(x(mark.from_seconds), velocities.bottom() - height),
            theme::for_velocity(mark.velocity),
        );
        painter.vline(tip.x, tip.y..=velocities.bottom(), Stroke::new(1.0, colour));
        painter.circle_filled(tip, 2.5, colour);
    }
}
