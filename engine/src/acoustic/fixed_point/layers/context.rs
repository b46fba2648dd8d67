//! Models what all keys share, such as the pedal: pools their channels, runs a recurrence on the
//! result, and adds it back to every key.

use super::min_gru::MinGru;
use crate::KEYS;
use crate::acoustic::fixed_point::dense::Dense;
use crate::acoustic::fixed_point::file::File;
use crate::acoustic::fixed_point::rows::Activation::{Linear, Relu};
use crate::acoustic::fixed_point::rows::{quantize, rectify};
use crate::acoustic::fixed_point::signals::{SHARED, Signals};

#[derive(Clone)]
pub struct Context {
    down: Dense,
    mix: Dense,
    pub memory: MinGru<SHARED>,
    pub after: Dense,
    up: Dense,
}

impl Context {
    pub fn read(file: &File, name: &str, width: usize) -> Option<Self> {
        let down = Dense::read(file, &format!("{name}.down"), width)?;
        let mix = Dense::read(file, &format!("{name}.mix"), 2 * down.outputs())?;
        let memory = MinGru::read(file, &format!("{name}.memory"), mix.outputs())?;
        let after = Dense::read(file, &format!("{name}.after"), mix.outputs())?;
        let up = Dense::read(file, &format!("{name}.up"), after.outputs())?.with_outputs(width)?;
        Some(Self { down, mix, memory, after, up })
    }

    pub fn step(&mut self, Signals { keys, scratch, shared, shared_scratch }: &mut Signals) {
        self.down.apply(quantize(keys, Linear, &mut scratch.input), &mut scratch.rows);
        rectify(&mut scratch.rows);
        let means =
            scratch.rows.iter().map(|row| pool(row, |sum, value| sum + value) / KEYS as f32);
        let peaks = scratch.rows.iter().map(|row| pool(row, f32::max));
        shared.clear();
        shared.extend(means.chain(peaks).map(|value| [value; SHARED]));

        self.mix.apply(quantize(shared, Linear, &mut shared_scratch.input), shared);
        rectify(shared);
        self.memory.step(shared, shared_scratch);
        self.after.apply(quantize(shared, Linear, &mut shared_scratch.input), shared);
        self.up.apply(quantize(shared, Relu, &mut shared_scratch.input), &mut shared_scratch.rows);
        for (row, [added, ..]) in keys.iter_mut().zip(&shared_scratch.rows) {
            row.iter_mut().for_each(|value| *value += added);
        }
    }
}

/// Folds a row of non-negative values. It works in columns, since one long chain cannot vectorise.
fn pool(row: &[f32; KEYS], fold: impl Fn(f32, f32) -> f32) -> f32 {
    let by_column = |so_far: [f32; SHARED], next: &[f32; SHARED]| {
        std::array::from_fn(|at| fold(so_far[at], next[at]))
    };
    row.as_chunks().0.iter().fold([0.0; SHARED], by_column).into_iter().fold(0.0, &fold)
}
