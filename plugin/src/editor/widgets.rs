//! Small widgets and text helpers that several views use.

use chrono::{DateTime, Local};
use egui::accesskit::Role;
use egui::{
    Align, Align2, Button, Color32, ComboBox, CursorIcon, Layout, Painter, Pos2, Rect, Response,
    RichText, Sense, Shape, Ui, UiBuilder, Vec2, WidgetInfo, pos2, vec2,
};

use super::theme;

pub const TOOLBAR_HEIGHT: f32 = 42.0;
/// A number field fits its longest value, so that the buttons beside it never move.
pub const NUMBER_SIZE: [f32; 2] = [64.0, 24.0];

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

/// Shows a small button with a symbol. `name` is its tooltip, and its name for screen readers.
pub fn symbol_button(ui: &mut Ui, is_enabled: bool, symbol: &str, name: &str) -> Response {
    let padding = std::mem::replace(&mut ui.spacing_mut().button_padding.x, 2.0);
    let button = ui.add_enabled(is_enabled, Button::new(symbol).min_size(vec2(24.0, 24.0)));
    ui.spacing_mut().button_padding.x = padding;
    button.widget_info(|| WidgetInfo::labeled(Role::Button, is_enabled, name));
    button.on_hover_text(name)
}

/// Shows a menu without a label. `name` is its tooltip, and its name for screen readers.
pub fn menu<T>(
    ui: &mut Ui,
    name: &str,
    menu: ComboBox,
    contents: impl FnOnce(&mut Ui) -> Option<T>,
) -> Option<T> {
    let shown = menu.height(360.0).show_ui(ui, contents);
    ui.ctx().accesskit_node_builder(shown.response.id, |node| node.set_label(name));
    shown.response.on_hover_text(name);
    shown.inner.flatten()
}

/// Shows a small button with an arrow that points along `direction`. The font has no arrows.
pub fn arrow_button(ui: &mut Ui, is_enabled: bool, direction: Vec2, name: &str) -> Response {
    let button = symbol_button(ui, is_enabled, "", name);
    let corners = [
        4.0 * direction,
        5.0 * direction.rot90() - 3.0 * direction,
        -5.0 * direction.rot90() - 3.0 * direction,
    ];
    let colour = if is_enabled { theme::TEXT } else { theme::HOVERED };
    let corners = corners.map(|corner| button.rect.center() + corner);
    ui.painter().add(Shape::convex_polygon(corners.into(), colour, egui::Stroke::NONE));
    button
}

/// Draws a star, which is filled if it is on and otherwise outlined.
pub fn paint_star(painter: &Painter, centre: Pos2, radius: f32, is_on: bool) {
    let corner = |index: u8| {
        let angle = std::f32::consts::PI * (f32::from(index) / 5.0 - 0.5);
        centre + Vec2::angled(angle) * radius * if index.is_multiple_of(2) { 1.0 } else { 0.45 }
    };
    let colour = if is_on { theme::ACCENT } else { theme::QUIET.gamma_multiply(0.6) };
    for point in (0..5).filter(|_| is_on) {
        let corners = vec![centre, corner(2 * point + 9), corner(2 * point), corner(2 * point + 1)];
        painter.add(Shape::convex_polygon(corners, colour, egui::Stroke::NONE));
    }
    painter.add(Shape::closed_line((0..10).map(corner).collect(), (1.0, colour)));
}

/// Shows a button that is dragged out of the window, and returns whether a drag has just begun.
pub fn drag_handle(ui: &mut Ui, is_enabled: bool, label: String, about: &str) -> bool {
    let handle = ui.add_enabled(is_enabled, Button::new(label).sense(Sense::drag()));
    if handle.dragged() {
        ui.ctx().set_cursor_icon(CursorIcon::Copy);
    }
    handle.on_hover_cursor(CursorIcon::Grab).on_hover_text(about).drag_started()
}

/// Shows a list's row with two lines of text. `size` has the text's indent and the row's height.
pub fn list_row(ui: &mut Ui, size: Vec2, [title, details]: [&str; 2], is_chosen: bool) -> Response {
    let (rect, row) = ui.allocate_exact_size(vec2(ui.available_width(), size.y), Sense::click());
    row.widget_info(|| WidgetInfo::labeled(Role::ListItem, true, format!("{title}, {details}")));
    if is_chosen || row.hovered() {
        let fill = if is_chosen { ui.visuals().selection.bg_fill } else { theme::RAISED };
        ui.painter().rect_filled(rect.shrink(1.0), 5, fill);
    }
    for (text, font_size, colour, y) in
        [(title, 13.0, theme::TEXT, -16.0), (details, 11.0, theme::QUIET, 1.0)]
    {
        let mut job = egui::text::LayoutJob::simple_singleline(
            overhear_support::printable(text),
            theme::font(font_size),
            colour,
        );
        job.wrap = egui::text::TextWrapping::truncate_at_width(rect.width() - size.x - 2.0);
        ui.painter().galley(
            rect.left_center() + vec2(size.x, y),
            ui.painter().layout_job(job),
            colour,
        );
    }
    row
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

/// Formats a time in seconds since 1970, in the local zone.
pub fn date(seconds: i64, format: &str) -> String {
    // The time is clamped, since a date near the end of the calendar has no local time.
    let date = DateTime::from_timestamp(seconds.clamp(0, 1 << 36), 0).unwrap_or_default();
    date.with_timezone(&Local).format(format).to_string()
}

/// Formats the time of day, with the day before it unless that is today.
pub fn recent_date(seconds: i64) -> String {
    let is_today = date(seconds, "%F") == date(Local::now().timestamp(), "%F");
    date(seconds, if is_today { "%H:%M" } else { "%-d %b %H:%M" })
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
