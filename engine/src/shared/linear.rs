//! The linear layers of the small models that run once a note.
//!
//! These models run only in frames where a note is waiting to be sent. ONNX Runtime would start
//! with cold caches then, and delay the note.

use multiversion::multiversion;

/// This many outputs are summed at once, in registers.
const BLOCK: usize = 32;

pub struct Linear<const IN: usize, const OUT: usize> {
    /// The weights, ordered by block of outputs, and then by input.
    blocks: Vec<[f32; BLOCK]>,
    bias: [f32; OUT],
}

impl<const IN: usize, const OUT: usize> Linear<IN, OUT> {
    pub fn new(by_output: &[[f32; IN]], bias: [f32; OUT]) -> Self {
        assert_eq!(by_output.len(), OUT);
        let column = |block: &[[f32; IN]], input: usize| {
            std::array::from_fn(|output| block.get(output).map_or(0.0, |row| row[input]))
        };
        let blocks = by_output.chunks(BLOCK);
        let blocks = blocks.flat_map(|block| (0..IN).map(move |input| column(block, input)));
        Self { blocks: blocks.collect(), bias }
    }

    pub fn apply(&self, inputs: &[f32; IN]) -> [f32; OUT] {
        let mut outputs = self.bias;
        // About half of the inputs are zero, and fetching weights is what takes the time.
        let (mut active, mut count) = ([0; IN], 0);
        for (at, input) in (0..).zip(inputs) {
            active[count] = at;
            count += usize::from(*input != 0.0);
        }
        add_product(&self.blocks, inputs, &active[..count], &mut outputs);
        outputs
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_product(blocks: &[[f32; BLOCK]], inputs: &[f32], active: &[u16], outputs: &mut [f32]) {
    for (block, outputs) in blocks.chunks(inputs.len()).zip(outputs.chunks_mut(BLOCK)) {
        let mut sums = [0.0; BLOCK];
        for index in active.iter().copied().map(usize::from) {
            let (weights, input) = (&block[index], inputs[index]);
            for at in 0..BLOCK {
                sums[at] += weights[at] * input;
            }
        }
        outputs.iter_mut().zip(sums).for_each(|(output, sum)| *output += sum);
    }
}

pub fn rectified<const N: usize>(values: [f32; N]) -> [f32; N] {
    values.map(|value| value.max(0.0))
}

/// Adds `share` of `values` to `sums`.
pub fn accumulate<const N: usize>(sums: &mut [f32; N], values: &[f32; N], share: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += share * value);
}

/// Scales `values` to sum to one, and returns their previous sum.
pub fn normalise(values: &mut [f32]) -> f32 {
    let total: f32 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= total.max(f32::MIN_POSITIVE));
    total
}

/// Concatenates `parts`, which must fill the array exactly.
pub fn joined<const N: usize>(parts: &[&[f32]]) -> [f32; N] {
    let (mut all, mut start) = ([0.0; N], 0);
    for part in parts {
        all[start..start + part.len()].copy_from_slice(part);
        start += part.len();
    }
    assert_eq!(start, N);
    all
}
