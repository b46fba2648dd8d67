//! The parameters and the chosen model and profile, which the user sets and the host saves.
//!
//! In: the host's automation and saved states. Out: the engine's `Settings` and the audio thread's
//! `Controls`. The IDs are stored in users' projects, so they never change.

pub mod chosen_files;
pub mod hostless;
mod instruments;

use std::sync::Arc;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use overhear_engine::{Ensemble, Pedal, Settings, Timing, note_name, parse_note};

use crate::take::stored::StoredLibrary;
use chosen_files::ChosenFiles;
use instruments::{INSTRUMENT_SLOTS, InstrumentSlot};

#[derive(Enum, Clone, Copy, PartialEq)]
pub enum TimingChoice {
    #[id = "live"]
    Live,
    #[id = "aligned"]
    Aligned,
}

#[derive(Enum, Clone, Copy, PartialEq)]
pub enum InputChoice {
    #[id = "mix"]
    Mix,
    #[id = "left"]
    Left,
    #[id = "right"]
    Right,
}

#[derive(Enum, Clone, Copy, PartialEq)]
pub enum SourceChoice {
    #[id = "piano"]
    Piano,
    #[id = "ensemble"]
    Ensemble,
}

#[derive(Enum, Clone, Copy, PartialEq)]
pub enum PedalChoice {
    #[id = "notes"]
    Notes,
    #[id = "controller"]
    Controller,
}

/// The parameters, as read at the start of a block.
#[derive(Clone, Copy)]
pub struct Controls {
    pub settings: Settings,
    pub mute: bool,
    pub panic: bool,
    pub bypass: bool,
}

#[derive(Params)]
pub struct Parameters {
    #[id = "timing"]
    pub timing: EnumParam<TimingChoice>,
    #[id = "sensitivity"]
    pub sensitivity: FloatParam,
    #[id = "lowest_note"]
    pub lowest_note: IntParam,
    #[id = "highest_note"]
    pub highest_note: IntParam,
    #[id = "transpose"]
    pub transpose: IntParam,
    #[id = "channel"]
    pub channel: IntParam,
    /// The fixed velocity, or 0 to use the played velocity.
    #[id = "velocity"]
    pub velocity: IntParam,
    #[id = "velocity_gain"]
    pub velocity_gain: FloatParam,
    #[id = "shortest_note"]
    pub shortest_note: FloatParam,
    #[id = "tuning"]
    pub tuning: FloatParam,
    #[id = "input_channel"]
    pub input_channel: EnumParam<InputChoice>,
    #[id = "prior_weight"]
    pub prior_weight: FloatParam,
    #[id = "beam_width"]
    pub beam_width: IntParam,
    #[id = "mute"]
    pub mute: BoolParam,
    /// Triggers only when it is switched on, so that a project saved with it on is not silent.
    #[id = "panic"]
    pub panic: BoolParam,
    #[id = "bypass"]
    pub bypass: BoolParam,
    #[id = "source"]
    pub source: EnumParam<SourceChoice>,
    #[nested(array)]
    pub instruments: [InstrumentSlot; INSTRUMENT_SLOTS],
    /// Declared last, since some hosts store automation by parameter index.
    #[id = "pedal"]
    pub pedal: EnumParam<PedalChoice>,

    #[persist = "take"]
    pub library: StoredLibrary,
    #[persist = "files"]
    pub chosen_files: ChosenFiles,
}

fn key(name: &str, default: u8) -> IntParam {
    IntParam::new(name, default.into(), IntRange::Linear { min: 21, max: 108 })
        .with_value_to_string(Arc::new(|note| note_name(note as u8)))
        .with_string_to_value(Arc::new(|text| parse_note(text).map(i32::from)))
}

fn count(name: &str, default: i32, min: i32, max: i32) -> IntParam {
    IntParam::new(name, default, IntRange::Linear { min, max })
}

fn amount(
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

fn percentage(name: &str, default: f32, max: f32) -> FloatParam {
    FloatParam::new(name, default, FloatRange::Linear { min: 0.0, max })
        .with_unit(" %")
        .with_value_to_string(formatters::v2s_f32_percentage(0))
        .with_string_to_value(formatters::s2v_f32_percentage())
}

impl Parameters {
    pub fn new(muted: bool) -> Self {
        let defaults = Settings::default();
        let played = |text: &str| text.trim().eq_ignore_ascii_case("played").then_some(0);
        let lengths = FloatRange::Skewed { min: 0.0, max: 1000.0, factor: 0.5 };
        Self {
            timing: EnumParam::new("Timing", TimingChoice::Live),
            sensitivity: percentage("Sensitivity", defaults.sensitivity, 1.0),
            lowest_note: key("Lowest note", defaults.lowest_note),
            highest_note: key("Highest note", defaults.highest_note),
            transpose: count("Transpose", 0, -48, 48).with_unit(" st"),
            channel: count("MIDI channel", 1, 1, 16),
            velocity: count("Velocity", 0, 0, 127)
                .with_value_to_string(Arc::new(|fixed| {
                    if fixed == 0 { "Played".into() } else { fixed.to_string() }
                }))
                .with_string_to_value(Arc::new(move |text| {
                    played(text).or(text.trim().parse().ok())
                })),
            velocity_gain: amount(
                "Velocity gain",
                0.0,
                FloatRange::Linear { min: -36.0, max: 36.0 },
                1,
                " dB",
            ),
            shortest_note: amount("Shortest note", defaults.shortest_note_ms, lengths, 0, " ms")
                .with_step_size(1.0),
            tuning: amount(
                "Tuning",
                defaults.tuning_hz,
                FloatRange::Linear { min: 400.0, max: 480.0 },
                1,
                " Hz",
            ),
            input_channel: EnumParam::new("Input channel", InputChoice::Mix),
            prior_weight: percentage("Prior weight", defaults.prior_weight, 1.5),
            beam_width: count("Beam width", defaults.beam_width as i32, 1, 32),
            mute: BoolParam::new("Mute audio", muted),
            panic: BoolParam::new("Panic", false),
            bypass: BoolParam::new("Bypass", false).make_bypass(),
            source: EnumParam::new("Source", SourceChoice::Piano),
            instruments: std::array::from_fn(InstrumentSlot::new),
            pedal: EnumParam::new("Pedal", PedalChoice::Notes),
            library: StoredLibrary::default(),
            chosen_files: ChosenFiles::default(),
        }
    }

    /// Any thread.
    pub fn settings(&self) -> Settings {
        let (one_end, other_end) =
            (self.lowest_note.value() as u8, self.highest_note.value() as u8);
        let mut settings = Settings::default();
        settings.timing = match self.timing.value() {
            TimingChoice::Live => Timing::Live,
            TimingChoice::Aligned => Timing::Aligned,
        };
        settings.pedal = match self.pedal.value() {
            PedalChoice::Notes => Pedal::Notes,
            PedalChoice::Controller => Pedal::Controller,
        };
        settings.sensitivity = self.sensitivity.value();
        (settings.lowest_note, settings.highest_note) =
            (one_end.min(other_end), one_end.max(other_end));
        settings.transpose = self.transpose.value() as i8;
        settings.channel = self.channel.value() as u8;
        settings.fixed_velocity = Some(self.velocity.value() as u8).filter(|fixed| *fixed > 0);
        settings.velocity_gain_db = self.velocity_gain.value();
        settings.shortest_note_ms = self.shortest_note.value();
        settings.tuning_hz = self.tuning.value();
        settings.input_channel = match self.input_channel.value() {
            InputChoice::Mix => None,
            InputChoice::Left => Some(0),
            InputChoice::Right => Some(1),
        };
        settings.prior_weight = self.prior_weight.value();
        settings.beam_width = self.beam_width.value() as usize;
        if self.source.value() == SourceChoice::Ensemble {
            settings.ensemble =
                Ensemble::new(self.instruments.iter().filter_map(InstrumentSlot::chosen));
        }
        settings
    }

    /// Any thread.
    pub fn controls(&self) -> Controls {
        Controls {
            settings: self.settings(),
            mute: self.mute.value(),
            panic: self.panic.value(),
            bypass: self.bypass.value(),
        }
    }

    /// Gives an older state the values that its version implied, overriding any set before the load.
    pub fn fill_in_newer_values(state: &mut PluginState) {
        state.params.entry("pedal".into()).or_insert(ParamValue::String("notes".into()));
        state.params.entry("source".into()).or_insert(ParamValue::String("piano".into()));
        state.fields.entry("files".into()).or_insert("null".into());
    }

    /// Drops the values in a saved state that are out of range, which the wrappers would accept.
    pub fn drop_impossible_values(state: &mut PluginState) {
        let all = Self::new(false);
        let floats = [
            ("sensitivity", &all.sensitivity),
            ("velocity_gain", &all.velocity_gain),
            ("shortest_note", &all.shortest_note),
            ("tuning", &all.tuning),
            ("prior_weight", &all.prior_weight),
        ];
        let integers = [
            ("lowest_note", &all.lowest_note),
            ("highest_note", &all.highest_note),
            ("transpose", &all.transpose),
            ("channel", &all.channel),
            ("velocity", &all.velocity),
            ("beam_width", &all.beam_width),
        ];
        fn allows<P: Param<Plain: PartialOrd>>(
            known: &[(&str, &P)],
            id: &str,
            value: P::Plain,
        ) -> bool {
            known.iter().any(|(name, param)| {
                *name == id
                    && (param.preview_plain(0.0)..=param.preview_plain(1.0)).contains(&value)
            })
        }
        state.params.retain(|id, value| match *value {
            ParamValue::F32(value) => allows(&floats, id, value),
            ParamValue::I32(value) => allows(&integers, id, value),
            ParamValue::Bool(_) | ParamValue::String(_) => true,
        });
    }
}
