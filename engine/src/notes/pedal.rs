//! Decides when the sustain pedal moves, from the model's pedal output and from the notes.
//!
//! A released key rings exactly until the pedal is lifted, so a lift also ends notes. Ringing notes
//! therefore outrank the pedal output: the pedal stays down as long as they sound, and is lifted
//! when they fall silent.
//!
//! The thresholds here, and those for the keys, were tuned on the benchmark's recordings.

/// The pedal rests at least this many frames between movements.
const SHORTEST_FRAMES: u32 = 8;
/// A note must outlast its key by this many frames to show that the pedal is down. A damper alone
/// takes a few.
const NEEDED_FRAMES: u32 = 5;
/// The pedal is pressed when its output is above `PRESS`, and lifted below `LIFT` if nothing rings.
const PRESS: f32 = 0.4;
const LIFT: f32 = 0.33;
/// The share of the ringing notes that must have fallen silent for a lift, when the pedal output
/// is 0 and when it is 1.
const SILENT_SHARE: [f32; 2] = [0.45, 0.75];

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
    pub fn step(&mut self, is_down: bool, evidence: Evidence) -> bool {
        let Evidence { probability, later_probability, ringing, silent, is_needed } = evidence;
        self.is_contradicted &= probability > LIFT;
        self.needed_frames = if is_needed { self.needed_frames.saturating_add(1) } else { 0 };
        let is_needed = self.needed_frames >= NEEDED_FRAMES;
        self.resting_frames = self.resting_frames.saturating_sub(1);
        if self.resting_frames > 0 {
            return is_down;
        }
        let will_last = later_probability > PRESS && !self.is_contradicted;
        match (is_down, ringing) {
            (false, _) => probability > PRESS && (is_needed || will_last),
            (true, 0) => probability > LIFT,
            (true, _) => {
                let [doubted, sure] = SILENT_SHARE;
                (silent as f32) < ringing as f32 * (doubted + (sure - doubted) * probability)
            }
        }
    }

    /// Records that the pedal has moved. Call it for every movement, whatever the reason.
    pub fn mark_moved(&mut self, is_down: bool) {
        (self.resting_frames, self.is_contradicted) = (SHORTEST_FRAMES, !is_down);
    }
}
