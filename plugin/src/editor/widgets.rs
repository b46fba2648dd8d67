//! Small widgets and text helpers that several views use.

use egui::accesskit::Role;
use egui::{
    Align, Align2, Button, Color32, Layout, Painter, Pos2, Rect, Response, RichText, Sense, Shape,
    Ui, UiBuilder, WidgetInfo, pos2, vec2,
};

use super::theme;

pub const TOOLBAR_HEIGHT: f32 = 42.0;

pub fn quiet(text: impl Into<String>) -> RichText {
    RichText::new(text).color(theme::QUIET)
}

pub fn primary(text: &str) -> Button<'static> {
    Button::new(RichText::new(text).color(theme::STAGE)).fill(theme::ACCENT)
}

pub fn toolbar(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let (rect, _) =
        ui.allocate_exact_size(vec2(ui.available_width(), TOOLBAR_HEIGHT), Sense::hover());
    contents(&mut row(ui, rect));
}

pub fn row(ui: &mut Ui, rect: Rect) -> Ui {
    let builder = UiBuilder::new().max_rect(rect.shrink2(vec2(16.0, 0.0)));
    ui.new_child(builder.layout(Layout::left_to_right(Align::Center)))
}

pub fn right_aligned(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    ui.with_layout(Layout::right_to_left(Align::Center), contents);
}

pub fn play_button(ui: &mut Ui, is_playing: bool) -> Response {
    let (rect, response) = ui.allocate_exact_size(vec2(36.0, 26.0), Sense::click());
    let name = if is_playing { "Pause" } else { "Play" };
    response.widget_info(|| WidgetInfo::labeled(Role::Button, ui.is_enabled(), name));
    let (painter, centre) = (ui.painter(), rect.center());
    painter.rect_filled(rect, 5, if response.hovered() { theme::TEXT } else { theme::ACCENT });
    if is_playing {
        for side in [-3.5, 3.5] {
            painter.rect_filled(
                Rect::from_center_size(centre + vec2(side, 0.0), vec2(4.0, 12.0)),
                1,
                theme::STAGE,
            );
        }
    } else {
        let corners =
            [vec2(-4.0, -6.5), vec2(7.0, 0.0), vec2(-4.0, 6.5)].map(|corner| centre + corner);
        painter.add(Shape::convex_polygon(corners.into(), theme::STAGE, egui::Stroke::NONE));
    }
    response.on_hover_text(format!("{name} (Space)"))
}

pub fn notice(ui: &mut Ui, over: Rect, colour: Color32, title: &str, advice: &str) {
    let place = Align2::CENTER_CENTER.align_size_within_rect(vec2(430.0, 120.0), over);
    theme::card().show(&mut ui.new_child(UiBuilder::new().max_rect(place)), |ui| {
        ui.vertical_centered(|ui| {
            ui.heading(RichText::new(title).color(colour));
            ui.label(quiet(advice));
        });
    });
}

pub fn notes(count: usize) -> String {
    overhear_support::counted(count, "note")
}

/// Draws a label beside the pointer, without a tooltip's delay.
pub fn paint_label(painter: &Painter, pointer: Pos2, text: String) {
    let galley = painter.layout_no_wrap(text, theme::font(12.0), theme::TEXT);
    let room = painter.clip_rect().shrink(8.0);
    let corner = pos2(
        (pointer.x + 14.0).min(room.right() - galley.size().x),
        (pointer.y - 26.0).max(room.top()),
    );
    painter.rect_filled(
        Rect::from_min_size(corner, galley.size()).expand2(vec2(6.0, 3.0)),
        4,
        theme::RAISED,
    );
    painter.galley(corner, galley, theme::TEXT);
}
