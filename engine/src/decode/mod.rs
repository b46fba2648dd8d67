//! Activations to notes: candidates, a search among them, and each note's end.

pub mod aligned;
pub mod beam;
mod decoder;
mod hmm;
pub mod live;
pub mod path;
pub mod search;

use std::collections::VecDeque;
use std::ops::Range;

use crate::models::convnet::{AGES, Activations, SOUNDING_LAG};

/// Numbers that describe a candidate to the prior.
pub const EVIDENCE: usize = 8;

/// A note that may have begun.
#[derive(Clone, Copy, Debug, Default)]
pub struct Candidate {
    /// From 0, for A0.
    pub key: usize,
    /// When it began, in frames. Frame `n` spans `n` to `n + 1`.
    pub onset: f64,
    /// The ConvNet's log odds that it is real.
    pub log_odds: f32,
    pub level_db: f32,
    pub reference_db: f32,
    /// How far the whole sound at its attack lay below the reference.
    pub lull_db: f32,
    /// The probability that the key sounded before.
    pub was_sounding: f32,
    /// The probability that it sounds since.
    pub sounds: f32,
    /// Its log odds in the frames before those that made it a candidate.
    pub earlier_log_odds: f32,
    /// For Live, how many frames it has been heard for.
    pub live_age: Option<f32>,
    /// Lowers the threshold for this candidate.
    pub urgency: f32,
    /// In an ensemble, the index of its instrument.
    pub part: usize,
}

impl Candidate {
    /// By how much the ConvNet alone would send it.
    pub fn margin(&self, threshold: f32) -> f32 {
        self.log_odds + self.urgency - threshold
    }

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

pub fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(1e-4, 1.0 - 1e-4);
    (probability / (1.0 - probability)).ln()
}

fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The ConvNet's recent frames.
#[derive(Clone)]
pub struct History {
    newest_first: VecDeque<Box<Activations>>,
    frames: u64,
}

impl Default for History {
    fn default() -> Self {
        let silence = std::iter::repeat_n(Box::new(Activations::SILENT), AGES + SOUNDING_LAG);
        Self { newest_first: silence.collect(), frames: 0 }
    }
}

impl History {
    /// Starts a frame, and returns it to be overwritten.
    pub fn advance(&mut self) -> &mut Activations {
        self.newest_first.rotate_right(1);
        self.frames += 1;
        &mut self.newest_first[0]
    }

    /// Adds a frame in which the ConvNet has learnt nothing new: one that it skips, or one after the
    /// audio's end, where silence would talk it out of the last notes.
    pub fn coast(&mut self) -> &mut Activations {
        let last = self.not_spare(0);
        let mut next = self.ago(last).clone();
        next.onset.rotate_right(last + 1);
        next.onset[..=last].as_flattened_mut().fill(0.0);
        next.sounding[1] = self.ago(self.not_spare(SOUNDING_LAG - 1)).sounding[0];
        let newest = self.advance();
        *newest = next;
        newest
    }

    /// `ago`, or the frame before if that one is spare.
    fn not_spare(&self, ago: usize) -> usize {
        ago + usize::from(self.ago(ago).is_spare)
    }

    /// Those of the frames that Aligned looks at.
    pub fn voters(&self, ago: Range<usize>) -> impl Iterator<Item = usize> + Clone {
        ago.filter(|ago| !self.ago(*ago).is_spare)
    }

    /// The newest frame's number.
    pub fn now(&self) -> u64 {
        self.frames.saturating_sub(1)
    }

    pub fn ago(&self, frames: usize) -> &Activations {
        &self.newest_first[frames]
    }

    /// The probability that a note sounds, without the flicker between the ConvNet's streams.
    pub fn sounding(&self, key: usize) -> f32 {
        self.mean(0..3, |heard| heard.sounding[0][key])
    }

    /// How far the loudest of these frames lies below the reference.
    pub fn lull_db(&self, ago: Range<usize>) -> f32 {
        let loudest_db = ago.map(|ago| self.ago(ago).loudness_db).fold(f32::MIN, f32::max);
        (self.ago(0).reference_db - loudest_db).max(0.0)
    }

    pub fn mean(
        &self,
        ago: impl Iterator<Item = usize>,
        value: impl Fn(&Activations) -> f32,
    ) -> f32 {
        mean(ago.map(|ago| value(self.ago(ago))))
    }
}
