//! The two ways of trading delay for certainty: Live and Aligned.

pub mod aligned;
pub mod live;

use super::candidate::Candidate;
use super::history::History;
use crate::Timing;
use crate::input::Clock;

/// The log odds that a note needs at the middle sensitivity.
#[derive(Clone, Copy)]
pub struct Thresholds {
    pub live: f32,
    pub aligned: f32,
}

/// When an event takes place.
#[derive(Clone, Copy)]
pub struct Moment {
    /// For measuring a note's length.
    pub frame: f64,
    /// In the input.
    pub sample: u64,
}

/// Where the key of a sounding note is.
#[derive(Clone, Copy, PartialEq)]
pub enum KeyPosition {
    Down,
    /// That is enough to call for the pedal, and not to release the key. A release cannot be taken
    /// back, and a wrong one lets the pedal's next lift cut a held note.
    LikelyUp,
    Up,
}

impl KeyPosition {
    /// Under the pedal the model grows unsure of a key that stays down. So once a key has been held
    /// for this many frames, the threshold for its release falls in proportion.
    const LONG_HOLD_FRAMES: f64 = 40.0;

    /// `latest` is the best estimate that the key is down, and a release needs it below `threshold`.
    fn judge(is_likely_up: bool, latest: f32, threshold: f32, frames_held: f64) -> Self {
        let share = (Self::LONG_HOLD_FRAMES / frames_held).min(1.0) as f32;
        match (is_likely_up, latest < share * threshold) {
            (false, _) => Self::Down,
            (true, false) => Self::LikelyUp,
            (true, true) => Self::Up,
        }
    }
}

/// All that differs between the timings.
pub trait TimingPolicy: Send + Sync {
    fn timing(&self) -> Timing;

    /// Picks its own.
    fn threshold(&self, thresholds: Thresholds) -> f32;

    /// Frames from a frame to its candidates.
    fn candidate_delay(&self) -> usize;

    /// Frames from a frame until its notes are settled.
    fn commit_delay(&self) -> usize;

    /// Call once a frame. By key.
    fn candidates(&mut self, history: &History) -> Vec<Candidate>;

    /// Tells it that a candidate has become a note.
    fn mark_sent(&mut self, _note: &Candidate) {}

    /// The probability that the key sounds in the frame of the newest candidates.
    fn sounding(&self, history: &History, key: usize) -> f32;

    /// Whether a note that began `frames_held` before the settled frame has fallen silent in it.
    fn has_ended(&self, history: &History, key: usize, frames_held: f64) -> bool;

    /// Where the key of such a note is.
    fn key_position(&self, history: &History, key: usize, frames_held: f64) -> KeyPosition;

    /// The probability that the pedal is down in the settled frame.
    fn pedal(&self, history: &History) -> f32;

    /// For something that was played at `frame`, and decided with the frame `settled`.
    fn moment(&self, clock: &Clock, settled: u64, frame: f64) -> Moment;

    /// The sample at which to end notes that are cut off in mid-stream.
    fn cut_off_sample(&self, clock: &Clock) -> u64;

    /// The sample at which to end notes when the audio has ended.
    fn final_sample(&self, clock: &Clock) -> u64;
}

pub fn policy(timing: Timing) -> Box<dyn TimingPolicy> {
    match timing {
        Timing::Live => Box::<live::Live>::default(),
        Timing::Aligned => Box::<aligned::Aligned>::default(),
    }
}
