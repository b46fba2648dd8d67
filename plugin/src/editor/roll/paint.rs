//! Draws what lies behind the roll's notes, and the label at the pointer.

use egui::{Align2, Color32, Mesh, Rect, Response, Stroke, Ui, pos2};
use overhear_engine::notation::Hand;
use overhear_engine::note_name;

use super::gesture;
use super::view::Geometry;
use crate::editor::{keyboard, theme, widgets};
use crate::take::rendition::Excerpt;
use crate::take::sound::Sound;
use crate::take::{Rendition, passages};

const WAVEFORM: Color32 = Color32::from_rgba_premultiplied(20, 21, 28, 30);
/// The waveform's highest peak in view reaches this share of the way to the edges.
const WAVEFORM_HEIGHT: f32 = 0.85;
/// Quieter sound is not enlarged to that height, or room noise would look loud.
const QUIETEST_FULL_PEAK: f32 = 0.01;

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

/// Draws the sound's envelope behind the notes. A take has it only in its passages.
pub fn waveform(ui: &Ui, geometry: &Geometry, sound: &Sound, shown: &Rendition, is_take: bool) {
    let field = geometry.field;
    let peak = |column: usize| {
        let from = geometry.seconds_at(field.left() + column as f32);
        let is_shown = !is_take || passages::index_at(&shown.passages, from).is_some();
        if is_shown { sound.peak(&(from..from + geometry.seconds_per_point)) } else { 0.0 }
    };
    let peaks: Vec<f32> = (0..field.width() as usize).map(peak).collect();
    let scale = 0.5 * WAVEFORM_HEIGHT * field.height()
        / peaks.iter().fold(QUIETEST_FULL_PEAK, |a, b| a.max(*b));
    let mut mesh = Mesh::default();
    for (column, peak) in peaks.into_iter().enumerate().filter(|(_, peak)| *peak > 0.0) {
        let centre = pos2(field.left() + column as f32 + 0.5, field.center().y);
        mesh.add_colored_rect(
            Rect::from_center_size(centre, egui::vec2(1.0, 2.0 * peak * scale)),
            WAVEFORM,
        );
    }
    ui.painter_at(field).add(mesh);
}

pub fn pointer_label(
    ui: &Ui,
    field: &Response,
    geometry: &Geometry,
    shown: &Excerpt,
    is_dragging: bool,
) {
    let Some(pointer) = field.hover_pos() else { return };
    let name = note_name(geometry.rows.note_at(pointer.y));
    let note = gesture::note_at(shown, geometry, pointer).filter(|_| !is_dragging);
    let text = note.map_or(name.clone(), |note| {
        let hand = match note.hand {
            Some(Hand::Left) => " · left hand",
            Some(Hand::Right) => " · right hand",
            None => "",
        };
        format!(
            "{name} · velocity {}{hand}{}",
            note.velocity,
            if note.is_doubtful() { " · doubtful" } else { "" }
        )
    });
    widgets::paint_label(&ui.painter_at(geometry.field), pointer, text);
}
