//! Draws the roll.

use egui::{Align2, Color32, Mesh, Rect, Response, Stroke, StrokeKind, Ui, pos2, vec2};
use overhear_engine::note_name;

use super::gesture::{self, Gesture};
use super::{Geometry, Roll};
use crate::editor::{keyboard, theme, widgets};
use crate::take::{Document, Note};

/// With more notes than this in view they are too small for rounded corners, which are slow.
const MOST_ROUNDED: usize = 500;
const TICK_SECONDS: [f64; 14] =
    [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 900.0, 3600.0, 14_400.0];

fn colour(velocity: u8) -> Color32 {
    Color32::from_rgb(52, 84, 168)
        .lerp_to_gamma(theme::SENT, (f32::from(velocity) / 105.0).min(1.0))
}

pub fn background(ui: &Ui, geometry: &Geometry, ruler: Rect, document: &Document) {
    let (field, lane) = (geometry.field, geometry.lane);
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
    ui.painter().rect_filled(wide(lane), 0, theme::PANEL);
    ui.painter().text(
        pos2(lane.left() - 8.0, lane.center().y),
        Align2::RIGHT_CENTER,
        "Velocity",
        theme::font(11.0),
        theme::QUIET,
    );

    let (painter, origin) = (ui.painter_at(ruler.union(field)), document.span_seconds().0);
    let step = TICK_SECONDS
        .into_iter()
        .find(|step| step / geometry.seconds_per_point >= 64.0)
        .unwrap_or(86_400.0);
    let first = ((geometry.left_seconds - origin) / step).floor().max(0.0);
    for tick in (0..=field.width() as u32 / 64 + 1).map(|count| (first + f64::from(count)) * step) {
        let x = geometry.x(origin + tick);
        painter.vline(x, ruler.top() + 6.0..=field.bottom(), Stroke::new(1.0, theme::LINE));
        painter.text(
            pos2(x + 5.0, ruler.center().y),
            Align2::LEFT_CENTER,
            widgets::clock(tick, usize::from(step < 1.0)),
            theme::font(11.0),
            theme::QUIET,
        );
    }
}

impl Roll {
    /// Returns a bit for each note that is being played.
    pub(super) fn paint_notes(
        &self,
        ui: &Ui,
        geometry: &Geometry,
        document: &Document,
        playing_at: Option<f64>,
    ) -> u128 {
        let (left, right) = (geometry.left_seconds, geometry.seconds_at(geometry.field.right()));
        let previewed =
            document.notes().iter().map(|note| match (&self.gesture, self.is_selected(note)) {
                (Some(Gesture::Drag(change)), true) => (change.apply(*note), true),
                (_, is_selected) => (*note, is_selected),
            });
        let visible: Vec<(Note, bool)> = previewed
            .filter(|(note, _)| note.end_seconds >= left && note.onset_seconds <= right)
            .collect();
        let (field, lane) = (ui.painter_at(geometry.field), ui.painter_at(geometry.lane));
        let (mut bodies, mut stems, mut lit) = (Mesh::default(), Mesh::default(), 0);
        for (note, is_selected) in &visible {
            let is_playing =
                playing_at.is_some_and(|now| (note.onset_seconds..note.end_seconds).contains(&now));
            lit |= u128::from(is_playing) << note.note;
            let colour = if *is_selected {
                theme::ACCENT
            } else if is_playing {
                theme::TEXT
            } else {
                colour(note.velocity)
            };
            let rect = geometry.rect(note);
            let tip = pos2(rect.left(), geometry.velocity_y(note.velocity));
            stems.add_colored_rect(
                Rect::from_min_max(tip, pos2(tip.x + 1.0, geometry.lane.bottom())),
                colour,
            );
            if visible.len() > MOST_ROUNDED {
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

    /// The loop and the playhead.
    pub(super) fn paint_time(&self, ui: &Ui, geometry: &Geometry, ruler: Rect) {
        let painter = ui.painter_at(ruler.union(geometry.lane));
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
        painter.vline(x, ruler.top()..=geometry.lane.bottom(), Stroke::new(1.0, theme::TEXT));
        let corners = [vec2(-5.0, 0.0), vec2(5.0, 0.0), vec2(0.0, 7.0)]
            .map(|corner| pos2(x, ruler.top()) + corner);
        painter.add(egui::Shape::convex_polygon(corners.into(), theme::TEXT, Stroke::NONE));
    }
}

pub fn pointer_label(
    ui: &Ui,
    field: &Response,
    geometry: &Geometry,
    document: &Document,
    is_dragging: bool,
) {
    let Some(pointer) = field.hover_pos() else { return };
    let name = note_name(geometry.rows.note_at(pointer.y));
    let note = gesture::note_at(document, geometry, pointer).filter(|_| !is_dragging);
    let text = note.map_or(name.clone(), |note| format!("{name} · velocity {}", note.velocity));
    widgets::paint_label(&ui.painter_at(geometry.field), pointer, text);
}
