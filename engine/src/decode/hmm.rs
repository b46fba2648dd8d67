//! A hidden Markov model for each key, decoded by Viterbi with a fixed lag.
//!
//! The papers' model has two states, so a key cannot be struck while it sounds. Here a strike is an
//! arc from either state to sounding, which is open in the frames that have a candidate. The costs
//! are set by hand, not counted from data.

use std::collections::VecDeque;

use super::candidate::Candidate;
use super::selector::{Selector, Step};
use crate::KEYS;
use crate::shared::exponential::log_odds;

/// Neighbouring frames are strongly correlated, so each has only this weight.
const FRAME_WEIGHT: f32 = 0.25;
/// A frame's log odds of sounding are clamped to this, so that no single frame decides.
const LARGEST_LOG_ODDS: f32 = 2.0;
/// The log odds at which a frame favours neither state.
const NEUTRAL_LOG_ODDS: f32 = -0.4;
/// The cost of ending a note, in nats. It keeps a short dip from ending one.
const RELEASE_COST: f32 = 0.6;

struct Frame {
    number: u64,
    /// The score that each key gains by sounding.
    gains: [f32; KEYS],
    /// Each candidate, with the score that it gains by being a strike.
    candidates: Vec<(Candidate, f32)>,
}

pub struct Hmm {
    open: VecDeque<Frame>,
    /// Whether each key sounds in the last settled frame.
    sounds: [bool; KEYS],
}

impl Default for Hmm {
    fn default() -> Self {
        Self { open: VecDeque::new(), sounds: [false; KEYS] }
    }
}

impl Frame {
    /// Returns the best arc from a state, given the best future score of each next state: its
    /// total, whether the key then sounds, and whether it is a strike.
    fn best_arc(
        &self,
        key: usize,
        sounded: bool,
        [silent, sounding]: [f32; 2],
    ) -> (f32, bool, bool) {
        let (silent, sounding) =
            (silent - RELEASE_COST * f32::from(sounded), sounding + self.gains[key]);
        let rest = if sounded && sounding > silent {
            (sounding, true, false)
        } else {
            (silent, false, false)
        };
        let candidate = self.candidates.iter().find(|(candidate, _)| candidate.key == key);
        candidate
            .map(|(_, gain)| (sounding + gain, true, true))
            .filter(|strike| strike.0 > rest.0)
            .unwrap_or(rest)
    }
}

impl Selector for Hmm {
    fn step(&mut self, step: Step) {
        let gain = |key| {
            FRAME_WEIGHT
                * (log_odds((step.sounding)(key)) - NEUTRAL_LOG_ODDS)
                    .clamp(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
        };
        let with_gain = |candidate: &Candidate| (*candidate, candidate.margin(step.threshold));
        self.open.push_back(Frame {
            number: step.frame,
            gains: std::array::from_fn(gain),
            candidates: step.candidates.iter().map(with_gain).collect(),
        });
    }

    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)> {
        let mut verdicts = Vec::new();
        while let Some(oldest) = self.open.pop_front_if(|oldest| oldest.number <= frame) {
            let mut struck = [false; KEYS];
            for (key, (sounds, struck)) in self.sounds.iter_mut().zip(&mut struck).enumerate() {
                // A note that outlasts the open frames has its release still to pay.
                let ahead = self.open.iter().rev().fold([0.0, -RELEASE_COST], |ahead, later| {
                    [false, true].map(|sounded| later.best_arc(key, sounded, ahead).0)
                });
                (_, *sounds, *struck) = oldest.best_arc(key, *sounds, ahead);
            }
            verdicts.extend(
                oldest.candidates.iter().map(|(candidate, _)| (*candidate, struck[candidate.key])),
            );
        }
        verdicts
    }

    fn is_silent(&self, key: usize) -> Option<bool> {
        Some(!self.sounds[key])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::prior::RnnNade;

    /// Decodes one character a frame. In: `#` sounds, `.` is silent, `!` is a sure strike
    /// and `?` a doubtful one, which sound as the next frame does. Out: `!` struck, `#` held, `.`
    /// silent.
    fn decode(frames: &str) -> String {
        let (mut hmm, mut decoded, marks) = (Hmm::default(), String::new(), frames.as_bytes());
        for (frame, mark) in marks.iter().enumerate() {
            let log_odds = [(b'!', 5.0), (b'?', -0.5)].into_iter().find(|(sign, _)| sign == mark);
            let candidates =
                log_odds.map(|(_, log_odds)| Candidate { log_odds, ..Candidate::default() });
            let sounds = marks[frame + usize::from(log_odds.is_some())] == b'#';
            let sounding = &|_| if sounds { 0.95 } else { 0.05 };
            hmm.step(Step {
                frame: frame as u64,
                candidates: Vec::from_iter(candidates),
                sounding,
                threshold: 0.0,
                prior: RnnNade::shipped(),
                prior_weight: 0.0,
                beam_width: 1,
            });
        }
        for frame in 0..marks.len() as u64 {
            let is_struck = hmm.commit(frame).iter().any(|(_, chosen)| *chosen);
            decoded.push(if is_struck {
                '!'
            } else if hmm.sounds[0] {
                '#'
            } else {
                '.'
            });
        }
        decoded
    }

    #[test]
    fn a_note_outlasts_a_dip_and_can_be_struck_again() {
        assert_eq!(decode("..!###.####!###...."), "..!########!###....");
    }

    #[test]
    fn a_doubtful_strike_counts_only_if_it_explains_new_sound() {
        assert_eq!(decode(".?....?#####?###...."), "......!#########....");
    }
}
