//! A parameter's slider. It is dragged, stepped with the arrow keys, or given a typed value.

use egui::text::{CCursor, CCursorRange};
use egui::{
    Align2, CursorIcon, EventFilter, Id, Key, Modifiers, Rect, Response, Sense, TextEdit, Ui,
    UiBuilder, WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{Param, ParamSetter};

use super::param_widgets::{explain, set};
use super::theme;

/// The size of the value field at the slider's top right.
const VALUE_SIZE: egui::Vec2 = vec2(72.0, 17.0);

#[derive(Clone)]
struct Typed(String);

pub fn slider(ui: &mut Ui, param: &impl Param, setter: &ParamSetter, about: &str) {
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), 34.0), Sense::click_and_drag());
    let value_rect = Align2::RIGHT_TOP.align_size_within_rect(VALUE_SIZE, rect);
    let is_on_value = response.hover_pos().is_some_and(|pointer| value_rect.contains(pointer));
    let takes_enter = response.has_focus()
        && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Enter));
    let starts_typing = takes_enter || is_on_value && response.clicked();
    if response.clicked() || response.drag_started() {
        response.request_focus();
    }
    drag(ui, &response, param, setter);
    if response.has_focus() {
        step(ui, response.id, param, setter);
    }
    let normalized = param.modulated_normalized_value();
    response.widget_info(|| WidgetInfo::slider(true, normalized.into(), param.name()));

    let is_active = response.hovered() || response.dragged() || response.has_focus();
    paint(ui, rect, param, is_active);
    if !type_value(ui, response.id, value_rect, param, setter) {
        let value = param.normalized_value_to_string(normalized, true);
        ui.painter().text(
            rect.right_top(),
            Align2::RIGHT_TOP,
            value,
            theme::font(13.0),
            theme::TEXT,
        );
    }
    // The field opens in the next frame, or it would treat this click as one outside it.
    if starts_typing {
        start_typing(ui, response.id, param);
    }
    let cursor = if is_on_value { CursorIcon::Text } else { CursorIcon::ResizeHorizontal };
    explain(response.on_hover_cursor(cursor), param, setter, about);
}

/// Handles a drag. Stores the unrounded position, or a stepped parameter would lose small moves.
fn drag(ui: &Ui, response: &Response, param: &impl Param, setter: &ParamSetter) {
    let normalized = param.modulated_normalized_value();
    if response.drag_started() {
        setter.begin_set_parameter(param);
        ui.data_mut(|data| data.insert_temp(response.id, normalized));
    }
    if response.dragged() && response.drag_delta().x != 0.0 {
        let fineness = if ui.input(|input| input.modifiers.shift) { 0.1 } else { 1.0 };
        let from = ui.data(|data| data.get_temp(response.id)).unwrap_or(normalized);
        let to = from + fineness * response.drag_delta().x / response.rect.width();
        ui.data_mut(|data| data.insert_temp(response.id, to.clamp(0.0, 1.0)));
        setter.set_parameter_normalized(param, to.clamp(0.0, 1.0));
    }
    if response.drag_stopped() {
        setter.end_set_parameter(param);
    }
}

fn step(ui: &Ui, id: Id, param: &impl Param, setter: &ParamSetter) {
    // Lock the arrow keys, or egui would use them to move the focus to the next widget.
    let arrows =
        EventFilter { horizontal_arrows: true, vertical_arrows: true, ..Default::default() };
    ui.memory_mut(|memory| memory.set_focus_lock_filter(id, arrows));
    let (presses, is_fine) = ui.input_mut(|input| {
        let mut count = |key| input.count_and_consume_key(Modifiers::NONE, key) as i32;
        let up = count(Key::ArrowRight) + count(Key::ArrowUp);
        (up - count(Key::ArrowLeft) - count(Key::ArrowDown), input.modifiers.shift)
    });
    if presses != 0 {
        let next = |from, _| match presses > 0 {
            true => param.next_normalized_step(from, is_fine),
            false => param.previous_normalized_step(from, is_fine),
        };
        set(param, setter, (0..presses.abs()).fold(param.unmodulated_normalized_value(), next));
    }
}

/// Opens the text field with the value selected, so that typing replaces it.
fn start_typing(ui: &Ui, id: Id, param: &impl Param) {
    let text = param.normalized_value_to_string(param.modulated_normalized_value(), false);
    let (field, end) = (id.with("typed"), CCursor::new(text.chars().count()));
    let mut state = TextEdit::load_state(ui.ctx(), field).unwrap_or_default();
    state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), end)));
    state.store(ui.ctx(), field);
    ui.data_mut(|data| data.insert_temp(id, Typed(text)));
    ui.memory_mut(|memory| memory.request_focus(field));
    ui.ctx().request_repaint();
}

/// Shows the text field if it is open, and returns whether it is. Invalid text is red. Enter or a
/// click elsewhere applies the value, and Escape discards it.
fn type_value(ui: &mut Ui, id: Id, rect: Rect, param: &impl Param, setter: &ParamSetter) -> bool {
    let Some(Typed(mut text)) = ui.data(|data| data.get_temp(id)) else { return false };
    let parse = |text: &str| {
        let number = text.trim().replace(',', ".").replace('−', "-");
        param.string_to_normalized_value(&number).filter(|normalized| normalized.is_finite())
    };
    let colour = if parse(&text).is_some() { theme::TEXT } else { theme::BAD };
    let edit = TextEdit::singleline(&mut text).id(id.with("typed")).text_color(colour);
    let edit = edit.align(Align2::RIGHT_CENTER).margin(vec2(4.0, 0.0));
    let field = ui.new_child(UiBuilder::new().max_rect(rect.translate(vec2(0.0, -4.0)))).add(edit);
    if field.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, Typed(text)));
        return true;
    }
    ui.data_mut(|data| data.remove::<Typed>(id));
    let is_cancelled = ui.input(|input| input.key_pressed(Key::Escape));
    if let Some(normalized) = parse(&text).filter(|_| !is_cancelled) {
        set(param, setter, normalized);
    }
    true
}

fn paint(ui: &Ui, rect: Rect, param: &impl Param, is_active: bool) {
    let (painter, normalized) = (ui.painter(), param.modulated_normalized_value());
    let colour = if is_active { theme::TEXT } else { theme::QUIET };
    painter.text(rect.left_top(), Align2::LEFT_TOP, param.name(), theme::font(13.0), colour);
    let track =
        Rect::from_center_size(pos2(rect.center().x, rect.top() + 23.5), vec2(rect.width(), 3.0));
    let along = |normalized: f32| {
        pos2(egui::lerp(track.x_range().shrink(5.0), normalized), track.center().y)
    };
    painter.rect_filled(track, 2, theme::RAISED);
    // The highlight runs from the default to the value, so that changes stand out.
    let changed = Rect::from_two_pos(along(param.default_normalized_value()), along(normalized));
    painter.rect_filled(changed.expand2(vec2(0.0, 1.5)), 2, theme::ACCENT);
    let (radius, colour) = if is_active { (5.5, theme::TEXT) } else { (4.5, theme::ACCENT) };
    painter.circle_filled(along(normalized), radius, colour);
}
