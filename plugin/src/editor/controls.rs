//! Every parameter. A change is one gesture, so that the host can record it as automation.

use std::sync::atomic::Ordering::Relaxed;

use egui::{
    Align2, Button, CursorIcon, Frame, Key, Panel, Rect, Response, RichText, ScrollArea, Sense, Ui,
    WidgetInfo, pos2, vec2,
};
use nice_plug::prelude::{BoolParam, Param, ParamSetter};

use super::source::Source;
use super::status::Status;
use super::{theme, widgets};
use crate::params::Parameters;
use crate::shared::Shared;

pub fn show(
    ui: &mut Ui,
    parameters: &Parameters,
    shared: &Shared,
    status: &Status,
    source: &mut Source,
    setter: &ParamSetter,
) {
    // Outside the scrolling part, so that Panic is in reach in a small window.
    Panel::bottom("switches")
        .exact_size(40.0)
        .frame(Frame::NONE)
        .show(ui, |ui| switches(ui, parameters, shared, setter));
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        ui.spacing_mut().item_spacing.y = 5.0;
        let p = parameters;
        section(ui, "TIMING");
        choice(ui, &p.timing, setter, "Live sends each note as soon as it is known, for playing. Aligned reports 0.3 s of latency, and the host puts each note exactly on its onset, for recording.");

        section(ui, "LISTEN");
        source.show_button(ui);
        choice(ui, &p.input_channel, setter, "Which channel of a stereo input to listen to.");
        ui.add_space(4.0);
        slider(ui, &p.sensitivity, setter, "More finds softer notes, and more false ones.");
        slider(ui, &p.lowest_note, setter, "Keys below this one are ignored. You can also drag on the keyboard.");
        slider(ui, &p.highest_note, setter, "Keys above this one are ignored. You can also drag on the keyboard.");
        let found = status.tuning_hz.map_or(String::new(), |hz| format!(" It is now at {hz:.0} Hz."));
        slider(ui, &p.tuning, setter, &format!("The piano's A4. Overhear follows the piano within 45 cents of this.{found}"));
        slider(ui, &p.prior_weight, setter, "How much the music so far helps to settle doubtful notes.");
        slider(ui, &p.beam_width, setter, "How many readings Aligned and the take weigh before they settle a note.");

        section(ui, "SEND");
        slider(ui, &p.transpose, setter, "Moves every note, in semitones.");
        slider(ui, &p.channel, setter, "The MIDI channel that notes are sent on.");
        slider(ui, &p.velocity, setter, "As played, or one velocity for every note.");
        slider(ui, &p.velocity_gain, setter, "Raises or lowers played velocities, as if the input were this much louder.");
        slider(ui, &p.shortest_note, setter, "Shorter notes are held for this long.");
    });
}

fn switches(ui: &mut Ui, p: &Parameters, shared: &Shared, setter: &ParamSetter) {
    ui.horizontal_centered(|ui| {
        ui.spacing_mut().button_padding.x = 8.0;
        toggle(
            ui,
            &p.mute,
            setter,
            "Silences the input's sound. Notes and playback still come out.",
        );
        toggle(ui, &p.bypass, setter, "Stops listening, and lets the audio through.");
        widgets::right_aligned(ui, |ui| {
            if ui
                .button(RichText::new(p.panic.name()).color(theme::BAD))
                .on_hover_text("Ends every note that is on.")
                .clicked()
            {
                // The gesture is over before the audio thread could see it.
                shared.panic_requested.store(true, Relaxed);
                set(&p.panic, setter, 1.0);
                set(&p.panic, setter, 0.0);
            }
        });
    });
}

fn section(ui: &mut Ui, title: &str) {
    ui.add_space(11.0);
    ui.label(widgets::quiet(title).size(10.5).extra_letter_spacing(1.4));
}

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

fn toggle(ui: &mut Ui, param: &BoolParam, setter: &ParamSetter, about: &str) {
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

fn slider(ui: &mut Ui, param: &impl Param, setter: &ParamSetter, about: &str) {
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
