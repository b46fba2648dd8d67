//! The activations of the recent frames.

use std::collections::VecDeque;
use std::ops::Range;

use crate::KEYS;
use crate::shared::activations::{AGES, Activations, SOUNDING_LAG};
use crate::shared::strength::Strength;

/// The ages at which the model's estimate of an onset has settled.
const SETTLED_AGES: Range<usize> = 9..AGES;
/// The share of `doubt` that decays in each frame, for a time constant of about 3 seconds.
const DOUBT_FADE: f32 = 0.005;

pub struct History {
    newest_first: VecDeque<Box<Activations>>,
    frames: u64,
    doubt: [f32; KEYS],
}

impl Default for History {
    fn default() -> Self {
        let silence = std::iter::repeat_n(Box::new(Activations::SILENT), AGES + SOUNDING_LAG);
        Self { newest_first: silence.collect(), frames: 0, doubt: [0.0; KEYS] }
    }
}

impl History {
    pub fn push(&mut self, activations: &Activations) {
        self.newest_first.rotate_right(1);
        (*self.newest_first[0]).clone_from(activations);
        self.frames += 1;
        for (key, doubt) in self.doubt.iter_mut().enumerate().filter(|_| !activations.is_skipped) {
            let struck: f32 = activations.onset[SETTLED_AGES].iter().map(|keys| keys[key]).sum();
            // The floor keeps a long silence from making slow subnormal numbers.
            *doubt = ((1.0 - DOUBT_FADE) * *doubt + 0.5 * struck * (1.0 - struck)).max(1e-6);
        }
    }

    /// Returns the model's recent uncertainty about each key's onsets. A voice or a synth raises it.
    pub fn doubt(&self) -> &[f32; KEYS] {
        &self.doubt
    }

    /// Adds a frame with no new onsets. As padding after the audio's end this is better than
    /// silence, which would lower the probability of the last notes.
    pub fn repeat_last(&mut self) {
        let unskipped = |ago: usize| ago + usize::from(self.ago(ago).is_skipped);
        let mut next = self.ago(unskipped(0)).clone();
        next.age(unskipped(0) + 1);
        let lagged = self.ago(unskipped(SOUNDING_LAG - 1));
        next.sounding[1] = lagged.sounding[0];
        if let (Some(next), Some(lagged)) = (&mut next.touch, &lagged.touch) {
            (next.key_down[1], next.pedal[1]) = (lagged.key_down[0], lagged.pedal[0]);
        }
        self.push(&next);
    }

    /// Returns the newest frame's number.
    pub fn now(&self) -> u64 {
        self.frames.saturating_sub(1)
    }

    pub fn ago(&self, frames: usize) -> &Activations {
        &self.newest_first[frames]
    }

    /// Returns the frames in `ago` that Aligned does not skip.
    pub fn unskipped(&self, ago: Range<usize>) -> impl Iterator<Item = usize> + Clone {
        ago.filter(|ago| !self.ago(*ago).is_skipped)
    }

    /// Returns the probability that a key sounds, averaged over the model's three interleaved
    /// streams.
    pub fn sounding(&self, key: usize) -> f32 {
        self.mean(0..3, |frame| frame.sounding[0][key])
    }

    /// Returns the probability that the key sounded `ago` frames ago.
    pub fn sounded_at(&self, key: usize, ago: usize) -> f32 {
        self.lagged_mean(ago, |frame| frame.sounding[1][key])
    }

    /// Reads one of the model's lagged outputs for the frame `ago`, and averages the streams that
    /// Aligned does not skip.
    pub fn lagged_mean(&self, ago: usize, lagged: impl Fn(&Activations) -> f32) -> f32 {
        let then = ago - SOUNDING_LAG;
        self.mean(self.unskipped(then - 1..then + 2), lagged)
    }

    /// Returns how far the loudest of these frames lies below the recent peak.
    pub fn drop_from_peak_db(&self, ago: Range<usize>) -> f32 {
        let loudest_db = ago.map(|ago| self.ago(ago).loudness_db).fold(f32::MIN, f32::max);
        (self.ago(0).reference_db - loudest_db).max(0.0)
    }

    /// Returns the key's mean strength over these frames, if the model gave one in each.
    pub fn strength(&self, ago: impl Iterator<Item = usize>, key: usize) -> Option<Strength> {
        let each: Vec<Strength> =
            ago.map(|ago| self.ago(ago).strength(key)).collect::<Option<_>>()?;
        Some(Strength { velocity: mean(each.iter().map(|one| one.velocity)), ..*each.first()? })
    }

    pub fn mean(
        &self,
        ago: impl Iterator<Item = usize>,
        value: impl Fn(&Activations) -> f32,
    ) -> f32 {
        mean(ago.map(|ago| value(self.ago(ago))))
    }
}

pub fn mean(values: impl Iterator<Item = f32>) -> f32 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
