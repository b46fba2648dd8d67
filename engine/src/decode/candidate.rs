//! A note that may have begun, and the evidence for it.

use crate::shared::strength::Strength;

/// How many numbers describe a candidate to the prior.
pub const EVIDENCE: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    /// From 0, for A0.
    pub key: usize,
    /// When it began, in frames. Frame `n` spans `n` to `n + 1`.
    pub onset: f64,
    /// The acoustic model's log odds that it is real.
    pub log_odds: f32,
    /// How loud it was played, in dBFS.
    pub level_db: f32,
    /// How hard it was played, if the model says.
    pub strength: Option<Strength>,
    /// The recent peak loudness, in dBFS.
    pub reference_db: f32,
    /// How far the whole sound at its attack lay below that peak.
    pub drop_from_peak_db: f32,
    /// The probability that the key sounded before.
    pub was_sounding: f32,
    /// The probability that it sounds since.
    pub sounds: f32,
    /// Its log odds in the frames before those that made it a candidate.
    pub earlier_log_odds: f32,
    /// In Live, how many frames ago it began.
    pub live_age: Option<f32>,
    /// In nats. What the timing adds to its odds: for its lasting, and in Live for its age.
    pub bonus: f32,
    /// Which part plays it.
    pub part: usize,
}

impl Candidate {
    /// By how many nats the acoustic model alone would send it.
    pub fn margin(&self, threshold: f32) -> f32 {
        self.log_odds + self.bonus - threshold
    }

    /// The prior's input, with each number scaled to about one.
    pub fn evidence(&self) -> [f32; EVIDENCE] {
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
}
