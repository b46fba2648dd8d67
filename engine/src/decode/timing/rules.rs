//! The three jobs that Live and Aligned do differently, with a trait for each.

use crate::decode::candidate::Candidate;
use crate::decode::history::History;
use crate::input::Clock;

/// The log odds that a note needs at the middle sensitivity.
#[derive(Clone, Copy)]
pub struct Thresholds {
    pub live: f32,
    pub aligned: f32,
}

/// The time of an event.
#[derive(Clone, Copy)]
pub struct Moment {
    /// The time in frames, for measuring a note's length.
    pub frame: f64,
    /// The position in the input.
    pub sample: u64,
}

/// The position of a sounding note's key.
#[derive(Clone, Copy, PartialEq)]
pub enum KeyPosition {
    Down,
    /// Likely enough to count as evidence for the pedal, but not to release the key. A release
    /// cannot be undone, and a wrong one lets the pedal's next lift cut a held note.
    LikelyUp,
    Up,
}

impl KeyPosition {
    /// Under the pedal, `key_down` drifts lower for a key that stays down. So once a key has been
    /// held for this many frames, the threshold for its release falls in proportion.
    const LONG_HOLD_FRAMES: f64 = 40.0;

    /// Classifies a key. `latest` is the best estimate that it is down, and a release needs that
    /// below `threshold`.
    pub fn judge(is_likely_up: bool, latest: f32, threshold: f32, frames_held: f64) -> Self {
        let share = (Self::LONG_HOLD_FRAMES / frames_held).min(1.0) as f32;
        match (is_likely_up, latest < share * threshold) {
            (false, _) => Self::Down,
            (true, false) => Self::LikelyUp,
            (true, true) => Self::Up,
        }
    }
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

/// Detects what ends a note, in the frame that is being settled. `frames_held` is the note's age in
/// that frame.
pub trait EndDetector: Sync {
    /// Returns whether the note has fallen silent.
    fn has_ended(&self, history: &History, key: usize, frames_held: f64) -> bool;

    fn key_position(&self, history: &History, key: usize, frames_held: f64) -> KeyPosition;

    /// Returns the probability that the pedal is down.
    fn pedal(&self, history: &History) -> f32;

    /// Returns the probability that the pedal is down 150 ms later, as far as this timing can know.
    fn later_pedal(&self, history: &History) -> f32 {
        self.pedal(history)
    }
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
