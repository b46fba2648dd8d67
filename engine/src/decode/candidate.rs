//! A note that may have begun, and the evidence for it.

use crate::shared::strength::Strength;

/// How many numbers describe a candidate to the prior.
pub const EVIDENCE: usize = 8;
/// A note with lower log odds than these is marked as doubtful.
const DOUBTFUL_LOG_ODDS: f32 = 1.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    /// The key, counted from 0 for A0.
    pub key: usize,
    /// The onset time, in frames. Frame `n` spans `n` to `n + 1`.
    pub onset: f64,
    /// The acoustic model's log odds that the note is real.
    pub log_odds: f32,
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
    /// The nats that the timing adds to the log odds: for a sound that lasts, and in Live for its
    /// age and for a ringing string.
    pub bonus: f32,
    /// The index of the ensemble's part that plays the note.
    pub part: usize,
}

impl Candidate {
    /// Returns by how many nats the log odds and the bonus exceed `threshold`.
    pub fn margin(&self, threshold: f32) -> f32 {
        self.log_odds + self.bonus - threshold
    }

    pub fn is_doubtful(&self) -> bool {
        self.log_odds + self.bonus < DOUBTFUL_LOG_ODDS
    }

    /// Returns the prior's input, with each number scaled to about one.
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
