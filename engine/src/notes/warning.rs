//! Decides when to warn the user that a loudspeaker is costing notes.

use crate::decode::candidate::Candidate;

/// A sent note is suspect if its echo rate is above the first, and the prior has lowered its log odds
/// by more than the second.
const SUSPECT_ECHO_RATE: f32 = 0.1;
const SUSPECT_NATS: f32 = 1.5;
/// The user is warned while the suspect notes exceed this share of about the last `MEMORY_NOTES`.
/// Without a loudspeaker, the share stayed under 0.05 on all the benchmark's recordings.
const WARNING_SHARE: f32 = 0.055;
const MEMORY_NOTES: f32 = 40.0;
/// The warning stays for this many frames.
const WARNING_FRAMES: usize = 1500;

#[derive(Default)]
pub struct FeedbackWarning {
    suspect_share: f32,
    frames_left: usize,
}

impl FeedbackWarning {
    /// Advances by a frame, in which a loop may have been broken.
    pub fn step(&mut self, is_loop: bool) {
        self.frames_left =
            if is_loop { WARNING_FRAMES } else { self.frames_left.saturating_sub(1) };
    }

    /// Takes a note that the decoder has chosen.
    pub fn count(&mut self, note: &Candidate) {
        let is_suspect = note.echo_rate > SUSPECT_ECHO_RATE && note.correction < -SUSPECT_NATS;
        self.suspect_share += (f32::from(is_suspect) - self.suspect_share) / MEMORY_NOTES;
        if self.suspect_share > WARNING_SHARE {
            self.frames_left = WARNING_FRAMES;
        }
    }

    pub fn is_on(&self) -> bool {
        self.frames_left > 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_warning_comes_with_notes_that_seem_to_be_echoes() {
        let warns_after = |echo_rate, correction| {
            let mut warning = FeedbackWarning::default();
            (0..10).for_each(|_| {
                warning.count(&Candidate { echo_rate, correction, ..<_>::default() })
            });
            warning.is_on()
        };
        let (echoes, trill, noise) =
            (warns_after(0.5, -4.0), warns_after(0.5, 0.0), warns_after(0.0, -4.0));
        assert!(echoes && !trill && !noise);
    }

    #[test]
    fn the_warning_comes_with_a_break_and_then_goes() {
        let mut warning = FeedbackWarning::default();
        warning.step(true);
        assert!(warning.is_on());
        (0..WARNING_FRAMES).for_each(|_| warning.step(false));
        assert!(!warning.is_on());
    }
}
