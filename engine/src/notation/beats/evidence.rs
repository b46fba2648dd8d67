//! Scores a run of beats by how well it puts each chord where the model expects it.

use std::array::from_fn;
use std::ops::Range;

use super::model::{BAR_BEATS, PHASES, Place};

// The numbers below were checked on the pieces that the model's training holds out.

/// No phase or beat of the bar counts as less likely than this, since the model can be wrong.
const DOUBT: f32 = 0.01;
/// The weight of where a chord falls between two beats, against that of whether it is on a beat.
const PHASE_WEIGHT: f32 = 0.5;
/// The weight of each beat's place in the bar.
const BAR_WEIGHT: f32 = 1.0;

/// The most beats that a bar may have.
pub const MOST_BEATS: usize = 16;

/// One chord's scores, which are logarithms of probabilities.
struct Scores {
    /// The first is for being on a beat.
    phases: [f32; PHASES],
    bar_beats: [f32; BAR_BEATS],
}

pub struct Evidence<'a> {
    pub seconds: &'a [f64],
    scores: Vec<Scores>,
    bar_beats: usize,
}

impl<'a> Evidence<'a> {
    pub fn new(seconds: &'a [f64], places: &[Place], beat_seconds: f64, bar_beats: usize) -> Self {
        let score = |(at, place): (usize, &Place)| {
            let off_beat = (1.0 - place.phases[0]).max(1e-6);
            let phases = from_fn(|phase| match phase {
                0 => (place.phases[0] + DOUBT).ln(),
                _ => {
                    let against_even = (PHASES - 1) as f32 * place.phases[phase] / off_beat;
                    (off_beat + DOUBT).ln() + PHASE_WEIGHT * (against_even + 10.0 * DOUBT).ln()
                }
            });
            // A chord speaks for the time until the next, so that quick notes count no more than
            // slow ones.
            let gap = seconds.get(at + 1).map_or(beat_seconds, |next| next - seconds[at]);
            let weight = BAR_WEIGHT * (gap / beat_seconds).min(1.0) as f32;
            Scores { phases, bar_beats: place.bar_beats.map(|share| weight * (share + DOUBT).ln()) }
        };
        Self { seconds, scores: places.iter().enumerate().map(score).collect(), bar_beats }
    }

    pub fn on_beat(&self, chord: usize) -> f32 {
        self.scores[chord].phases[0]
    }

    /// Scores `chords` against even beats that count from `start_seconds`, where `struck` is the
    /// chord on the beat. Returns a score for each place in the bar that the beat there may have.
    pub fn score(
        &self,
        chords: Range<usize>,
        struck: Option<usize>,
        start_seconds: f64,
        beat_seconds: f64,
    ) -> [f32; MOST_BEATS] {
        let (mut in_phase, mut by_beat) = (0.0, [[0.0; BAR_BEATS]; MOST_BEATS]);
        let (mut beat, mut beat_in_bar) = (0.0, 0);
        for chord in chords {
            let (scores, is_struck) = (&self.scores[chord], struck == Some(chord));
            let beats =
                if is_struck { 0.0 } else { (self.seconds[chord] - start_seconds) / beat_seconds };
            if !(beat..beat + 1.0).contains(&beats) {
                beat = beats.floor();
                beat_in_bar = (beat as i64).rem_euclid(self.bar_beats as i64) as usize;
            }
            let place = (PHASES as f32 * (beats - beat) as f32).clamp(1.0, PHASES as f32 - 1.001);
            let (below, above) = (scores.phases[place as usize], scores.phases[place as usize + 1]);
            let between = below + (place - place as usize as f32) * (above - below);
            in_phase += if is_struck { scores.phases[0] } else { between };
            by_beat[beat_in_bar] =
                from_fn(|class| by_beat[beat_in_bar][class] + scores.bar_beats[class]);
        }
        let mut totals = [in_phase; MOST_BEATS];
        for (first, total) in totals.iter_mut().enumerate().take(self.bar_beats) {
            let places = (first..self.bar_beats).chain(0..first);
            *total += places
                .zip(&by_beat)
                .map(|(place, sums)| sums[place.min(BAR_BEATS - 1)])
                .sum::<f32>();
        }
        totals
    }
}

impl Place {
    /// The model counts only bars of 2 to 4 beats. In other bars this keeps the probability of the
    /// first beat, and shares the rest evenly.
    pub fn in_bars_of(mut self, beats: usize) -> Self {
        if beats > BAR_BEATS {
            let later = (1.0 - self.bar_beats[0]) / (beats - 1) as f32;
            self.bar_beats[1..].fill(later);
        }
        self
    }

    /// Returns the place as it is if each bar of `beats` starts `phases` later.
    pub fn with_later_bar_line(mut self, phases: usize, beats: usize) -> Self {
        let (whole, part) = (phases / PHASES, phases % PHASES);
        let is_before_the_beat = self.phases[..part.saturating_sub(1)].iter().sum::<f32>() > 0.5;
        if part > 0 {
            // A chord that is struck near the new beat is on it.
            self.phases.rotate_left(part);
            for near in [1, PHASES - 1] {
                self.phases[0] += std::mem::take(&mut self.phases[near]);
            }
        }
        if beats <= BAR_BEATS {
            self.bar_beats[..beats].rotate_left((whole + usize::from(is_before_the_beat)) % beats);
        } else if phases > 0 {
            self.bar_beats = [1.0 / beats as f32; BAR_BEATS];
        }
        self
    }
}
