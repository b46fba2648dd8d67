//! Decides from the ending net's odds whether the key has come up, and whether the note has fallen
//! silent.

use super::attack::Subject;
use crate::KEYS;
use crate::acoustic::convnet::STREAMS;
use crate::shared::activations::{ENDING_LAG, Ending};
use crate::shared::exponential::exp;

/// The classes for an event's time: not yet, in the newest frame, in the one before, and so on. The
/// last class covers all earlier times.
pub const ENDING_CLASSES: usize = 33;
/// The log odds of each class, for the key's release and for the end of the sound.
pub type EndingOdds = [[f32; ENDING_CLASSES]; 2];

/// A release counts as right within this many frames, or this share of the note's length if that is
/// more. They are a little under what `mir_eval` allows.
const TOLERANCE_FRAMES: f32 = 4.25;
const TOLERANCE_SHARE: f32 = 0.17;
/// A key is released at its likeliest moment only if that is `LIKELIER_THAN_HELD` times as likely
/// as that it is still down. Otherwise it waits until the probability of a release exceeds
/// `RELEASED`. Tuned on the benchmark's recordings.
const LIKELIER_THAN_HELD: f32 = 2.0;
const RELEASED: f32 = 0.55;
const SILENT: f32 = 0.5;

/// The decisions on a note for the next frames to be settled.
pub struct Forecast {
    subject: Subject,
    endings: [Ending; STREAMS],
}

impl Forecast {
    pub fn new(subject: Subject, odds: &EndingOdds) -> Self {
        let [release, end] = odds.each_ref().map(Distribution::new);
        let endings = std::array::from_fn(|later| {
            let ago = ENDING_LAG + 1 - later;
            let frames_held = ((subject.frame + 1) as f64 - subject.onset) as f32 - ago as f32;
            let is_released =
                release.by(ago as f32) > RELEASED || release.is_likeliest(ago, frames_held);
            Ending { frames_held, is_released, is_silent: end.by(ago as f32) > SILENT }
        });
        Self { subject, endings }
    }
}

/// Returns each key's ending for the frame that is settled with the frame `now`.
pub fn due(forecasts: &[Forecast], now: u64) -> [Option<Ending>; KEYS] {
    let mut by_key = [None; KEYS];
    for Forecast { subject, endings } in forecasts {
        by_key[subject.key] = endings.get((now - subject.frame) as usize).copied();
    }
    by_key
}

/// A cumulative distribution. Entry `n` is the probability that the event had happened by `n`
/// frames before the end of the newest frame.
struct Distribution([f32; ENDING_CLASSES - 1]);

impl Distribution {
    fn new(log_odds: &[f32; ENDING_CLASSES]) -> Self {
        let odds = log_odds.map(exp);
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
