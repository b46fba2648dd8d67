//! The notes that may have just begun: the peaks of a frame's onset probabilities, over their ages.

use std::ops::Range;

use crate::KEYS;
use crate::shared::activations::{AGES, Activations};
use crate::shared::linear::accumulate;

/// No timing decides by older onsets.
pub const ATTACK_AGES: usize = 16;
/// The contract has a velocity for notes of these many ages.
pub const VELOCITY_AGES: usize = 12;
/// A peak is the highest within this many frames, and gathers the probability within half as many.
pub const REACH: usize = 4;
/// Onsets this many frames apart are one chord.
pub const CHORD_FRAMES: usize = 3;
const LEAST_PROBABILITY: f32 = 0.02;

/// The note that a net is asked about.
#[derive(Clone, Copy, Debug)]
pub struct Subject {
    /// From 0, for A0.
    pub key: usize,
    /// The frame in which the question is asked.
    pub frame: u64,
    /// In frames. Frame `n` spans `n` to `n + 1`.
    pub onset: f64,
    /// By the ConvNet.
    pub probability: f32,
    /// By the ConvNet.
    pub velocity: f32,
}

/// All of it is the ConvNet's estimate.
#[derive(Clone, Copy)]
pub struct Attack {
    pub key: usize,
    /// Of the peak, in frames.
    pub age: usize,
    /// In frames since the first, to a fraction of one.
    pub onset: f64,
    pub probability: f32,
    /// In dBFS.
    pub level_db: f32,
    pub velocity: f32,
    /// Whether the key's velocity is this attack's. A key that repeats fast can have two.
    pub has_velocity: bool,
}

impl Attack {
    /// Those whose probability it gathers.
    pub fn ages(&self) -> Range<usize> {
        within(REACH / 2, self.age)
    }

    /// By key, the probability that it was struck with this one.
    pub fn chord(&self, heard: &Activations) -> [f32; KEYS] {
        sum(&heard.onset[within(CHORD_FRAMES, self.age)]).map(|struck| struck.min(1.0))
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

/// By key, the probability of an onset of any age.
pub fn struck(heard: &Activations) -> [f32; KEYS] {
    sum(&heard.onset)
}

/// By key, and the youngest first. `heard` is for the frame `now`.
pub fn find(heard: &Activations, now: u64) -> Vec<Attack> {
    let (struck, mut found) = (struck(heard), Vec::<Attack>::new());
    let Some(touch) = &heard.touch else { return found };
    for key in (0..KEYS).filter(|key| struck[*key] > LEAST_PROBABILITY) {
        let (at, first) = (|age: usize| heard.onset[age][key], found.len());
        // Of two equal ages the younger is the peak.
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
                level_db: heard.level_db[key],
                velocity: touch.velocity[key],
                has_velocity: false,
            }));
        }
        let young = found[first..].iter_mut().filter(|attack| attack.age < VELOCITY_AGES);
        if let Some(likeliest) = young.max_by(|a, b| a.probability.total_cmp(&b.probability)) {
            likeliest.has_velocity = true;
        }
    }
    found
}
