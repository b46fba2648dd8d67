//! A note that may have begun, and the evidence for it.

use crate::shared::encoding::Fixed;
use crate::shared::linear::joined;
use crate::shared::strength::Strength;

/// The numbers of the prior's inputs: a candidate's summary, and the three parts of its `Inputs`.
pub const SUMMARY_INPUTS: usize = 8;
pub const OUTPUT_INPUTS: usize = 142;
pub const LAYER_INPUTS: usize = 125;
pub const ECHO_INPUTS: usize = 112;
pub const PRIOR_INPUTS: usize = SUMMARY_INPUTS + OUTPUT_INPUTS + LAYER_INPUTS + ECHO_INPUTS;
/// This many of the first `LAYER_INPUTS` hold the keys, the pedal and the earlier of two readings
/// of the last layer.
pub const EARLY_LAYER_INPUTS: usize = 69;
/// The number of values that `attack::measure` gives.
pub const ATTACK_INPUTS: usize = 636;
/// Live's candidates are under this many frames old. A later note would be too late to play with.
pub const LIVE_AGES: usize = 9;
/// A note with lower log odds than these is marked as doubtful.
const DOUBTFUL_LOG_ODDS: f32 = 1.0;

/// The sound of a note's beginning, as inputs for the note model.
pub type Attack = [Fixed; ATTACK_INPUTS];

/// The prior's detailed evidence. Each number is scaled to about one. The acoustic model's parts are
/// zero for a bare model, whose mistakes the prior has not learnt.
#[derive(Clone, Copy, Debug)]
pub struct Inputs {
    /// The ConvNet's outputs around the onset and for related keys.
    pub outputs: [f32; OUTPUT_INPUTS],
    /// The ConvNet's last layer, keys and pedal.
    pub layer: [f32; LAYER_INPUTS],
    /// How the onset relates to the notes that were sent. They are zero if none were.
    pub echo: [f32; ECHO_INPUTS],
}

impl Default for Inputs {
    fn default() -> Self {
        Self { outputs: [0.0; _], layer: [0.0; _], echo: [0.0; _] }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    /// The key, counted from 0 for A0.
    pub key: usize,
    /// The onset time, in frames. Frame `n` spans `n` to `n + 1`.
    pub onset: f64,
    /// The acoustic model's log odds that the note is real.
    pub log_odds: f32,
    /// The nats that the prior adds to the log odds. The search sets it.
    pub correction: f32,
    /// The note's level, in dBFS.
    pub level_db: f32,
    /// The note's velocity, if the model has that output.
    pub strength: Option<Strength>,
    /// The recent peak loudness, in dBFS.
    pub reference_db: f32,
    /// How far the whole signal lay below the recent peak during the attack.
    pub drop_from_peak_db: f32,
    /// The probability that the key sounded before the onset.
    pub was_sounding: f32,
    /// The probability that the key sounds after the onset.
    pub sounds: f32,
    /// The note's log odds in the frames before those that made it a candidate.
    pub earlier_log_odds: f32,
    /// The frames since the onset. It is `None` in Aligned.
    pub live_age: Option<f32>,
    /// The nats by which Live lowers the threshold for the note's age.
    pub age_bonus: f32,
    /// The share of the recently sent notes that were followed by an onset at the same interval and
    /// delay as this one follows a sent note.
    pub echo_rate: f32,
    /// The index of the ensemble's part that plays the note.
    pub part: usize,
    pub inputs: Inputs,
    /// The attack, if the model is a bundle's ConvNet.
    pub attack: Option<Attack>,
}

impl Candidate {
    /// Returns by how many nats the acoustic model's log odds exceed the threshold for this age.
    pub fn margin(&self, threshold: f32) -> f32 {
        self.log_odds + self.age_bonus - threshold
    }

    pub fn corrected_log_odds(&self) -> f32 {
        self.log_odds + self.correction
    }

    pub fn is_doubtful(&self) -> bool {
        self.corrected_log_odds() + self.age_bonus < DOUBTFUL_LOG_ODDS
    }

    /// Returns the prior's first inputs, each but the log odds scaled to about one.
    pub fn summary(&self) -> [f32; SUMMARY_INPUTS] {
        [
            self.log_odds,
            f32::from(self.live_age.is_none()),
            f32::from(self.live_age.is_some()),
            self.live_age.unwrap_or(0.0) / 4.0,
            (self.level_db - self.reference_db) / 10.0,
            self.was_sounding,
            self.sounds,
            self.earlier_log_odds / 4.0,
        ]
    }

    /// Returns all the prior's inputs.
    pub fn evidence(&self) -> [f32; PRIOR_INPUTS] {
        let Inputs { outputs, layer, echo } = &self.inputs;
        joined(&[&self.summary(), outputs, layer, echo])
    }
}
