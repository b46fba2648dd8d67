//! Finds the strikes in a recording of single keys, with the ConvNet's estimate of each one's key.

use std::collections::VecDeque;

use super::strike::Strike;
use crate::KEYS;
use crate::decode::history::History;
use crate::features::cqt::BINS;
use crate::profile::pattern::{self, Column, ROWS, SEMITONES};

/// A frame is examined this many frames later, when the ConvNet's lagged estimates are ready.
const DELAY: usize = 16;
/// A strike that the ConvNet misses is the sharpest rise within this many frames on each side.
const REACH: usize = 8;
const SHORTEST_GAP_FRAMES: u64 = 20;
/// The share of the sound that must be new when the ConvNet detects no note, and when it detects
/// the last one again, as it may at a release. Another key needs none: low neighbours share their
/// bins.
const NOVELTY: [f32; 2] = [0.22, 0.12];
/// The sum of a column's magnitudes, at about -90 dBFS.
const INAUDIBLE: f32 = 3e-4;

/// A strike, with the evidence for which key it was.
pub struct Detection {
    pub strike: Strike,
    /// The ConvNet's probability for each key.
    pub keys: [f32; KEYS],
    /// The strike's RMS level, which is 0 until its attack is complete.
    pub level: f32,
}

pub struct Detector {
    /// The recent frames' magnitudes, newest first.
    frames: VecDeque<Column>,
    pub detections: Vec<Detection>,
}

impl Default for Detector {
    fn default() -> Self {
        Self { frames: vec![[0.0; ROWS]; DELAY + 2 * REACH].into(), detections: Vec::new() }
    }
}

impl Detector {
    /// Adds a frame. Returns whether a strike's attack has just become complete, so that its key
    /// can be named.
    pub fn push(&mut self, frame: Column, history: &History) -> bool {
        self.frames.pop_back();
        self.frames.push_front(frame);
        let mut is_ready = false;
        for Detection { strike, level, .. } in self.detections.iter_mut().rev().take(8) {
            let had_attack = strike.has_attack();
            strike.push(&frame);
            if strike.has_attack() && !had_attack {
                (*level, is_ready) = (strike.pattern(0).1, true);
            }
        }
        let is_free = self.detections.last().is_none_or(|last| {
            history.now() > last.strike.frame + DELAY as u64 + SHORTEST_GAP_FRAMES
        });
        if is_free {
            self.consider(history);
        }
        is_ready
    }

    /// Returns the spectral flux `ago` frames back, in the CQT bank that is sharp in time.
    fn rise(&self, ago: usize) -> f32 {
        let rises = (BINS..BINS + SEMITONES)
            .map(|row| self.frames[ago - 1][row] - self.frames[ago + 1][row]);
        rises.map(|rise| rise.max(0.0)).sum()
    }

    /// Adds a detection if a strike began about `DELAY` frames ago.
    fn consider(&mut self, history: &History) {
        let after = pattern::mean(self.frames.range(DELAY - 9..DELAY - 4));
        let was = |row: usize| {
            self.frames.range(DELAY + 3..DELAY + 9).fold(0.0, |most, frame| frame[row].max(most))
        };
        let new: f32 = (0..BINS).map(|row| (after[row] - 1.2 * was(row)).max(0.0)).sum();
        let novelty = new / (after[..BINS].iter().sum::<f32>() + INAUDIBLE);

        // Three frames back, the ConvNet's later ages lie evenly around the judged frame.
        let (look, ages) = (3, DELAY - 7..DELAY + 2);
        let onset = &history.ago(look).onset;
        let keys: [f32; KEYS] = std::array::from_fn(|key| {
            history.mean(look - 1..look + 2, |frame| {
                ages.clone().map(|age| frame.onset[age][key]).sum()
            })
        });
        let sure =
            (0..KEYS).max_by(|a, b| keys[*a].total_cmp(&keys[*b])).filter(|key| keys[*key] > 0.5);
        let likeliest_age =
            |key: usize| ages.clone().max_by(|a, b| onset[*a][key].total_cmp(&onset[*b][key]));
        let ago = sure.and_then(likeliest_age).map_or(DELAY + 1, |age| age + look);
        let is_strike = match sure {
            Some(key) => {
                ago >= DELAY
                    && (novelty > NOVELTY[1]
                        || self.detections.last().is_none_or(|last| last.keys[key] < 0.1))
            }
            None => {
                novelty > NOVELTY[0]
                    && (DELAY - REACH..=DELAY + REACH).all(|ago| self.rise(ago) <= self.rise(DELAY))
            }
        };
        if !is_strike {
            return;
        }
        let before = pattern::mean(self.frames.range(ago + 2..ago + 6));
        let mut strike = Strike::new(history.now().saturating_sub(ago as u64), before);
        self.frames.range(..=ago).rev().for_each(|frame| strike.push(frame));
        let level = if strike.has_attack() { strike.pattern(0).1 } else { 0.0 };
        self.detections.push(Detection { strike, keys, level });
    }
}
