//! The notes that the decoder has chosen in the last 16 seconds, each with its context.

use std::collections::VecDeque;

use super::frames::Frames;
use crate::KEYS;
use crate::decode::candidate::Candidate;
use crate::shared::activations::{CHORD_FRAMES, SOUNDING_LAG, STREAMS};
use crate::shared::exponential::{exp, sigmoid};

/// Keys within this many semitones are taken to be under one hand.
pub const HAND_KEYS: usize = 5;
/// Strikes are kept for the length of a training clip, since the net has never seen more.
const KEPT_FRAMES: f64 = 1600.0;
/// Bounds the time that a frame takes.
const MOST_KEPT: usize = 320;
/// The time constant, in frames, with which earlier notes fade from a note's lead-up.
const LEAD_UP_FRAMES: f32 = 25.0;
/// The keys that are down are read this many steps back, when Aligned has chosen their notes.
const HELD_STEP: usize = 4;

/// The keys that were struck shortly before a note, weighted towards the latest. Bytes keep all the
/// strikes in the cache.
#[derive(Clone)]
pub struct LeadUp {
    weights: [u8; KEYS],
    /// The Euclidean norm of the weights.
    length: f32,
}

impl LeadUp {
    /// Keeps the similarity of nearly empty lead-ups from being noise.
    const SLACK: f32 = 0.05;

    fn new(weights: [f32; KEYS]) -> Self {
        let weights = weights.map(|weight| (255.0 * weight + 0.5) as u8);
        Self { weights, length: dot(&weights, &weights).sqrt() }
    }

    /// Returns the cosine similarity, from 0 to nearly 1.
    pub fn similarity(&self, other: &Self) -> f32 {
        dot(&self.weights, &other.weights) / (self.length * other.length + Self::SLACK)
    }
}

fn dot(one: &[u8; KEYS], other: &[u8; KEYS]) -> f32 {
    let sum: i32 = one.iter().zip(other).map(|(a, b)| i32::from(*a) * i32::from(*b)).sum();
    sum as f32 / (255.0 * 255.0)
}

/// A note, as the ConvNet estimated it.
#[derive(Clone)]
pub struct Strike {
    pub key: usize,
    /// The onset time, in frames.
    pub onset: f64,
    pub probability: f32,
    /// The note's level, in dBFS.
    pub level_db: f32,
    pub velocity: f32,
    pub lead_up: LeadUp,
    /// The number of frames in which the key was detected as down.
    pub frames_held: f32,
    /// The next onset within `HAND_KEYS` of this key, after its own chord.
    pub next_in_hand: f64,
}

pub struct Strikes {
    /// The recent strikes, oldest first.
    recent: VecDeque<Strike>,
    /// Each key's last strike, however long it has been ringing.
    last: Vec<Option<Strike>>,
}

impl Default for Strikes {
    fn default() -> Self {
        Self { recent: VecDeque::new(), last: vec![None; KEYS] }
    }
}

impl Strikes {
    pub fn add(&mut self, note: &Candidate) {
        let (key, onset, mut lead_up) = (note.key, note.onset, [0f32; KEYS]);
        for earlier in self.recent.iter_mut().filter(|earlier| is_before_chord(earlier, onset)) {
            let fading = exp((earlier.onset - onset) as f32 / LEAD_UP_FRAMES);
            lead_up[earlier.key] = lead_up[earlier.key].max(earlier.probability * fading);
            if earlier.key.abs_diff(key) <= HAND_KEYS {
                earlier.next_in_hand = earlier.next_in_hand.min(onset);
            }
        }
        let strike = Strike {
            key,
            onset,
            probability: sigmoid(note.log_odds),
            level_db: note.level_db,
            velocity: note.strength.map_or(0.0, |strength| strength.velocity),
            lead_up: LeadUp::new(lead_up),
            frames_held: 0.0,
            next_in_hand: f64::INFINITY,
        };
        self.last[key] = Some(strike.clone());
        self.recent.push_back(strike);
        self.recent.drain(..self.recent.len().saturating_sub(MOST_KEPT));
    }

    /// Counts the frames for which keys are held, and forgets old strikes. Call it for each step.
    pub fn follow(&mut self, frames: &Frames) {
        let step = &frames.steps[HELD_STEP];
        let then = step.frame as f64 - SOUNDING_LAG as f64;
        for active in step.keys.iter().filter(|active| active.key_down[1].get() > 0.0) {
            let is_held = |strike: &&mut Strike| {
                strike.key == usize::from(active.key) && strike.onset <= then + 1.0
            };
            if let Some(strike) = self.recent.iter_mut().rfind(is_held) {
                strike.frames_held += STREAMS as f32 * active.key_down[1].get();
            }
        }
        let oldest = frames.now() as f64 - KEPT_FRAMES;
        while self.recent.pop_front_if(|strike| strike.onset < oldest).is_some() {}
    }

    pub fn last(&self, key: usize) -> Option<&Strike> {
        self.last[key].as_ref()
    }

    pub fn recent(&self) -> impl Iterator<Item = &Strike> {
        self.recent.iter()
    }

    /// Returns the strikes that came before the chord at `onset`.
    pub fn before(&self, onset: f64) -> impl Iterator<Item = &Strike> {
        self.recent().filter(move |strike| is_before_chord(strike, onset))
    }
}

fn is_before_chord(strike: &Strike, onset: f64) -> bool {
    strike.onset < onset - CHORD_FRAMES as f64
}
