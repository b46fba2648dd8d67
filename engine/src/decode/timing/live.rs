//! Live timing decides in every frame: an onset stays a candidate until it is sent or too old.

use std::ops::Range;

use super::rules::{Moment, OnsetFinder, Scheduler, Thresholds};
use crate::KEYS;
use crate::decode::candidate::{Candidate, LIVE_AGES};
use crate::decode::history::History;
use crate::decode::inputs;
use crate::input::Clock;
use crate::shared::FRAMES_PER_SECOND;
use crate::shared::exponential::log_odds;

/// The allowance for a note to travel from the worker thread to the host: a block of 128 samples
/// at 44.1 kHz. It is part of the engine so that files and the plugin agree.
const HAND_OVER_SECONDS: f64 = 0.003;
/// No piano's action repeats a key within this many frames.
const SHORTEST_REPEAT: f64 = 4.5;
/// Weaker onsets are not candidates.
const LEAST_PROBABILITY: f32 = 0.2;
/// The prior's inputs are means over these frames, counted back from the newest.
const INPUT_SPANS: [Range<usize>; 3] = [0..1, 1..3, 3..5];

/// Returns the earliest sample at which an event that is decided now can be sent.
pub fn send_sample(clock: &Clock) -> u64 {
    clock.samples + (HAND_OVER_SECONDS * FRAMES_PER_SECOND * clock.samples_per_frame) as u64
}

pub struct LiveOnsets {
    /// The onset of each key's last sent note, in frames.
    last_onset: [f64; KEYS],
}

impl Default for LiveOnsets {
    fn default() -> Self {
        Self { last_onset: [f64::NEG_INFINITY; KEYS] }
    }
}

impl OnsetFinder for LiveOnsets {
    fn threshold(&self, thresholds: Thresholds) -> f32 {
        thresholds.live
    }

    fn candidate_delay(&self) -> usize {
        0
    }

    fn commit_delay(&self) -> usize {
        0
    }

    fn candidates(&mut self, history: &History) -> Vec<Candidate> {
        (0..KEYS).filter_map(|key| self.candidate(history, key)).collect()
    }

    fn mark_sent(&mut self, note: &Candidate) {
        self.last_onset[note.key] = note.onset;
    }

    fn sounding(&self, history: &History, key: usize) -> f32 {
        history.sounding(key)
    }
}

impl LiveOnsets {
    fn candidate(&self, history: &History, key: usize) -> Option<Candidate> {
        let (newest, now) = (history.ago(0), history.now() as f64 + 0.5);
        let (probability, weighted_age) = self.unsent_onset(history, 0, key);
        let (age, earlier) =
            (weighted_age / probability, |ago| self.unsent_onset(history, ago, key).0);
        let [sounds, was_sounding] = newest.sounding.each_ref().map(|keys| keys[key]);
        let candidate = (probability > LEAST_PROBABILITY).then(|| Candidate {
            key,
            onset: now - f64::from(age),
            log_odds: log_odds(probability),
            level_db: newest.level_db[key],
            strength: newest.strength(key),
            reference_db: newest.reference_db,
            drop_from_peak_db: history.drop_from_peak_db(0..1 + age as usize),
            was_sounding,
            sounds,
            earlier_log_odds: log_odds(0.5 * (earlier(1) + earlier(2))),
            live_age: Some(age),
            part: newest.part[key].into(),
            ..Candidate::default()
        })?;
        Some(inputs::added_to(candidate, history, age.round() as usize, INPUT_SPANS))
    }

    /// Returns the probability of an onset after the key's last note, as estimated `ago` frames
    /// back, and that probability times the onset's mean age.
    fn unsent_onset(&self, history: &History, ago: usize, key: usize) -> (f32, f32) {
        let (onset, then) = (&history.ago(ago).onset, history.now() as f64 + 0.5 - ago as f64);
        let ages = (0..LIVE_AGES)
            .take_while(|age| then - *age as f64 > self.last_onset[key] + SHORTEST_REPEAT);
        ages.fold((0.0, 0.0), |(total, ages), age| {
            (total + onset[age][key], ages + onset[age][key] * age as f32)
        })
    }
}

/// Live's rule for scheduling notes, which needs no state.
pub struct Live;

impl Scheduler for Live {
    fn moment(&self, clock: &Clock, settled: u64, _: f64) -> Moment {
        Moment { frame: settled as f64, sample: send_sample(clock) }
    }

    fn cut_off_sample(&self, clock: &Clock) -> u64 {
        send_sample(clock)
    }

    fn final_sample(&self, clock: &Clock) -> u64 {
        send_sample(clock)
    }
}

#[cfg(test)]
mod tests;
