//! Constructors for the kinds of parameter that several controls share.

use std::sync::Arc;

use nice_plug::prelude::*;
use overhear_engine::{note_name, parse_note};

pub fn key(name: &str, default: u8) -> IntParam {
    IntParam::new(name, default.into(), IntRange::Linear { min: 21, max: 108 })
        .with_value_to_string(Arc::new(|note| note_name(note as u8)))
        .with_string_to_value(Arc::new(|text| parse_note(text).map(i32::from)))
}

pub fn count(name: &str, default: i32, min: i32, max: i32) -> IntParam {
    IntParam::new(name, default, IntRange::Linear { min, max })
}

pub fn amount(
    name: &str,
    default: f32,
    range: FloatRange,
    digits: usize,
    unit: &'static str,
) -> FloatParam {
    FloatParam::new(name, default, range)
        .with_unit(unit)
        .with_value_to_string(formatters::v2s_f32_rounded(digits))
}

pub fn percentage(name: &str, default: f32, max: f32) -> FloatParam {
    FloatParam::new(name, default, FloatRange::Linear { min: 0.0, max })
        .with_unit(" %")
        .with_value_to_string(formatters::v2s_f32_percentage(0))
        .with_string_to_value(formatters::s2v_f32_percentage())
}
