//! Live's view of the activations: a note is a candidate in every frame until it is sent.

use super::{Candidate, History, log_odds};
use crate::KEYS;

/// A note that is not sure by this age would come too late to play with.
const OLDEST_AGE: usize = 8;
/// No action repeats a key within this many frames.
const SHORTEST_REPEAT: f64 = 4.5;
/// The log odds that a note needs at the usual age and the middle sensitivity.
pub const THRESHOLD: f32 = 2.7;
/// A young note can wait for more evidence, and an old one soon cannot. So with each frame of a
/// note's age, the threshold falls: steeply while waiting pays, and then gently.
const URGENCY_PER_FRAME: [f32; 2] = [0.7, 0.15];
const RIPE_AGE: f32 = 5.0;
const USUAL_AGE: f32 = 3.0;
const LEAST_PROBABILITY: f32 = 0.25;
/// The ConvNet needs this long after an onset to be sure that the key sounds.
const SETTLING_FRAMES: f64 = 5.0;
const STILL_SOUNDING: f32 = 0.25;

pub struct Onsets {
    /// Per key, when the last note that was sent began, in frames.
    last_onset: [f64; KEYS],
}

impl Default for Onsets {
    fn default() -> Self {
        Self { last_onset: [f64::NEG_INFINITY; KEYS] }
    }
}

impl Onsets {
    /// Onsets later than each key's last note, by key.
    pub fn candidates(&self, history: &History) -> Vec<Candidate> {
        let (heard, now) = (history.ago(0), history.now() as f64 + 0.5);
        let candidate = |key: usize| {
            let (total, ages) = self.fresh(history, 0, key);
            (total > LEAST_PROBABILITY).then(|| Candidate {
                key,
                onset: now - f64::from(ages / total),
                log_odds: log_odds(total),
                level_db: heard.level_db[key],
                reference_db: heard.reference_db,
                lull_db: history.lull_db(0..1 + (ages / total) as usize),
                was_sounding: heard.sounding[1][key],
                sounds: heard.sounding[0][key],
                earlier_log_odds: log_odds(
                    0.5 * (self.fresh(history, 1, key).0 + self.fresh(history, 2, key).0),
                ),
                live_age: Some(ages / total),
                urgency: urgency(ages / total),
                part: heard.part[key].into(),
            })
        };
        (0..KEYS).filter_map(candidate).collect()
    }

    /// As heard `ago` frames back: the probability of such an onset, and that times its mean age.
    fn fresh(&self, history: &History, ago: usize, key: usize) -> (f32, f32) {
        let (onset, then) = (&history.ago(ago).onset, history.now() as f64 + 0.5 - ago as f64);
        let ages = (0..=OLDEST_AGE)
            .take_while(|age| then - *age as f64 > self.last_onset[key] + SHORTEST_REPEAT);
        ages.fold((0.0, 0.0), |(total, ages), age| {
            (total + onset[age][key], ages + onset[age][key] * age as f32)
        })
    }

    pub fn mark_sent(&mut self, note: &Candidate) {
        self.last_onset[note.key] = note.onset;
    }
}

fn urgency(age: f32) -> f32 {
    let [young, ripe] = URGENCY_PER_FRAME;
    young * (age.min(RIPE_AGE) - USUAL_AGE) + ripe * (age - RIPE_AGE).max(0.0)
}

pub fn has_ended(history: &History, key: usize, frames_held: f64) -> bool {
    frames_held >= SETTLING_FRAMES && history.sounding(key) < STILL_SOUNDING
}
