//! Warns when Tuning or Velocity gain does not suit the piano, and offers a button to correct it.

use egui::{RichText, Ui};
use nice_plug::prelude::{FloatParam, Param, ParamSetter};

use super::{param_widgets, theme};
use crate::params::Parameters;
use crate::take::Measures;

/// The smallest gain error that is reported. Soft or loud playing alone seldom causes so much.
const WRONG_GAIN_DB: f32 = 20.0;

/// Shows the buttons, and returns the text that goes with them.
pub fn show(
    ui: &mut Ui,
    measures: Measures,
    parameters: &Parameters,
    setter: &ParamSetter,
) -> Option<RichText> {
    let mut offer = |param: &FloatParam, value: f32| {
        let normalized = param.preview_normalized(value);
        let label = format!(
            "Set {} to {}",
            param.name(),
            param.normalized_value_to_string(normalized, true)
        );
        let is_in_range = (param.preview_plain(0.0)..=param.preview_plain(1.0)).contains(&value);
        if is_in_range && ui.small_button(label).clicked() {
            param_widgets::set(param, setter, normalized);
        }
    };
    let text = if let Some(mistuning) = measures.mistuning {
        offer(&parameters.tuning, mistuning.flat_hz);
        offer(&parameters.tuning, mistuning.sharp_hz);
        format!("Notes may be wrong: {mistuning}.")
    } else {
        let gain = &parameters.velocity_gain;
        let is_wrong = |db: &f32| {
            (db - gain.value()).abs() >= WRONG_GAIN_DB && parameters.velocity.value() == 0
        };
        let suggested_db = measures.suggested_velocity_gain_db.filter(is_wrong)?;
        offer(gain, suggested_db);
        let (level, velocities) =
            if suggested_db > gain.value() { ("quiet", "low") } else { ("loud", "high") };
        format!(
            "The piano is very {level} for this Velocity gain, so every velocity is {velocities}."
        )
    };
    Some(RichText::new(text).color(theme::ACCENT))
}
