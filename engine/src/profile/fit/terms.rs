//! ADMM's penalty terms on the activations. A note is a diagonal: one step of its pattern in each
//! column, at one level, and then its ringing.

use ndarray::{Array1, Array2};

use crate::KEYS;
use crate::profile::pattern::{STATES, STEPS};

/// The terms' weights, relative to the square root of a state's curvature. Tuned on two rendered
/// excerpts.
const SPARSITY: f32 = 0.8;
const DIAGONAL_VARIATION: f32 = 0.7;
const UNFED_RINGING: f32 = 0.5;
/// Each call of `convex` takes this many steps towards the variation terms' solution, starting from
/// the previous call's.
const DUAL_STEPS: usize = 2;
/// A note lasts at least this many columns, and is over the threshold in all of them.
pub const SHORTEST_STEPS: usize = 4;

pub struct Terms {
    scales: Vec<f32>,
    stiffness: Vec<f32>,
    /// The lowest level that counts as a note, indexed as `[key, column]`.
    least: Array2<f32>,
    /// The dual variable of the variation from each cell to the next of its diagonal, or to the
    /// ringing, ordered by key and step.
    duals: Vec<f32>,
}

impl Terms {
    pub fn new(curvatures: &Array1<f32>, stiffness: &Array1<f32>, least: Array2<f32>) -> Self {
        let duals = vec![0.0; KEYS * STEPS * least.ncols()];

        Self { scales: curvatures.sqrt().to_vec(), stiffness: stiffness.to_vec(), least, duals }
    }

    /// Sets `found` to the activations nearest to `wanted` under non-negativity, sparsity and total
    /// variation along diagonals.
    pub fn convex(&mut self, wanted: &Array2<f32>, found: &mut Array2<f32>) {
        let columns = wanted.ncols();
        let (Some(wanted), Some(found)) = (wanted.as_slice(), found.as_slice_mut()) else { return };
        let keys = wanted.chunks(STATES * columns).zip(found.chunks_mut(STATES * columns));
        for (key, ((wanted, found), duals)) in
            keys.zip(self.duals.chunks_mut(STEPS * columns)).enumerate()
        {
            let states = key * STATES..(key + 1) * STATES;
            let one = OneKey {
                columns,
                scales: &self.scales[states.clone()],
                stiffness: &self.stiffness[states],
            };
            for _ in 0..DUAL_STEPS {
                one.primal_step(duals, wanted, found);
                one.dual_step(duals, found);
            }
            one.primal_step(duals, wanted, found);
        }
    }

    /// Moves to the nearest activations in which each key has one note at a time, which begins at
    /// its first step and is over the threshold.
    pub fn progress(&self, activations: &mut Array2<f32>) {
        let columns = activations.ncols();
        let Some(all) = activations.as_slice_mut() else { return };
        for (key, cells) in all.chunks_mut(STATES * columns).enumerate() {
            let (cells, stiffness) =
                (&mut cells[..STEPS * columns], &self.stiffness[key * STATES..]);
            // A note may have begun before the chunk, so times here are `STEPS - 1` ahead of columns.
            let cell = |start: usize, step: usize| {
                let column =
                    (start + step).checked_sub(STEPS - 1).filter(|column| *column < columns)?;
                let (at, least) = (step * columns + column, self.least[[key, column]]);
                Some((at, if step < SHORTEST_STEPS { cells[at].max(least) } else { cells[at] }))
            };
            // Each entry holds the most that can be kept from that time on, and the length of the
            // note that begins then.
            let mut best = vec![(0f32, 0); columns + 2 * STEPS];
            for start in (0..columns + STEPS - 1).rev() {
                best[start] = (best[start + 1].0, 0);
                let mut kept = 0.0;
                for step in 0..STEPS {
                    kept += cell(start, step).map_or(0.0, |(at, level)| {
                        stiffness[step] * level * (2.0 * cells[at] - level)
                    });
                    if step + 1 >= SHORTEST_STEPS && kept + best[start + step + 1].0 > best[start].0
                    {
                        best[start] = (kept + best[start + step + 1].0, step + 1);
                    }
                }
            }
            let (mut notes, mut start) = (Vec::new(), 0);
            while let Some((_, length)) = best.get(start) {
                notes.extend((0..*length).filter_map(|step| cell(start, step)));
                start += length.max(&1);
            }
            cells.fill(0.0);
            notes.into_iter().for_each(|(at, level)| cells[at] = level);
        }
    }
}

/// The terms for one key. Its methods' slices are indexed as `[state, column]`.
struct OneKey<'a> {
    columns: usize,
    scales: &'a [f32],
    stiffness: &'a [f32],
}

impl OneKey<'_> {
    fn row<'a>(&self, cells: &'a [f32], state: usize) -> &'a [f32] {
        &cells[state * self.columns..][..self.columns]
    }

    fn primal_step(&self, duals: &[f32], wanted: &[f32], found: &mut [f32]) {
        for (state, found) in found.chunks_mut(self.columns).enumerate() {
            let (compliance, shrink) = (1.0 / self.stiffness[state], SPARSITY * self.scales[state]);
            let onward = self.row(duals, state.min(STEPS - 1));
            for ((found, wanted), dual) in found.iter_mut().zip(self.row(wanted, state)).zip(onward)
            {
                *found = wanted + compliance * (dual - shrink);
            }
            if state > 0 {
                let from_before = self.row(duals, (state - 1).min(STEPS - 1));
                found[1..]
                    .iter_mut()
                    .zip(from_before)
                    .for_each(|(found, dual)| *found -= compliance * dual);
            }
            found.iter_mut().for_each(|found| *found = found.max(0.0));
        }
    }

    fn dual_step(&self, duals: &mut [f32], found: &[f32]) {
        for (step, duals) in duals.chunks_mut(self.columns).enumerate() {
            let (this, next) = (self.row(found, step), self.row(found, step + 1));
            let compliance = 1.0 / self.stiffness[step] + 1.0 / self.stiffness[step + 1];
            if step + 1 < STEPS {
                let (rate, most) = (
                    0.5 / compliance,
                    DIAGONAL_VARIATION * self.scales[step].min(self.scales[step + 1]),
                );
                for ((dual, this), next) in duals.iter_mut().zip(this).zip(&next[1..]) {
                    *dual = (*dual + rate * (next - this)).max(-most).min(most);
                }
            } else {
                // Ringing may fade freely, and grows only by what a diagonal hands it.
                let (late, most) =
                    (self.row(found, step + 2), UNFED_RINGING * self.scales[step + 1]);
                let rate = 0.25 / (compliance + 1.0 / self.stiffness[step + 2]);
                for (at, dual) in duals[..self.columns - 1].iter_mut().enumerate() {
                    let growth = next[at + 1] + late[at + 1] - next[at] - late[at] - this[at];
                    *dual = (*dual + rate * growth).max(0.0).min(most);
                }
            }
        }
    }
}
