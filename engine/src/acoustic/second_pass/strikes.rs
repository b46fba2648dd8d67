//! The notes that the ConvNet has detected in the last 16 seconds, each with its context.

use std::collections::VecDeque;

use multiversion::multiversion;

use super::attack::{Attack, CHORD_FRAMES, REACH};
use crate::KEYS;
use crate::acoustic::convnet::STREAMS;
use crate::shared::activations::{Activations, ENDING_LAG};
use crate::shared::exponential::exp;

/// Keys within this many semitones are taken to be under one hand.
pub const HAND_KEYS: usize = 5;
/// Strikes are kept for the length of a training clip, since the nets have never seen more.
const KEPT_FRAMES: f64 = 1600.0;
/// Bounds the time that a frame takes.
const MOST_KEPT: usize = 320;
const LEAST_PROBABILITY: f32 = 0.3;
/// The ConvNet's estimate of an onset is stable from this age on.
const SETTLED_AGE: usize = 9;
/// A note is tracked until its probability of sounding has been low for this many frames.
const FADED_FRAMES: u64 = 18;
const FADED_PROBABILITY: f32 = 0.1;
/// The time constant, in frames, with which earlier notes fade from a note's lead-up.
const LEAD_UP_FRAMES: f32 = 25.0;

/// A value from 0 to 1 for each key. Bytes keep all the strikes in the cache.
pub struct Pattern {
    values: [u8; KEYS],
    /// The Euclidean norm of the values.
    length: f32,
}

impl Pattern {
    /// Keeps the similarity of nearly empty patterns from being noise.
    const SLACK: f32 = 0.05;

    fn new(values: [f32; KEYS]) -> Self {
        let values = values.map(|value| (255.0 * value + 0.5) as u8);
        Self { values, length: (dot(&values, &values) as f32).sqrt() / 255.0 }
    }

    fn dot(&self, other: &Self) -> f32 {
        dot(&self.values, &other.values) as f32 / (255.0 * 255.0)
    }

    /// Returns the cosine similarity, from 0 to nearly 1.
    pub fn similarity(&self, other: &Self) -> f32 {
        self.dot(other) / (self.length * other.length + Self::SLACK)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn dot(one: &[u8; KEYS], other: &[u8; KEYS]) -> i32 {
    one.iter().zip(other).map(|(a, b)| i32::from(*a) * i32::from(*b)).sum()
}

pub struct Strike {
    pub attack: Attack,
    pub lead_up: Pattern,
    /// The number of frames in which the key was detected as down.
    pub frames_held: f32,
    /// The next onset within `HAND_KEYS` of this key, after its own chord.
    pub next_in_hand: f64,
    /// The last frame in which the note was detected as sounding.
    sounded_frame: u64,
    /// The next onset on the same key.
    next_onset: f64,
}

pub struct Strikes {
    /// The strikes that have reached `SETTLED_AGE`, oldest first.
    settled: VecDeque<Strike>,
    /// The newest frame's attacks that are not yet in `settled`.
    pending: Vec<Attack>,
    last_onset: [f64; KEYS],
}

impl Default for Strikes {
    fn default() -> Self {
        Self {
            settled: VecDeque::new(),
            pending: Vec::new(),
            last_onset: [f64::NEG_INFINITY; KEYS],
        }
    }
}

impl Strikes {
    /// Replaces the pending attacks. Call it for each frame that the ConvNet has run.
    pub fn set_pending(&mut self, attacks: &[Attack]) {
        let is_new = |attack: &&Attack| {
            attack.probability > LEAST_PROBABILITY
                && attack.onset > self.last_onset[attack.key] + REACH as f64
        };
        self.pending = attacks.iter().filter(is_new).copied().collect();
    }

    /// Stores the attacks that have settled, and updates the earlier strikes. Call it after
    /// `set_pending`, for the frames of one stream.
    pub fn remember(&mut self, now: u64, activations: &Activations) {
        let due: Vec<Strike> = (self.pending.iter().rev().filter(|x| x.age >= SETTLED_AGE))
            .map(|attack| Strike {
                attack: *attack,
                lead_up: self.lead_up(attack),
                frames_held: 0.0,
                next_in_hand: f64::INFINITY,
                sounded_frame: now,
                next_onset: f64::INFINITY,
            })
            .collect();
        self.pending.retain(|attack| attack.age < SETTLED_AGE);
        for strike in due {
            let Attack { key, onset, .. } = strike.attack;
            let last = self.settled.iter_mut().rfind(|last| last.attack.key == key);
            last.into_iter().for_each(|last| last.next_onset = onset);
            for earlier in &mut self.settled {
                let is_before = earlier.attack.onset < onset - CHORD_FRAMES as f64;
                if is_before && earlier.attack.key.abs_diff(key) <= HAND_KEYS {
                    earlier.next_in_hand = earlier.next_in_hand.min(onset);
                }
            }
            self.last_onset[key] = onset;
            self.settled.push_back(strike);
        }
        for strike in self.settled.iter_mut().filter(|strike| strike.is_tracked(now)) {
            strike.frames_held += STREAMS as f32 * activations.key_down(strike.attack.key)[1];
            if activations.sounding[1][strike.attack.key] > FADED_PROBABILITY {
                strike.sounded_frame = now;
            }
        }
        let old = self.settled.iter().take_while(|x| x.attack.onset < now as f64 - KEPT_FRAMES);
        self.settled.drain(..old.count().max(self.settled.len().saturating_sub(MOST_KEPT)));
    }

    /// Returns the strikes that came before the attack's own chord.
    pub fn before(&self, attack: &Attack) -> impl Iterator<Item = &Strike> {
        let limit = attack.onset - CHORD_FRAMES as f64;
        self.settled.iter().filter(move |strike| strike.attack.onset < limit)
    }

    /// Returns all settled and pending attacks except `attack` itself.
    pub fn others(&self, attack: &Attack) -> impl Iterator<Item = &Attack> {
        let all = self.settled.iter().map(|strike| &strike.attack).chain(&self.pending);
        all.filter(|other| {
            other.key != attack.key || (other.onset - attack.onset).abs() > REACH as f64
        })
    }

    /// Returns the notes whose ends may fall in the next frames to be settled. A key has one at
    /// most.
    pub fn ringing(&self, now: u64) -> impl Iterator<Item = &Strike> {
        let has_begun = move |strike: &Strike| strike.attack.onset <= settling(now);
        self.settled.iter().filter(move |strike| has_begun(strike) && strike.is_tracked(now))
    }

    /// Returns the keys that were struck shortly before the attack's chord, weighted towards the
    /// latest.
    fn lead_up(&self, attack: &Attack) -> Pattern {
        let mut values = [0f32; KEYS];
        for other in self.others(attack) {
            let gap = (attack.onset - other.onset) as f32;
            if (CHORD_FRAMES as f32..6.0 * LEAD_UP_FRAMES).contains(&gap) {
                let value = other.probability * exp(-gap / LEAD_UP_FRAMES);
                values[other.key] = values[other.key].max(value);
            }
        }
        Pattern::new(values)
    }
}

/// Returns the last frame that a forecast made in the frame `now` covers.
fn settling(now: u64) -> f64 {
    now as f64 - (ENDING_LAG + 1 - STREAMS) as f64
}

impl Strike {
    fn is_tracked(&self, now: u64) -> bool {
        self.next_onset > settling(now) && now <= self.sounded_frame + FADED_FRAMES
    }
}
