//! Aligned's view of the activations: it waits, and then knows each onset's exact time.

use std::ops::Range;

use super::{Candidate, History, log_odds, mean};
use crate::KEYS;
use crate::models::convnet::SOUNDING_LAG;

/// Frames this long after a moment vote on whether a note began then.
const VOTERS: Range<usize> = 9..15;
/// An onset gathers the votes of this many frames on each side.
const SPREAD: usize = 2;
/// From a frame to its candidates.
pub const CANDIDATE_DELAY: usize = VOTERS.end - 1 + SPREAD;
/// From a frame to its notes. In between, the search sees what follows.
pub const COMMIT_DELAY: usize = 21;
/// The log odds that a note needs at the middle sensitivity.
pub const THRESHOLD: f32 = 0.1;
const LEAST_PROBABILITY: f32 = 0.04;
const STILL_SOUNDING: f32 = 0.45;
/// On real pianos, the ConvNet hears a note end this much too soon.
const RELEASE_FRAMES: usize = 2;
/// Frames this long after an onset say how loud it was.
const LEVEL_AGES: Range<usize> = 4..8;

/// For the prior's evidence: the frames after an onset that give an early opinion of it, those that
/// say whether its key sounds, and how long before it the key is looked at.
const EARLY_AGES: Range<usize> = 4..7;
const SOUNDING_AGES: Range<usize> = 4..10;
const FRAMES_BEFORE: usize = 3;
/// By this age an instrument has its tone, and a short note has not yet ended.
const PART_AGE: usize = 14;

/// At a candidate's frame, how long ago its onset had these ages.
fn ago(ages: Range<usize>) -> Range<usize> {
    CANDIDATE_DELAY + 1 - ages.end..CANDIDATE_DELAY + 1 - ages.start
}

pub struct Onsets {
    /// The probability of an onset in each of the frames around the one being judged, oldest first.
    votes: [[f32; KEYS]; 2 * SPREAD + 1],
}

impl Default for Onsets {
    fn default() -> Self {
        Self { votes: [[0.0; KEYS]; _] }
    }
}

impl Onsets {
    /// Call once a frame. Returns those that began `CANDIDATE_DELAY` frames ago, by key.
    pub fn candidates(&mut self, history: &History) -> Vec<Candidate> {
        self.votes.rotate_left(1);
        self.votes[2 * SPREAD] = [0.0; KEYS];
        let voters = history.voters(0..VOTERS.len());
        let share = 1.0 / voters.clone().count() as f32;
        for ago in voters {
            let voter = &history.ago(ago).onset[VOTERS.end - 1 - ago];
            for (sum, vote) in self.votes[2 * SPREAD].iter_mut().zip(voter) {
                *sum += share * vote;
            }
        }
        let Some(frame) = history.now().checked_sub(CANDIDATE_DELAY as u64) else {
            return Vec::new();
        };
        (0..KEYS).filter_map(|key| self.peak(history, frame, key)).collect()
    }

    fn peak(&mut self, history: &History, frame: u64, key: usize) -> Option<Candidate> {
        let votes: [f32; 2 * SPREAD + 1] = std::array::from_fn(|at| self.votes[at][key]);
        let total: f32 = votes.iter().sum();
        // No frame before the first can be an onset, so its votes cannot outrank one.
        let rivals = &votes[SPREAD.saturating_sub(frame as usize)..];
        if total < LEAST_PROBABILITY || rivals.iter().any(|vote| *vote > votes[SPREAD]) {
            return None;
        }
        self.votes.iter_mut().for_each(|votes| votes[key] = 0.0);
        let [before, at, after] = [votes[SPREAD - 1], votes[SPREAD], votes[SPREAD + 1]];
        let early_vote = |ago: usize| {
            let age = CANDIDATE_DELAY - ago;
            history.ago(ago).onset[age - SPREAD..=age + SPREAD].iter().map(|keys| keys[key]).sum()
        };
        let at_ages = |ages| history.voters(ago(ages));
        Some(Candidate {
            key,
            onset: frame as f64 + f64::from(0.5 + (after - before) / (before + at + after)),
            log_odds: log_odds(total),
            level_db: history.mean(at_ages(LEVEL_AGES), |heard| heard.level_db[key]),
            reference_db: history.ago(0).reference_db,
            lull_db: history.lull_db(ago(0..LEVEL_AGES.end)),
            was_sounding: sounded_at(history, key, CANDIDATE_DELAY + FRAMES_BEFORE),
            sounds: history.mean(at_ages(SOUNDING_AGES), |heard| heard.sounding[0][key]),
            earlier_log_odds: log_odds(mean(at_ages(EARLY_AGES).map(early_vote))),
            live_age: None,
            urgency: 0.0,
            part: history.ago(CANDIDATE_DELAY - PART_AGE).part[key].into(),
        })
    }
}

fn sounded_at(history: &History, key: usize, ago: usize) -> f32 {
    let then = ago - SOUNDING_LAG;
    history.mean(history.voters(then - 1..then + 2), |heard| heard.sounding[1][key])
}

/// The probability that the key sounded `CANDIDATE_DELAY` frames ago.
pub fn sounded(history: &History, key: usize) -> f32 {
    sounded_at(history, key, CANDIDATE_DELAY)
}

/// Whether the key had fallen silent `COMMIT_DELAY` frames ago.
pub fn has_ended(history: &History, key: usize) -> bool {
    sounded_at(history, key, COMMIT_DELAY + RELEASE_FRAMES) < STILL_SOUNDING
}
