//! Fits the patterns to a chunk of columns by ADMM (Ewert and Sandler, 2017, equations 1 to 7).
//!
//! The activations A are split three ways: `P A` carries the KL divergence, a copy of A carries the
//! other terms, and A itself reconciles the two by least squares, with one matrix for all columns.

use ndarray::linalg::general_mat_mul;
use ndarray::{Array1, Array2, Axis, Zip, s};

use super::terms::Terms;
use crate::KEYS;
use crate::features::cqt::BINS;
use crate::profile::pattern::{Column, SEMITONES, STATES};
use crate::profile::piano::Key;

/// The convex terms alone find a rough solution, and the other terms join them for the final
/// iterations.
const CONVEX_ITERATIONS: usize = 24;
const FINAL_ITERATIONS: usize = 6;
const OVER_RELAXATION: f32 = 1.7;
/// ADMM's penalties. `PENALTY` is relative to the divergence's curvature in a row, and `STIFFNESS`
/// to a state's curvature.
const PENALTY: f32 = 2.0;
const STIFFNESS: f32 = 0.4;
/// These shares of the row's mean and of the chunk's mean are added to the data and to the model,
/// so that sound far below the music does not count.
const FLOOR: [f32; 2] = [0.15, 0.006];
/// The fit uses the CQT bank that is sharp in pitch, and its residual, in which a key struck under
/// the pedal stands out.
const FITTED_ROWS: usize = BINS + SEMITONES;
const RESIDUAL_GAIN: f32 = 4.0;

fn fitted(column: &Column, row: usize) -> f32 {
    if row < BINS { column[row] } else { RESIDUAL_GAIN * column[row + SEMITONES] }
}

/// Activations are `[key and state, column]`, in RMS levels.
pub struct Fit {
    /// The activations fitted with the convex terms alone.
    pub loose: Array2<f32>,
    /// The activations fitted with all the terms.
    pub firm: Array2<f32>,
    /// How much a change in each state shows in the chunk.
    pub curvatures: Array1<f32>,
    /// The share of each column's sound that the loose fit does not match.
    pub misfits: Array1<f32>,
}

pub struct Solver {
    /// The patterns, indexed as `[row, key and state]`.
    patterns: Array2<f32>,
}

impl Solver {
    pub fn new(keys: &[Key]) -> Self {
        let value = |(row, state): (usize, usize)| {
            fitted(&keys[state / STATES].pattern.0[state % STATES], row)
        };
        Self { patterns: Array2::from_shape_fn((FITTED_ROWS, KEYS * STATES), value) }
    }

    /// Fits the columns. `least` is the lowest level that counts as a note, indexed as `[key,
    /// column]`.
    pub fn fit(&self, columns: &[Column], least: &Array2<f32>) -> Fit {
        let mut data = Array2::from_shape_fn((FITTED_ROWS, columns.len()), |(row, at)| {
            fitted(&columns[at], row)
        });
        let unit = data.mean().unwrap_or(0.0).max(1e-9);
        data /= unit;
        let means = data.sum_axis(Axis(1)) / columns.len() as f32;
        let floors = &means * FLOOR[0] + FLOOR[1];
        // The divergence curves as one over the data, so each row gets a penalty to match.
        let penalties = PENALTY / (means + &floors);
        let weighted = &self.patterns.t() * &penalties;
        let curvatures =
            (&weighted * &self.patterns.t()).sum_axis(Axis(1)).mapv(|sum| sum.max(1e-6));
        let stiffness = &curvatures * STIFFNESS;
        let back = (&self.patterns.t() / &stiffness.view().insert_axis(Axis(1)))
            .as_standard_layout()
            .into_owned();
        let inverse = invert(self.patterns.dot(&back) + Array2::from_diag(&penalties.recip()));

        let mut terms = Terms::new(&(&curvatures / PENALTY), &stiffness, least / unit);
        let shape = (KEYS * STATES, columns.len());
        let (mut copy, mut copy_dual, mut activations) =
            (Array2::zeros(shape), Array2::zeros(shape), Array2::zeros(shape));
        let (mut sound, mut sound_dual, mut gap) =
            (data.clone(), Array2::<f32>::zeros(data.dim()), data.clone());
        let (mut loose, mut misfits) = Default::default();

        for iteration in 0..CONVEX_ITERATIONS + FINAL_ITERATIONS {
            Zip::from(&mut activations)
                .and(&copy)
                .and(&copy_dual)
                .for_each(|a, copy: &f32, dual: &f32| *a = copy - dual);
            Zip::from(&mut gap)
                .and(&sound)
                .and(&sound_dual)
                .for_each(|gap, sound, dual| *gap = sound - dual);
            general_mat_mul(-1.0, &self.patterns, &activations, 1.0, &mut gap);
            let pull = inverse.dot(&gap);
            general_mat_mul(1.0, &back, &pull, 1.0, &mut activations);

            for (row, (penalty, floor)) in penalties.iter().zip(&floors).enumerate() {
                let fit_row = |sound: &mut f32, dual: &mut f32, pull: &f32, data: &f32| {
                    let modelled = *sound - *dual - pull / penalty;
                    let wanted = *sound + OVER_RELAXATION * (modelled - *sound) + *dual;
                    *sound = nearest_by_divergence(wanted + floor, data + floor, *penalty) - floor;
                    *dual = wanted - *sound;
                };
                Zip::from(sound.row_mut(row))
                    .and(sound_dual.row_mut(row))
                    .and(pull.row(row))
                    .and(data.row(row))
                    .for_each(fit_row);
            }
            Zip::from(&mut copy_dual)
                .and(&activations)
                .and(&copy)
                .for_each(|dual, a, copy| *dual += copy + OVER_RELAXATION * (a - copy));
            terms.convex(&copy_dual, &mut copy);
            if iteration + 1 == CONVEX_ITERATIONS {
                loose = &copy * unit;
                misfits = (&sound - &data).abs().sum_axis(Axis(0))
                    / (data.sum_axis(Axis(0)) + floors.sum());
            } else if iteration >= CONVEX_ITERATIONS {
                terms.progress(&mut copy);
            }
            copy_dual -= &copy;
        }
        Fit { loose, firm: copy * unit, curvatures, misfits }
    }
}

/// Minimises `KL(data, x) + penalty / 2 (x - wanted)²`.
fn nearest_by_divergence(wanted: f32, data: f32, penalty: f32) -> f32 {
    let shifted = wanted - 1.0 / penalty;
    0.5 * (shifted + (shifted * shifted + 4.0 * data / penalty).sqrt())
}

/// Inverts by Gauss-Jordan elimination. A positive definite matrix needs no pivoting.
fn invert(matrix: Array2<f32>) -> Array2<f32> {
    let mut matrix = matrix.mapv(f64::from);
    for at in 0..matrix.nrows() {
        let pivot = std::mem::replace(&mut matrix[[at, at]], 1.0);
        let pivot_row = &matrix.row(at) / pivot;
        for mut row in matrix.rows_mut() {
            let factor = std::mem::take(&mut row[at]);
            row.scaled_add(-factor, &pivot_row);
        }
        matrix.slice_mut(s![at, ..]).assign(&pivot_row);
    }
    // Subnormal numbers would slow every product.
    matrix.mapv(|value| if value.abs() < 1e-20 { 0.0 } else { value as f32 })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::profile::pattern::{Pattern, ROWS, STEPS};

    /// Returns a key with five partials that swell and then fade, the higher ones sooner.
    fn key(key: usize) -> Key {
        let state = |state: usize| {
            let partial =
                |row: usize| [0, 36, 57, 72, 84].iter().position(|step| row == 3 * key + 1 + step);
            let level = |number: usize| {
                (1.0 + state as f32).min(3.0) * (-0.04 * (state * (1 + number)) as f32).exp()
            };
            std::array::from_fn(|row| partial(row).filter(|_| row < BINS).map_or(0.0, level))
        };
        Key {
            pattern: Pattern::new(std::array::from_fn(state)).0,
            equal_loudness: 1.0,
            distance: 0,
        }
    }

    #[test]
    fn an_octave_and_a_repeat_are_found_and_a_note_under_the_threshold_is_not() {
        let (keys, mut columns): (Vec<Key>, _) =
            ((0..KEYS).map(key).collect(), vec![[0.0; ROWS]; 40]);
        let notes = [(30, 4, 1.0), (30, 16, 0.7), (42, 4, 0.6), (50, 20, 0.03)];
        for (key, start, level) in notes {
            for (column, step) in columns[start..].iter_mut().zip(&keys[key].pattern.0[..STEPS]) {
                column.iter_mut().zip(step).for_each(|(sum, value)| *sum += level * value);
            }
        }
        let fit = Solver::new(&keys).fit(&columns, &Array2::from_elem((KEYS, columns.len()), 0.3));
        let firsts = fit.firm.slice(s![..;STATES, ..]);
        let found: Vec<_> = firsts
            .indexed_iter()
            .filter(|(_, level)| **level > 0.0)
            .map(|(place, _)| place)
            .collect();
        assert_eq!(found, [(30, 4), (30, 16), (42, 4)]);
        assert!(fit.loose.iter().all(|level| *level >= 0.0));
    }

    #[test]
    fn the_inverse_undoes_its_matrix() {
        let matrix = ndarray::array![[4.0, 1.0, 0.5], [1.0, 3.0, -1.0], [0.5, -1.0, 2.0]];
        assert!(
            (invert(matrix.clone()).dot(&matrix) - Array2::<f32>::eye(3))
                .iter()
                .all(|error| error.abs() < 1e-5)
        );
    }
}
