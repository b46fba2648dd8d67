//! The two jobs that Live and Aligned do differently, with a trait for each.

use serde::Deserialize;

use crate::decode::candidate::Candidate;
use crate::decode::history::History;
use crate::input::Clock;

/// Live's threshold is `Thresholds::live` at this age, in frames.
const USUAL_AGE: f32 = 3.0;
/// The age, in frames, at which Live's threshold changes its slope.
const KNEE_AGE: f32 = 5.0;

/// The log odds that a note needs at the middle sensitivity.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Thresholds {
    pub aligned: f32,
    pub live: f32,
    /// A recent onset can wait for more evidence, and an older one cannot. So Live's threshold falls
    /// by this many nats with each frame of age up to `KNEE_AGE`, and then by `late_slope`.
    pub early_slope: f32,
    pub late_slope: f32,
}

impl Thresholds {
    /// Returns the nats by which the threshold is lowered for a candidate's age.
    pub fn age_bonus(&self, candidate: &Candidate) -> f32 {
        candidate.live_age.map_or(0.0, |age| {
            let (early, late) = (age.min(KNEE_AGE) - USUAL_AGE, (age - KNEE_AGE).max(0.0));
            self.early_slope * early + self.late_slope * late
        })
    }
}

/// The time of an event.
#[derive(Clone, Copy)]
pub struct Moment {
    /// The time in frames, for measuring a note's length.
    pub frame: f64,
    /// The position in the input.
    pub sample: u64,
}

/// Turns activations into candidate notes.
pub trait OnsetFinder: Send + Sync {
    /// Returns the threshold for this timing.
    fn threshold(&self, thresholds: Thresholds) -> f32;

    /// Returns how many frames pass between a frame and its candidates.
    fn candidate_delay(&self) -> usize;

    /// Returns how many frames pass between a frame and the final decision on its notes.
    fn commit_delay(&self) -> usize;

    /// Returns the new candidates, sorted by key. Call it once a frame.
    fn candidates(&mut self, history: &History) -> Vec<Candidate>;

    /// Records that a candidate has become a note.
    fn mark_sent(&mut self, _note: &Candidate) {}

    /// Returns the probability that the key sounds in the frame of the newest candidates.
    fn sounding(&self, history: &History, key: usize) -> f32;
}

/// Gives events their sample positions.
pub trait Scheduler: Sync {
    /// Returns the time of an event that was played at `frame`, and decided with the frame `settled`.
    fn moment(&self, clock: &Clock, settled: u64, frame: f64) -> Moment;

    /// Returns the sample at which to end notes that are cut off in mid-stream.
    fn cut_off_sample(&self, clock: &Clock) -> u64;

    /// Returns the sample at which to end notes when the audio has ended.
    fn final_sample(&self, clock: &Clock) -> u64;
}
