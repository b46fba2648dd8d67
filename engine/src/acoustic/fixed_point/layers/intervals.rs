//! A convolution across all keys, with a weight for each interval.

use std::sync::Arc;

use multiversion::multiversion;

use crate::KEYS;
use crate::acoustic::fixed_point::dense::Dense;
use crate::acoustic::fixed_point::file::File;
use crate::acoustic::fixed_point::kernel::Store::Add;
use crate::acoustic::fixed_point::rows::Activation::Linear;
use crate::acoustic::fixed_point::rows::quantize;
use crate::acoustic::fixed_point::signals::Scratch;

const INTERVALS: usize = 2 * KEYS - 1;

#[derive(Clone)]
pub struct Intervals {
    down: Dense,
    /// Each channel's weights, indexed by how far the output key lies above the input key.
    by_interval: Arc<[[f32; INTERVALS]]>,
    up: Dense,
}

impl Intervals {
    pub fn read(file: &File, name: &str, width: usize) -> Option<Self> {
        let down = Dense::read(file, &format!("{name}.down"), width)?;
        let mut kernels = file.weights(&format!("{name}.kernels"))?;
        let by_interval = kernels.as_chunks_mut().0;
        by_interval.iter_mut().for_each(|kernel: &mut [f32; INTERVALS]| kernel.reverse());
        let up = Dense::read(file, &format!("{name}.up"), down.outputs())?.with_outputs(width)?;
        (by_interval.len() == down.outputs()).then(|| Self {
            down,
            by_interval: (*by_interval).into(),
            up,
        })
    }

    pub fn step(&self, keys: &mut [[f32; KEYS]], scratch: &mut Scratch<KEYS>) {
        self.down.apply(quantize(keys, Linear, &mut scratch.input), &mut scratch.rows);
        spread(&mut scratch.rows, &self.by_interval);
        self.up.store(quantize(&scratch.rows, Linear, &mut scratch.hidden), Add, keys);
    }
}

/// Replaces each key's value by the weighted sum of all keys' rectified ones.
#[multiversion(targets("x86_64+avx2"))]
fn spread(rows: &mut [[f32; KEYS]], by_interval: &[[f32; INTERVALS]]) {
    for (row, weights) in rows.iter_mut().zip(by_interval) {
        // Most values are zero. Listing the others without a branch is quicker than a mispredicted
        // branch for each.
        let (mut active, mut count) = ([0; KEYS], 0);
        for (key, value) in row.iter().enumerate() {
            active[count] = key;
            count += usize::from(*value > 0.0);
        }
        let mut sums = [0.0; KEYS];
        for source in &active[..count] {
            let (value, weights) = (row[*source], &weights[KEYS - 1 - source..][..KEYS]);
            for key in 0..KEYS {
                sums[key] += value * weights[key];
            }
        }
        *row = sums;
    }
}
