//! The velocity curve's graph, its sliders and the button that learns it.

use egui::{Button, Sense, Shape, Stroke, Ui, pos2, vec2};
use nice_plug::prelude::{IntParam, Param, ParamSetter};
use overhear_engine::velocity_with_gain;

use super::slider::slider;
use super::{param_widgets, theme};
use crate::params::Parameters;

/// Learning sets these ends, unless the user has chosen others. A weighted keyboard sends about this
/// range, while the softest playing at velocity 1 would be inaudible on most synths.
const USUAL_SENT: (f32, f32) = (20.0, 110.0);
/// Playing that spans fewer velocity steps than this has too little contrast to be stretched.
const NARROWEST_RANGE: f32 = 15.0;

/// `played_range` is that of the last notes, without the gain.
pub fn show(
    ui: &mut Ui,
    parameters: &Parameters,
    setter: &ParamSetter,
    played_range: Option<(f32, f32)>,
) {
    let (curve, shape) = (&parameters.curve, parameters.zones().velocity);
    let (rect, response) = ui.allocate_exact_size(vec2(ui.available_width(), 64.0), Sense::hover());
    response.on_hover_text(
        "The velocity that is sent, upwards, for playing from soft on the left to loud",
    );
    ui.painter().rect_filled(rect, 5, theme::STAGE);
    let inside = rect.shrink(5.0);
    let point = |played: u8| {
        let [x, y] =
            [played, shape.after_gain(played.into())].map(|velocity| f32::from(velocity) / 127.0);
        pos2(inside.left() + x * inside.width(), inside.bottom() - y * inside.height())
    };
    ui.painter().add(Shape::line(
        (1..=127).step_by(3).map(point).collect(),
        Stroke::new(1.5, theme::ACCENT),
    ));

    let gained = |velocity| velocity_with_gain(velocity, shape.gain_db);
    let range = played_range.map(|(soft, loud)| (gained(soft), gained(loud)));
    let range = range.filter(|(soft, loud)| loud - soft >= NARROWEST_RANGE);
    let button = Button::new("Learn from my playing").min_size(vec2(ui.available_width(), 0.0));
    let button = (ui.add_enabled(range.is_some(), button))
        .on_hover_text(
            "Spreads what was just played over the range from the lowest velocity to the highest",
        )
        .on_disabled_hover_text("First play a few bars, from your softest to your loudest");
    if let Some((soft, loud)) = range.filter(|_| button.clicked()) {
        let set = |param: &IntParam, value: f32| {
            param_widgets::set(param, setter, param.preview_normalized(value.round() as i32))
        };
        set(&curve.softest_playing, soft);
        set(&curve.loudest_playing, loud);
        for (param, usual) in [(&curve.lowest, USUAL_SENT.0), (&curve.highest, USUAL_SENT.1)] {
            if param.value() == param.default_plain_value() {
                set(param, usual);
            }
        }
    }
    slider(ui, &curve.lowest, setter, "The velocity that your softest playing sends.");
    slider(ui, &curve.highest, setter, "The velocity that your loudest playing sends.");
    slider(ui, &curve.bend, setter, "Raises or lowers the velocities between those two.");
    slider(
        ui,
        &curve.softest_playing,
        setter,
        "The velocity that your softest playing has before the curve.",
    );
    slider(
        ui,
        &curve.loudest_playing,
        setter,
        "The velocity that your loudest playing has before the curve.",
    );
}
