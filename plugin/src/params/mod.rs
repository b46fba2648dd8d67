//! The parameters and the chosen model and profile, which the user sets and the host saves.
//!
//! In: the host's automation and saved states. Out: the engine's `Settings`, the `Zones`, and the
//! audio thread's `Controls`. The IDs are stored in users' projects, so they never change.

pub mod chosen_files;
pub mod hostless;
mod instruments;
mod kinds;
mod zones;

use std::sync::Arc;

use nice_plug::plugin::ParamValue;
use nice_plug::prelude::*;
use overhear_engine::{Ensemble, Pedal, Settings, Timing};

use crate::take::recorder;
use crate::take::stored::StoredLibrary;
use crate::zones::{VelocityCurve, Zones};
use chosen_files::ChosenFiles;
use instruments::{INSTRUMENT_SLOTS, InstrumentSlot};
use kinds::{amount, count, key, percentage};
pub use zones::ZoneParameters;
use zones::{CurveParameters, SecondZone, ordered};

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
#[derive(Clone, Copy, PartialEq)]
pub struct Controls {
    pub settings: Settings,
    pub zones: Zones,
    pub recording: recorder::Options,
    pub mute: bool,
    pub panic: bool,
    pub bypass: bool,
}

/// New parameters go last, since some hosts store automation by parameter index.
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
    #[id = "pedal"]
    pub pedal: EnumParam<PedalChoice>,
    #[nested]
    pub second_zone: SecondZone,
    #[nested]
    pub curve: CurveParameters,
    #[id = "hold"]
    pub hold: BoolParam,
    #[id = "keep_sound"]
    pub keep_sound: BoolParam,

    #[persist = "take"]
    pub library: StoredLibrary,
    #[persist = "files"]
    pub chosen_files: ChosenFiles,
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
            second_zone: SecondZone::default(),
            curve: CurveParameters::default(),
            hold: BoolParam::new("Hold", false),
            keep_sound: BoolParam::new("Keep the sound", true),
            library: StoredLibrary::default(),
            chosen_files: ChosenFiles::default(),
        }
    }

    /// Any thread. The engine reports every key as it was played, and `zones` has the rest.
    pub fn settings(&self) -> Settings {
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

    pub fn first_zone(&self) -> ZoneParameters<'_> {
        let Self { lowest_note, highest_note, transpose, channel, .. } = self;
        ZoneParameters { lowest_note, highest_note, transpose, channel }
    }

    /// Any thread. An ensemble has no second zone, since its instruments take the other channels.
    pub fn zones(&self) -> Zones {
        let (curve, is_ensemble) = (&self.curve, self.settings().ensemble.is_some());
        let range = |one_end, other_end| {
            let (low, high) = ordered(one_end, other_end);
            (f32::from(low), f32::from(high))
        };
        let has_second = self.second_zone.is_on.value() && !is_ensemble;
        Zones {
            first: self.first_zone().zone(),
            second: has_second.then(|| self.second_zone.parameters().zone()),
            velocity: VelocityCurve {
                gain_db: self.velocity_gain.value(),
                played: range(&curve.softest_playing, &curve.loudest_playing),
                sent: range(&curve.lowest, &curve.highest),
                bend: curve.bend.value() as f32 / 100.0,
                fixed: Some(self.velocity.value() as u8).filter(|fixed| *fixed > 0),
            },
            is_ensemble,
        }
    }

    /// Any thread.
    pub fn controls(&self) -> Controls {
        let settings = self.settings();
        Controls {
            settings,
            zones: self.zones(),
            recording: recorder::Options {
                is_held: self.hold.value(),
                keeps_sound: self.keep_sound.value(),
                input_channel: settings.input_channel,
                velocity_gain_db: settings.velocity_gain_db,
            },
            mute: self.mute.value(),
            panic: self.panic.value(),
            bypass: self.bypass.value(),
        }
    }

    /// Returns the integer parameters that the first releases lack, with their IDs.
    fn newer_integers(&self) -> [(&'static str, &IntParam); 9] {
        let (zone, curve) = (&self.second_zone, &self.curve);
        [
            ("zone_2_lowest_note", &zone.lowest_note),
            ("zone_2_highest_note", &zone.highest_note),
            ("zone_2_transpose", &zone.transpose),
            ("zone_2_channel", &zone.channel),
            ("lowest_velocity", &curve.lowest),
            ("highest_velocity", &curve.highest),
            ("velocity_bend", &curve.bend),
            ("softest_playing", &curve.softest_playing),
            ("loudest_playing", &curve.loudest_playing),
        ]
    }

    /// Gives an older state the values that its version implied, overriding any set before the load.
    pub fn fill_in_newer_values(state: &mut PluginState) {
        state.params.entry("pedal".into()).or_insert(ParamValue::String("notes".into()));
        state.params.entry("source".into()).or_insert(ParamValue::String("piano".into()));
        let all = Self::new(false);
        for (id, param) in all.newer_integers() {
            state.params.entry(id.into()).or_insert(ParamValue::I32(param.value()));
        }
        let switches = [
            ("zone_2", &all.second_zone.is_on),
            ("hold", &all.hold),
            ("keep_sound", &all.keep_sound),
        ];
        for (id, param) in switches {
            state.params.entry(id.into()).or_insert(ParamValue::Bool(param.value()));
        }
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
        let integers = [&integers[..], &all.newer_integers()].concat();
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
