//! The ruler's passages, loop and cursor.

use egui::{Align2, Rect, Response, Stroke, Ui, pos2, vec2};

use super::snap::Snap;
use super::state::Roll;
use super::view::Geometry;
use crate::editor::{passage_text, theme, widgets};
use crate::take::{Rendition, passages};

/// A narrower passage is drawn without its name.
const NARROWEST_NAMED_POINTS: f32 = 30.0;
/// The time and the length follow the name if they have this much room.
const DETAILS_POINTS: f32 = 100.0;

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

    /// Chooses the passage that is clicked, or the whole clip after a click between passages.
    pub(super) fn handle_passages(
        &mut self,
        strip: &Response,
        geometry: &Geometry,
        shown: &Rendition,
    ) {
        if let Some(pointer) = strip.interact_pointer_pos().filter(|_| strip.clicked()) {
            self.choose(shown, passages::index_at(&shown.passages, geometry.seconds_at(pointer.x)));
        }
    }

    pub(super) fn paint_passages(
        &self,
        ui: &Ui,
        geometry: &Geometry,
        strip: Rect,
        shown: &Rendition,
    ) {
        let (chosen, painter) = (self.chosen(shown), ui.painter_at(strip));
        for (index, passage) in shown.passages.iter().enumerate() {
            let (left, right) = (
                geometry.x(passage.start_seconds),
                geometry.x(passage.end_seconds.min(passage.bounds.end)),
            );
            let rect = Rect::from_x_y_ranges(
                left..=(right - 1.0).max(left + 1.0),
                strip.y_range().shrink(1.0),
            );
            if !rect.intersects(strip) {
                continue;
            }
            let is_named = rect.width() >= NARROWEST_NAMED_POINTS;
            let fill = match (Some(index) == chosen, passage.is_starred && !is_named) {
                (true, _) => theme::ACCENT.gamma_multiply(0.4),
                (_, true) => theme::ACCENT,
                _ => theme::HOVERED,
            };
            painter.rect_filled(rect, if is_named { 3 } else { 0 }, fill);
            if is_named {
                let title = if rect.width() < 70.0 && passage.name.is_empty() {
                    (index + 1).to_string()
                } else {
                    passage.title(index)
                };
                let mut corner = pos2(left.max(strip.left()) + 5.0, rect.center().y);
                let painter = painter.with_clip_rect(rect.shrink2(vec2(3.0, 0.0)));
                if passage.is_starred {
                    widgets::paint_star(&painter, corner + vec2(5.0, 0.0), 5.0, true);
                    corner.x += 14.0;
                }
                let title = painter.text(
                    corner,
                    Align2::LEFT_CENTER,
                    title,
                    theme::font(11.0),
                    theme::TEXT,
                );
                if rect.right() - title.right() > DETAILS_POINTS {
                    let (corner, details) = (
                        title.right_center() + vec2(10.0, 0.0),
                        passage_text::details(shown, index),
                    );
                    painter.text(
                        corner,
                        Align2::LEFT_CENTER,
                        details,
                        theme::font(11.0),
                        theme::QUIET,
                    );
                }
            }
        }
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
