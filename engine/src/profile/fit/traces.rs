//! Turns the stream of columns into traces, a few numbers per key and column, one chunk at a time.

use std::collections::VecDeque;

use ndarray::Array2;

use super::admm::{Fit, Solver};
use crate::KEYS;
use crate::features::cqt::{BINS, PLANES};
use crate::profile::pattern::{Column, ROWS, SEMITONES, STATES, STEPS};
use crate::profile::piano::{Key, Profile};

const CHUNK_COLUMNS: usize = 256;
/// The columns at a chunk's ends see only part of their notes, so the neighbouring chunks trace
/// them.
const LEAD_IN: usize = 6;
const LEAD_OUT: usize = STEPS + 4;
/// The threshold relative to the recent peak loudness, when the profile has no softest note.
const USUAL_THRESHOLD: f32 = 0.06;
/// A softest note moves the threshold by at most this factor, since the gain may have changed.
const SOFTEST_REACH: f32 = 3.0;
/// The level control takes this many columns to follow a loud entry.
const REFERENCE_LAG: usize = 5;

/// A note's level is read from this many steps. After them, a short note has been damped.
const LEVEL_STEPS: usize = 8;

/// The fit of one key in one column. Levels are relative to the key's threshold.
#[derive(Clone, Copy, Default)]
pub struct Trace {
    /// The level of a note that begins here, fitted with the convex terms.
    pub loose: f32,
    /// The level of a note that begins here, fitted with all the terms.
    pub firm: f32,
    /// The level of the key's earlier notes.
    pub sounding: f32,
    /// The mean log magnitude over the key's own partials, in each plane. It does not depend on the
    /// fit.
    pub partials: [f32; PLANES],
}

#[derive(Clone)]
pub struct Traces {
    pub keys: [Trace; KEYS],
    pub misfit: f32,
}

pub struct Tracer {
    pub keys: Vec<Key>,
    solver: Solver,
    /// Each key's threshold, relative to middle C's.
    scales: [f32; KEYS],
    /// The softest note to expect, as the level of an equally loud middle C.
    softest: Option<f32>,
    /// Each plane's weights, indexed as `[key, row]` and summing to one for a key, with the
    /// weighted mean log of each key's pattern.
    partials: [(Array2<f32>, Vec<f32>); PLANES],
    columns: Vec<Column>,
    references: Vec<f32>,
}

fn rows_of(plane: usize) -> std::ops::Range<usize> {
    if plane == 0 { 0..BINS } else { BINS + (plane - 1) * SEMITONES..BINS + plane * SEMITONES }
}

fn partials(keys: &[Key], plane: usize) -> (Array2<f32>, Vec<f32>) {
    let rows = rows_of(plane);
    let peak = |key: usize, row: usize| {
        keys[key].pattern.0[..STEPS]
            .iter()
            .fold(1e-6, |peak, step| step[rows.start + row].max(peak))
    };
    let peaks = Array2::from_shape_fn((KEYS, rows.len()), |(key, row)| peak(key, row));
    let mut weights = peaks.mapv(|peak| peak * peak.sqrt());
    weights.rows_mut().into_iter().for_each(|mut row| row /= row.sum());
    let own = (&weights * &peaks.ln()).sum_axis(ndarray::Axis(1)).to_vec();
    (weights, own)
}

impl Tracer {
    pub fn new(profile: &Profile, by_loudness: bool) -> Self {
        let keys = profile.keys();
        let scales =
            std::array::from_fn(|key| if by_loudness { keys[key].equal_loudness } else { 1.0 });
        Self {
            solver: Solver::new(&keys),
            softest: profile.0.softest.map(|(key, level)| level / scales[key]),
            scales,
            partials: std::array::from_fn(|plane| partials(&keys, plane)),
            keys,
            columns: vec![[0.0; ROWS]; LEAD_IN],
            references: vec![0.0; LEAD_IN],
        }
    }

    /// Forgets the columns so far.
    pub fn clear(&mut self) {
        (self.columns, self.references) = (vec![[0.0; ROWS]; LEAD_IN], vec![0.0; LEAD_IN]);
    }

    /// Adds a column, and appends to `traces` when a chunk is full.
    pub fn push(&mut self, column: Column, reference_db: f32, traces: &mut VecDeque<Traces>) {
        self.columns.push(column);
        self.references.push(10f32.powf(reference_db / 20.0));
        if self.columns.len() == CHUNK_COLUMNS {
            self.trace(CHUNK_COLUMNS - LEAD_OUT, traces);
        }
    }

    pub fn finish(&mut self, traces: &mut VecDeque<Traces>) {
        self.trace(self.columns.len(), traces);
    }

    fn trace(&mut self, end: usize, traces: &mut VecDeque<Traces>) {
        let count = self.columns.len();

        let threshold = |(key, at): (usize, usize)| {
            let usual =
                USUAL_THRESHOLD * self.references[(at + REFERENCE_LAG).min(count - 1)].max(1e-4);
            let given = self
                .softest
                .map(|softest| (0.5 * softest).clamp(usual / SOFTEST_REACH, usual * SOFTEST_REACH));
            self.scales[key] * given.unwrap_or(usual)
        };
        let thresholds = Array2::from_shape_fn((KEYS, count), threshold);
        let fit = self.solver.fit(&self.columns, &thresholds);
        let logs: [_; PLANES] = std::array::from_fn(|plane| {
            let rows = rows_of(plane);
            let log = |(row, at): (usize, usize)| (self.columns[at][rows.start + row] + 1e-7).ln();
            self.partials[plane].0.dot(&Array2::from_shape_fn((rows.len(), count), log))
        });
        for at in LEAD_IN..end {
            let trace = |key: usize| {
                let threshold = thresholds[[key, at]];
                let later_states = (super::terms::SHORTEST_STEPS..STATES)
                    .map(|state| fit.loose[[key * STATES + state, at]]);
                Trace {
                    loose: along_diagonal(&fit, &fit.loose, key, at) / threshold,
                    firm: if fit.firm[[key * STATES, at]] > 0.0 {
                        along_diagonal(&fit, &fit.firm, key, at) / threshold
                    } else {
                        0.0
                    },
                    sounding: later_states.sum::<f32>() / threshold,
                    partials: std::array::from_fn(|plane| {
                        logs[plane][[key, at]] - self.partials[plane].1[key] - threshold.ln()
                    }),
                }
            };
            traces.push_back(Traces { keys: std::array::from_fn(trace), misfit: fit.misfits[at] });
        }
        self.columns.drain(..end - LEAD_IN);
        self.references.drain(..end - LEAD_IN);
    }
}

/// Returns the level of a note that begins in the column, from its first steps.
fn along_diagonal(fit: &Fit, activations: &Array2<f32>, key: usize, column: usize) -> f32 {
    let cells = (key * STATES..).zip(column..activations.ncols()).take(LEVEL_STEPS);
    let (sum, total) = cells.fold((0.0, 0.0), |(sum, total), (state, at)| {
        let weight = fit.curvatures[state].sqrt();
        (sum + weight * activations[[state, at]], total + weight)
    });
    sum / total
}
