//! Decides when the sustain pedal moves, from the model's pedal output and from the notes.
//!
//! A released key rings exactly until the pedal is lifted, so a lift also ends notes. Ringing notes
//! therefore outrank the pedal output: the pedal stays down as long as they sound, and is lifted
//! when they fall silent.

use super::options::Thresholds;
use crate::Timing;
use crate::decode::history::History;
use crate::decode::timing::aligned::COMMIT_DELAY;

/// The pedal rests at least this many frames between movements.
const SHORTEST_FRAMES: u32 = 8;
/// A note must outlast its key by this many frames to show that the pedal is down. A damper alone
/// takes a few.
const NEEDED_FRAMES: u32 = 5;
/// If nothing rings, the pedal is lifted when its probability is this far below that for a press.
const HYSTERESIS: f32 = 0.07;
/// Aligned leaves out a shorter press, unless it holds a note.
const SHORTEST_PRESS_FRAMES: usize = 15;

/// Returns the probability that the pedal is down in the frame that is being settled, and that it
/// is still down `SHORTEST_PRESS_FRAMES` later, as far as the timing can know.
pub fn probabilities(timing: Timing, history: &History) -> [f32; 2] {
    let later = COMMIT_DELAY - SHORTEST_PRESS_FRAMES;
    match timing {
        Timing::Live => [history.mean(0..3, |frame| frame.pedal()[0]); 2],
        Timing::Aligned => [
            history.lagged_mean(COMMIT_DELAY, |frame| frame.pedal()[1]),
            history.mean(history.unskipped(later - 1..later + 2), |frame| frame.pedal()[0]),
        ],
    }
}

/// One frame's evidence about the pedal.
#[derive(Clone, Copy, Default)]
pub struct Evidence {
    /// The model's probability that the pedal is down.
    pub probability: f32,
    /// Its probability that the pedal is still down 150 ms later.
    pub later_probability: f32,
    /// How many notes ring on with their keys released, and how many of those are no longer heard.
    pub ringing: usize,
    pub silent: usize,
    /// Whether a note is still heard although its key seems to have come up.
    pub is_needed: bool,
}

#[derive(Default)]
pub struct PedalDecoder {
    /// The frames left until the pedal may move again.
    resting_frames: u32,
    /// The number of frames for which `Evidence::is_needed` has been true.
    needed_frames: u32,
    /// The notes have contradicted the pedal output, which has not fallen since.
    is_contradicted: bool,
}

impl PedalDecoder {
    /// Processes one frame. Returns whether the pedal should now be down.
    pub fn step(&mut self, is_down: bool, evidence: Evidence, thresholds: &Thresholds) -> bool {
        let Thresholds { press, lift_if_up, lift_if_down, .. } = *thresholds;
        let Evidence { probability, later_probability, ringing, silent, is_needed } = evidence;
        self.is_contradicted &= probability > press - HYSTERESIS;
        self.needed_frames = if is_needed { self.needed_frames.saturating_add(1) } else { 0 };
        let is_needed = self.needed_frames >= NEEDED_FRAMES;
        self.resting_frames = self.resting_frames.saturating_sub(1);
        if self.resting_frames > 0 {
            return is_down;
        }
        let will_last = later_probability > press && !self.is_contradicted;
        match (is_down, ringing) {
            (false, _) => probability > press && (is_needed || will_last),
            (true, 0) => probability > press - HYSTERESIS,
            (true, _) => {
                let share = lift_if_up + (lift_if_down - lift_if_up) * probability;
                (silent as f32) < ringing as f32 * share
            }
        }
    }

    /// Records that the pedal has moved. Call it for every movement, whatever the reason.
    pub fn mark_moved(&mut self, is_down: bool) {
        (self.resting_frames, self.is_contradicted) = (SHORTEST_FRAMES, !is_down);
    }
}
