//! Aligned timing waits for later frames' estimates of each moment, and so finds each onset's exact
//! time.

use std::ops::Range;

use super::rules::{Moment, OnsetFinder, Scheduler, Thresholds};
use crate::KEYS;
use crate::decode::candidate::Candidate;
use crate::decode::history::{History, mean};
use crate::decode::inputs;
use crate::input::Clock;
use crate::shared::exponential::log_odds;

/// An onset's probability is the mean of the model's estimates at these ages, in frames.
const ONSET_AGES: Range<usize> = 9..15;
/// An onset also gathers the probability of this many frames on each side.
const SPREAD: usize = 2;
/// The frames that pass between a frame and its candidates.
pub const CANDIDATE_DELAY: usize = ONSET_AGES.end - 1 + SPREAD;
/// The frames that pass between a frame and its notes. The search uses the extra frames as
/// look-ahead.
pub const COMMIT_DELAY: usize = CANDIDATE_DELAY + 5;
/// Weaker peaks are not candidates.
const LEAST_PROBABILITY: f32 = 0.04;
/// A note's level and velocity are the means of the model's estimates at these ages.
const LEVEL_AGES: Range<usize> = 4..8;
const VELOCITY_AGES: Range<usize> = 4..12;

/// These define the prior's evidence: the ages of the early onset estimate, the ages at which
/// `sounding` is read, and how long before the onset it is also read.
const EARLY_AGES: Range<usize> = 4..7;
const SOUNDING_AGES: Range<usize> = 4..10;
const FRAMES_BEFORE: usize = 3;
/// The prior's other inputs are means over these ages.
const INPUT_AGES: [Range<usize>; 3] = [3..9, ONSET_AGES, 15..CANDIDATE_DELAY + 1];
/// The part is read at this age, when an instrument's tone has formed and a short note has not yet
/// ended.
const PART_AGE: usize = 14;

/// Returns the longest that an event comes after its own sample. That is the onset's own frame, the
/// commit delay, the resampler's delay, and two samples for rounding.
pub fn delay_samples(clock: &Clock) -> u64 {
    ((1 + COMMIT_DELAY) as f64 * clock.samples_per_frame).ceil() as u64 + clock.resampler_delay + 2
}

pub struct AlignedOnsets {
    /// The probability of an onset in each of the frames around the one being judged, oldest first.
    onsets: [[f32; KEYS]; 2 * SPREAD + 1],
}

impl Default for AlignedOnsets {
    fn default() -> Self {
        Self { onsets: [[0.0; KEYS]; _] }
    }
}

impl OnsetFinder for AlignedOnsets {
    fn threshold(&self, thresholds: Thresholds) -> f32 {
        thresholds.aligned
    }

    fn candidate_delay(&self) -> usize {
        CANDIDATE_DELAY
    }

    fn commit_delay(&self) -> usize {
        COMMIT_DELAY
    }

    fn candidates(&mut self, history: &History) -> Vec<Candidate> {
        self.onsets.rotate_left(1);
        self.onsets[2 * SPREAD] = [0.0; KEYS];
        let frames = history.unskipped(0..ONSET_AGES.len());
        let share = 1.0 / frames.clone().count() as f32;
        for ago in frames {
            let estimates = &history.ago(ago).onset[ONSET_AGES.end - 1 - ago];
            for (sum, estimate) in self.onsets[2 * SPREAD].iter_mut().zip(estimates) {
                *sum += share * estimate;
            }
        }
        let Some(frame) = history.now().checked_sub(CANDIDATE_DELAY as u64) else {
            return Vec::new();
        };
        (0..KEYS).filter_map(|key| self.take_peak(history, frame, key)).collect()
    }

    fn sounding(&self, history: &History, key: usize) -> f32 {
        history.sounded_at(key, CANDIDATE_DELAY)
    }
}

impl AlignedOnsets {
    /// Returns a candidate if the key's onset probability peaks in `frame`, and clears that peak.
    fn take_peak(&mut self, history: &History, frame: u64, key: usize) -> Option<Candidate> {
        let onsets: [f32; 2 * SPREAD + 1] = std::array::from_fn(|at| self.onsets[at][key]);
        let total: f32 = onsets.iter().sum();
        // No frame before the first can be an onset, so it cannot be the peak.
        let rivals = &onsets[SPREAD.saturating_sub(frame as usize)..];
        if total < LEAST_PROBABILITY || rivals.iter().any(|rival| *rival > onsets[SPREAD]) {
            return None;
        }
        self.onsets.iter_mut().for_each(|onsets| onsets[key] = 0.0);
        let [before, at, after] = [onsets[SPREAD - 1], onsets[SPREAD], onsets[SPREAD + 1]];
        let early_estimate = |ago: usize| {
            let age = CANDIDATE_DELAY - ago;
            history.ago(ago).onset[age - SPREAD..=age + SPREAD].iter().map(|keys| keys[key]).sum()
        };
        let at_ages = |ages| history.unskipped(ago(ages));
        let candidate = Candidate {
            key,
            onset: frame as f64 + f64::from(0.5 + (after - before) / (before + at + after)),
            log_odds: log_odds(total),
            level_db: history.mean(at_ages(LEVEL_AGES), |frame| frame.level_db[key]),
            strength: history.strength(at_ages(VELOCITY_AGES), key),
            reference_db: history.ago(0).reference_db,
            drop_from_peak_db: history.drop_from_peak_db(ago(0..LEVEL_AGES.end)),
            was_sounding: history.sounded_at(key, CANDIDATE_DELAY + FRAMES_BEFORE),
            sounds: history.mean(at_ages(SOUNDING_AGES), |frame| frame.sounding[0][key]),
            earlier_log_odds: log_odds(mean(at_ages(EARLY_AGES).map(early_estimate))),
            live_age: None,
            part: history.ago(CANDIDATE_DELAY - PART_AGE).part[key].into(),
            ..Candidate::default()
        };
        Some(inputs::added_to(candidate, history, CANDIDATE_DELAY, INPUT_AGES.map(ago)))
    }
}

/// Aligned's rule for scheduling notes, which needs no state.
pub struct Aligned;

impl Scheduler for Aligned {
    fn moment(&self, clock: &Clock, _: u64, frame: f64) -> Moment {
        Moment { frame, sample: clock.sample_at(frame) }
    }

    fn cut_off_sample(&self, clock: &Clock) -> u64 {
        clock.samples.saturating_sub(delay_samples(clock))
    }

    fn final_sample(&self, clock: &Clock) -> u64 {
        clock.samples
    }
}

/// Converts an onset's ages to frames before the one in which it becomes a candidate.
fn ago(ages: Range<usize>) -> Range<usize> {
    CANDIDATE_DELAY + 1 - ages.end..CANDIDATE_DELAY + 1 - ages.start
}
