//! A linear layer that every key shares.

use std::sync::Arc;

use super::file::File;
use super::kernel::{Inputs, MOST_PAIRS, Matrix, Output, Store};
use super::rows::{STEPS_PER_UNIT, pack};

/// No input can overflow an output's sum if its weights' magnitudes add up to no more than this.
const WEIGHT_BUDGET: f32 = u16::MAX as f32;

#[derive(Clone)]
pub struct Dense(Arc<Matrix>);

impl Dense {
    /// Reads `NAME.weight` and `NAME.bias`. Returns `None` unless they have that many inputs.
    pub fn read(file: &File, name: &str, inputs: usize) -> Option<Self> {
        let biases = file.weights(&format!("{name}.bias"))?;
        Self::new(&file.weights(&format!("{name}.weight"))?, &biases, inputs)
    }

    /// Quantises `weights`, which are ordered by output and then by input. Both counts must be
    /// even.
    pub fn new(weights: &[f32], biases: &[f32], inputs: usize) -> Option<Self> {
        let is_paired = |count: usize| count > 0 && count.is_multiple_of(2);
        let fits = is_paired(inputs) && is_paired(biases.len()) && inputs <= 2 * MOST_PAIRS;
        (fits && weights.len() == inputs * biases.len()).then(|| {
            let mut matrix = Matrix::default();
            for (weights, bias) in weights.chunks(inputs).zip(biases) {
                push_output(&mut matrix, weights, *bias);
            }
            Self(Arc::new(matrix))
        })
    }

    pub fn with_outputs(self, wanted: usize) -> Option<Self> {
        (self.outputs() == wanted).then_some(self)
    }

    pub fn outputs(&self) -> usize {
        self.0.outputs.len()
    }

    #[cfg(test)]
    pub fn matrix(&self) -> &Matrix {
        &self.0
    }

    /// Applies the layer to `pairs`, which are pairs of rows in fixed point.
    pub fn apply<'a, const N: usize>(
        &self,
        pairs: impl Iterator<Item = &'a [i32; N]>,
        out: &mut Vec<[f32; N]>,
    ) {
        out.resize(self.outputs(), [0.0; N]);
        self.store(pairs, Store::Replace, out);
    }

    /// Applies the layer into `rows`, which must have one row for each output.
    pub fn store<'a, const N: usize>(
        &self,
        pairs: impl Iterator<Item = &'a [i32; N]>,
        store: Store,
        rows: &mut [[f32; N]],
    ) {
        let mut inputs: Inputs<N> = [const { &[0; N] }; _];
        pairs.enumerate().for_each(|(index, pair)| inputs[index] = pair);
        self.0.multiply(&inputs, store, rows);
    }
}

fn push_output(matrix: &mut Matrix, weights: &[f32], bias: f32) {
    let sizes = weights.iter().map(|weight| weight.abs());
    // Rounding may add half a step to each weight.
    let for_sum = sizes.clone().sum::<f32>() / (WEIGHT_BUDGET - weights.len() as f32);
    let for_largest = sizes.fold(0.0, f32::max) / f32::from(i16::MAX);
    let step = for_sum.max(for_largest).max(f32::MIN_POSITIVE);
    let (first, fixed) = (matrix.weights.len(), |weight: f32| (weight / step).round() as i32);
    for (input, [low, high]) in (0..=u8::MAX).zip(weights.as_chunks().0) {
        let pair = pack(fixed(*low), fixed(*high));
        if pair != 0 {
            matrix.weights.push(pair);
            matrix.inputs.push(input);
        }
    }
    let (terms, scale) = (first..matrix.weights.len(), step / STEPS_PER_UNIT);
    matrix.outputs.push(Output { terms, scale, bias });
}
