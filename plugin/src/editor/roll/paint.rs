//! Draws the roll's background, notes and pedal presses.

use egui::{Align2, Color32, Mesh, Rect, Response, Stroke, StrokeKind, Ui, pos2, vec2};
use overhear_engine::note_name;

use super::gesture;
use super::state::{Gesture, Roll};
use super::view::Geometry;
use crate::editor::{keyboard, theme, widgets};
use crate::take::{Note, Rendition};

/// Rounded corners are slow, and too small to see when more notes than this are in view.
const MOST_ROUNDED_NOTES: usize = 500;
/// Thinner notes are drawn as plain rectangles, since an outline would cover most of them.
const THINNEST_ROUNDED_POINTS: f32 = 5.0;
const RINGING_OPACITY: f32 = 0.3;

fn colour(velocity: u8) -> Color32 {
    Color32::from_rgb(52, 84, 168)
        .lerp_to_gamma(theme::SENT, (f32::from(velocity) / 105.0).min(1.0))
}

pub fn background(ui: &Ui, geometry: &Geometry, ruler: Rect) {
    let field = geometry.field;
    let painter = ui.painter_at(field);
    for note in geometry.rows.visible() {
        let row = Rect::from_x_y_ranges(field.x_range(), geometry.rows.of(note));
        if !keyboard::is_black(note) {
            painter.rect_filled(row, 0, Color32::from_rgb(18, 19, 27));
        }
        if matches!(note % 12, 0 | 5) {
            painter.hline(
                row.x_range(),
                row.bottom(),
                Stroke::new(1.0, if note % 12 == 0 { theme::LINE } else { theme::STAGE }),
            );
        }
    }
    let wide = |rect: Rect| rect.with_min_x(rect.left() - keyboard::WIDTH);
    ui.painter().rect_filled(wide(ruler), 0, theme::PANEL);
    for (lane, name) in [(geometry.pedal_lane, "Pedal"), (geometry.velocity_lane, "Velocity")] {
        let (lane, corner) = (wide(lane), pos2(lane.left() - 8.0, lane.center().y));
        ui.painter().rect_filled(lane, 0, theme::PANEL);
        ui.painter().hline(lane.x_range(), lane.top(), Stroke::new(1.0, theme::LINE));
        ui.painter().text(corner, Align2::RIGHT_CENTER, name, theme::font(11.0), theme::QUIET);
    }
}

impl Roll {
    /// Draws the notes, and returns a bit mask of the MIDI notes that playback is sounding.
    pub(super) fn paint_notes(
        &self,
        ui: &Ui,
        geometry: &Geometry,
        shown: &Rendition,
        playing_at: Option<f64>,
    ) -> u128 {
        let (left, right) = (geometry.left_seconds, geometry.seconds_at(geometry.field.right()));
        let visible: Vec<(&Note, f64)> =
            (shown.notes.iter().zip(shown.sounding_ends.iter().copied()))
                .filter(|(note, sounding_end)| *sounding_end >= left && note.onset_seconds <= right)
                .collect();
        let (field, lane) = (ui.painter_at(geometry.field), ui.painter_at(geometry.velocity_lane));
        let (mut bodies, mut stems, mut lit) = (Mesh::default(), Mesh::default(), 0);
        for &(note, sounding_end) in &visible {
            let is_playing =
                playing_at.is_some_and(|now| (note.onset_seconds..sounding_end).contains(&now));
            lit |= u128::from(is_playing) << note.note;
            let colour = if self.selection.contains(&note.id) {
                theme::ACCENT
            } else if is_playing {
                theme::TEXT
            } else {
                colour(note.velocity)
            };
            let rect = geometry.rect(note);
            let tip = pos2(rect.left(), geometry.velocity_y(note.velocity));
            stems.add_colored_rect(
                Rect::from_min_max(tip, pos2(tip.x + 1.0, geometry.velocity_lane.bottom())),
                colour,
            );
            if sounding_end > note.end_seconds {
                let ringing = Rect::from_x_y_ranges(
                    rect.right()..=geometry.x(sounding_end),
                    rect.y_range().shrink(0.2 * rect.height()),
                );
                bodies.add_colored_rect(ringing, colour.gamma_multiply(RINGING_OPACITY));
            }
            if visible.len() > MOST_ROUNDED_NOTES || rect.height() < THINNEST_ROUNDED_POINTS {
                bodies.add_colored_rect(rect, colour);
            } else {
                field.rect(rect, 3, colour, Stroke::new(1.0, theme::STAGE), StrokeKind::Inside);
                lane.circle_filled(tip + vec2(0.5, 0.0), 2.5, colour);
            }
        }
        field.add(bodies);
        lane.add(stems);
        if let Some(Gesture::Lasso { area, .. }) = self.gesture {
            field.rect(
                area,
                0,
                theme::ACCENT.gamma_multiply(0.1),
                Stroke::new(1.0, theme::ACCENT),
                StrokeKind::Inside,
            );
        }
        lit
    }

    pub(super) fn paint_pedal(&self, ui: &Ui, geometry: &Geometry, shown: &Rendition) {
        let painter = ui.painter_at(geometry.pedal_lane);
        for press in &shown.pedal {
            let rect = geometry.press_rect(press);
            if rect.intersects(geometry.pedal_lane) {
                let colour =
                    if self.selection.contains(&press.id) { theme::ACCENT } else { theme::PEDAL };
                painter.rect(rect, 3, colour, Stroke::new(1.0, theme::PANEL), StrokeKind::Inside);
            }
        }
    }
}

pub fn pointer_label(
    ui: &Ui,
    field: &Response,
    geometry: &Geometry,
    shown: &Rendition,
    is_dragging: bool,
) {
    let Some(pointer) = field.hover_pos() else { return };
    let name = note_name(geometry.rows.note_at(pointer.y));
    let note = gesture::note_at(shown, geometry, pointer).filter(|_| !is_dragging);
    let text = note.map_or(name.clone(), |note| format!("{name} · velocity {}", note.velocity));
    widgets::paint_label(&ui.painter_at(geometry.field), pointer, text);
}
