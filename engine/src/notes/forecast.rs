//! Decides from the note model's odds whether a key has come up, and whether its note is silent.

use super::model::{ENDING_CLASSES, EndingOdds};
use super::options::Thresholds;
use crate::shared::activations::STREAMS;
use crate::shared::exponential::exp;

/// A release counts as right within this many frames, or this share of the note's length if that is
/// more. They are a little under what `mir_eval` allows.
const TOLERANCE_FRAMES: f32 = 4.25;
const TOLERANCE_SHARE: f32 = 0.17;
/// A key is released at its likeliest moment only if that is this many times as likely as that it is
/// still down. Otherwise it waits until the probability of a release exceeds the threshold.
const LIKELIER_THAN_HELD: f32 = 2.0;

/// The position of a sounding note's key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum KeyPosition {
    Down,
    /// Likely enough to count as evidence for the pedal, but not to release the key. A release
    /// cannot be undone, and a wrong one lets the pedal's next lift cut a held note.
    LikelyUp,
    Up,
}

/// The note model's estimate for one note.
#[derive(Clone)]
pub struct Forecast {
    /// The frame in which it was made.
    frame: u64,
    release: Distribution,
    end: Distribution,
}

impl Forecast {
    pub fn new(frame: u64, odds: &EndingOdds) -> Self {
        let [release, end] = odds.each_ref().map(Distribution::new);
        Self { frame, release, end }
    }

    /// Returns whether the frame comes before the next forecast is due.
    pub fn covers(&self, frame: u64) -> bool {
        frame < self.frame + STREAMS as u64
    }

    /// Returns whether the note is silent when `frame` begins, and its key's position then.
    pub fn judge(
        &self,
        frame: u64,
        frames_held: f32,
        thresholds: &Thresholds,
    ) -> (bool, KeyPosition) {
        let ago = (self.frame + 1).saturating_sub(frame) as usize;
        let is_released = self.release.by(ago as f32) > thresholds.released
            || self.release.is_likeliest(ago, frames_held);
        let position = if is_released { KeyPosition::Up } else { KeyPosition::Down };
        (self.end.by(ago as f32) > thresholds.silent, position)
    }
}

/// A cumulative distribution. Entry `n` is the probability that the event had happened by `n`
/// frames before the end of the newest frame.
#[derive(Clone)]
struct Distribution([f32; ENDING_CLASSES - 1]);

impl Distribution {
    fn new(log_odds: &[f32; ENDING_CLASSES]) -> Self {
        let highest = log_odds.iter().copied().fold(f32::MIN, f32::max);
        let odds = log_odds.map(|log_odds| exp(log_odds - highest));
        let (total, mut left) = (odds.iter().sum::<f32>(), 1.0);
        Self(std::array::from_fn(|class| {
            left -= odds[class] / total;
            left
        }))
    }

    /// Returns whether no later moment is likelier to be right. A key may have come up at one of
    /// two later notes, say, and the median would then fall between them and miss both.
    fn is_likeliest(&self, ago: usize, frames_held: f32) -> bool {
        let near = |then: usize| {
            let length = frames_held + (ago - then) as f32;
            let (then, tolerance) = (then as f32, TOLERANCE_FRAMES.max(TOLERANCE_SHARE * length));
            let is_known = then + tolerance < (self.0.len() - 1) as f32;
            self.by(then - tolerance) - if is_known { self.by(then + tolerance) } else { 0.0 }
        };
        let here = near(ago);
        here > LIKELIER_THAN_HELD * (1.0 - self.by(0.0)) && (0..ago).all(|then| near(then) <= here)
    }

    fn by(&self, ago: f32) -> f32 {
        let Self(by_frame) = self;
        let place = ago.clamp(0.0, by_frame.len() as f32 - 1.001);
        let (at, fraction) = (place as usize, place.fract());
        by_frame[at] + fraction * (by_frame[at + 1] - by_frame[at])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONSET: u64 = 10;

    /// Returns the first frames in which the key is up and the note is silent, when each frame is
    /// settled `delay` frames later. The net is sure of the end, and gives each release a share.
    fn first_frames(releases: &[(u64, f32)], end: u64, delay: u64) -> [u64; 2] {
        let judge = |settled: u64| {
            let frame = (settled + delay) / STREAMS as u64 * STREAMS as u64;
            let odds = [releases, &[(end, 1.0)]].map(|moments| {
                let mut odds = [1e-9; ENDING_CLASSES];
                for (moment, share) in moments {
                    let class = (frame + 1).saturating_sub(*moment) as usize;
                    odds[class.min(ENDING_CLASSES - 1)] += share;
                }
                odds.map(f32::ln)
            });
            let frames_held = (settled - ONSET) as f32;
            Forecast::new(frame, &odds).judge(settled, frames_held, &Thresholds::DEFAULT)
        };
        let released = (ONSET..200).find(|frame| judge(*frame).1 == KeyPosition::Up);
        [released, (ONSET..200).find(|frame| judge(*frame).0)].map(Option::unwrap)
    }

    #[test]
    fn a_key_comes_up_and_a_note_falls_silent_in_the_frame_that_the_net_predicts() {
        for end in 80..83 {
            let [released, silent] = first_frames(&[(30, 1.0)], end, 21);
            assert!(released.abs_diff(30) <= 3 && silent == end + 1, "{released} and {silent}");
        }
    }

    #[test]
    fn without_a_delay_a_note_ends_with_the_first_forecast_after_its_end() {
        assert_eq!([80, 81, 82].map(|end| first_frames(&[(30, 1.0)], end, 0)[1]), [81, 82, 84]);
    }

    #[test]
    fn a_key_with_three_possible_releases_comes_up_at_the_likeliest_and_not_at_the_median() {
        let [released, _] = first_frames(&[(20, 0.45), (30, 0.25), (40, 0.3)], 90, 21);
        assert!(released.abs_diff(20) <= 4, "{released}");
    }
}
