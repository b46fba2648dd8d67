//! Controls for parameters. A change is one gesture, so that the host can record it as automation.

use egui::{Button, Response, Ui, vec2};
use nice_plug::prelude::{BoolParam, Param, ParamSetter};

use super::widgets;

pub fn set(param: &impl Param, setter: &ParamSetter, normalized: f32) {
    setter.begin_set_parameter(param);
    setter.set_parameter_normalized(param, normalized);
    setter.end_set_parameter(param);
}

pub fn explain(response: Response, param: &impl Param, setter: &ParamSetter, about: &str) {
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
