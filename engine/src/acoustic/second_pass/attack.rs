//! Finds the notes that may have just begun: the peaks of a frame's onset probabilities, over their
//! ages.

use std::ops::Range;

use crate::KEYS;
use crate::shared::activations::{AGES, Activations};
use crate::shared::linear::accumulate;

/// Neither timing uses onsets older than this.
pub const ATTACK_AGES: usize = 16;
/// The contract's velocity is valid for this many frames from an onset.
pub const VELOCITY_AGES: usize = 12;
/// A peak is the highest within this many frames, and gathers the probability within half as many.
pub const REACH: usize = 4;
/// Onsets this many frames apart are one chord.
pub const CHORD_FRAMES: usize = 3;
const LEAST_PROBABILITY: f32 = 0.02;

/// The note that a net is run on.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    /// The key, counted from 0 for A0.
    pub key: usize,
    /// The frame in which the net is run.
    pub frame: u64,
    /// The onset time, in frames. Frame `n` spans `n` to `n + 1`.
    pub onset: f64,
    /// The ConvNet's probability of the onset.
    pub probability: f32,
    /// The ConvNet's velocity.
    pub velocity: f32,
}

/// A possible onset, as the ConvNet estimates it.
#[derive(Clone, Copy)]
pub struct Attack {
    pub key: usize,
    /// The age of the peak, in frames.
    pub age: usize,
    /// The onset time, in frames since the start.
    pub onset: f64,
    pub probability: f32,
    /// The note's level, in dBFS.
    pub level_db: f32,
    pub velocity: f32,
    /// Whether the key's velocity is this attack's. A key that repeats fast can have two.
    pub has_velocity: bool,
}

impl Attack {
    /// Returns each key's probability of having been struck together with this attack.
    pub fn chord(&self, activations: &Activations) -> [f32; KEYS] {
        sum(&activations.onset[within(CHORD_FRAMES, self.age)]).map(|struck| struck.min(1.0))
    }

    pub fn subject(&self, frame: u64) -> Subject {
        let Self { key, onset, probability, velocity, .. } = *self;
        Subject { key, frame, onset, probability, velocity }
    }
}

fn within(frames: usize, age: usize) -> Range<usize> {
    age.saturating_sub(frames)..(age + frames + 1).min(AGES)
}

fn sum(rows: &[[f32; KEYS]]) -> [f32; KEYS] {
    let mut sums = [0.0; KEYS];
    rows.iter().for_each(|row| accumulate(&mut sums, row, 1.0));
    sums
}

/// Returns each key's probability of an onset at any age.
pub fn struck(activations: &Activations) -> [f32; KEYS] {
    sum(&activations.onset)
}

/// Returns the attacks in the frame `now`, sorted by key and then by rising age.
pub fn find(activations: &Activations, now: u64) -> Vec<Attack> {
    let (struck, mut found) = (struck(activations), Vec::<Attack>::new());
    let Some(touch) = &activations.touch else { return found };
    for key in (0..KEYS).filter(|key| struck[*key] > LEAST_PROBABILITY) {
        let (at, first) = (|age: usize| activations.onset[age][key], found.len());
        // When two ages tie, the lower one is the peak.
        let is_peak =
            |age: &usize| within(REACH, *age).all(|other| (at(other), *age) <= (at(*age), other));
        for age in (0..ATTACK_AGES).filter(is_peak) {
            let ages = within(REACH / 2, age);
            let probability: f32 = ages.clone().map(at).sum();
            let mean_age = ages.map(|age| at(age) * age as f32).sum::<f32>() / probability;
            found.extend((probability > LEAST_PROBABILITY).then(|| Attack {
                key,
                age,
                onset: now as f64 + f64::from(0.5 - mean_age),
                probability: probability.min(1.0),
                level_db: activations.level_db[key],
                velocity: touch.velocity[key],
                has_velocity: false,
            }));
        }
        let recent = found[first..].iter_mut().filter(|attack| attack.age < VELOCITY_AGES);
        if let Some(likeliest) = recent.max_by(|a, b| a.probability.total_cmp(&b.probability)) {
            likeliest.has_velocity = true;
        }
    }
    found
}
