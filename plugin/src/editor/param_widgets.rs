//! Controls for parameters. A change is one gesture, so that the host can record it as automation.

use egui::{Align2, Button, CursorIcon, Key, Rect, Response, Sense, Ui, WidgetInfo, pos2, vec2};
use nice_plug::prelude::{BoolParam, Param, ParamSetter};

use super::{theme, widgets};

pub fn set(param: &impl Param, setter: &ParamSetter, normalized: f32) {
    setter.begin_set_parameter(param);
    setter.set_parameter_normalized(param, normalized);
    setter.end_set_parameter(param);
}

fn explain(response: Response, param: &impl Param, setter: &ParamSetter, about: &str) {
    if response.double_clicked() {
        set(param, setter, param.default_normalized_value());
    }
    response.on_hover_ui(|ui| {
        ui.label(about);
        let default = param.normalized_value_to_string(param.default_normalized_value(), true);
        ui.label(widgets::quiet(format!("Double-click for the default: {default}")).small());
    });
}

pub fn toggle(ui: &mut Ui, param: &BoolParam, setter: &ParamSetter, about: &str) {
    let response = ui.add(Button::new(param.name()).selected(param.value()));
    if response.clicked() && !response.double_clicked() {
        set(param, setter, (!param.value()).into());
    }
    explain(response, param, setter, about);
}

pub fn choice(ui: &mut Ui, param: &impl Param, setter: &ParamSetter, about: &str) {
    let steps = param.step_count().unwrap_or(1);
    let width = (ui.available_width() - 4.0 * steps as f32) / (steps + 1) as f32;
    ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 4.0;
        for normalized in (0..=steps).map(|step| step as f32 / steps as f32) {
            let is_chosen = (param.modulated_normalized_value() - normalized).abs() < 0.01;
            let button = Button::new(param.normalized_value_to_string(normalized, false))
                .selected(is_chosen);
            let response = ui.add_sized(vec2(width, 26.0), button);
            if response.clicked() && !response.double_clicked() {
                set(param, setter, normalized);
            }
            explain(response, param, setter, about);
        }
    });
}

pub fn slider(ui: &mut Ui, param: &impl Param, setter: &ParamSetter, about: &str) {
    let (rect, response) =
        ui.allocate_exact_size(vec2(ui.available_width(), 34.0), Sense::click_and_drag());
    let normalized = param.modulated_normalized_value();
    // The drag keeps its own position: a stepped parameter would round every small move away.
    if response.drag_started() {
        setter.begin_set_parameter(param);
        ui.data_mut(|data| data.insert_temp(response.id, normalized));
    }
    if response.dragged() && response.drag_delta().x != 0.0 {
        let fineness = if ui.input(|input| input.modifiers.shift) { 0.1 } else { 1.0 };
        let from = ui.data(|data| data.get_temp(response.id)).unwrap_or(normalized);
        let to = (from + fineness * response.drag_delta().x / rect.width()).clamp(0.0, 1.0);
        ui.data_mut(|data| data.insert_temp(response.id, to));
        setter.set_parameter_normalized(param, to);
    }
    if response.drag_stopped() {
        setter.end_set_parameter(param);
    }
    if response.has_focus() {
        let presses = ui.input(|input| {
            input.num_presses(Key::ArrowRight) as f32 - input.num_presses(Key::ArrowLeft) as f32
        });
        if presses != 0.0 {
            set(
                param,
                setter,
                (normalized + presses / param.step_count().unwrap_or(100) as f32).clamp(0.0, 1.0),
            );
        }
    }
    response.widget_info(|| WidgetInfo::slider(true, normalized.into(), param.name()));

    let (painter, is_active) =
        (ui.painter(), response.hovered() || response.dragged() || response.has_focus());
    painter.text(
        rect.left_top(),
        Align2::LEFT_TOP,
        param.name(),
        theme::font(13.0),
        if is_active { theme::TEXT } else { theme::QUIET },
    );
    painter.text(
        rect.right_top(),
        Align2::RIGHT_TOP,
        param.normalized_value_to_string(normalized, true),
        theme::font(13.0),
        theme::TEXT,
    );
    let track =
        Rect::from_center_size(pos2(rect.center().x, rect.top() + 23.5), vec2(rect.width(), 3.0));
    let along = |normalized: f32| {
        pos2(egui::lerp(track.x_range().shrink(5.0), normalized), track.center().y)
    };
    painter.rect_filled(track, 2, theme::RAISED);
    // Lit from the default, so that what was changed shows at a glance.
    let changed = Rect::from_two_pos(along(param.default_normalized_value()), along(normalized));
    painter.rect_filled(changed.expand2(vec2(0.0, 1.5)), 2, theme::ACCENT);
    painter.circle_filled(
        along(normalized),
        if is_active { 5.5 } else { 4.5 },
        if is_active { theme::TEXT } else { theme::ACCENT },
    );
    explain(response.on_hover_cursor(CursorIcon::ResizeHorizontal), param, setter, about);
}
