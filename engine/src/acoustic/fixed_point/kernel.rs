//! The sparse matrix product of 16-bit integers, where most of a frame's time goes.

use bytemuck::{cast, cast_slice};

/// An input's index is a byte, so that the inner loop needs no bounds check.
pub const MOST_PAIRS: usize = 256;
pub type Inputs<'a, const N: usize> = [&'a [i32; N]; MOST_PAIRS];

/// Weights in pairs, by output. Pairs that were pruned are left out.
#[derive(Default)]
pub struct Matrix {
    pub outputs: Vec<Output>,
    pub weights: Vec<i32>,
    /// The index of the input pair that each pair of weights multiplies.
    pub inputs: Vec<u8>,
}

pub struct Output {
    /// The output's range in the matrix's `weights` and `inputs`.
    pub terms: std::ops::Range<usize>,
    /// The value of one integer step of the sum.
    pub scale: f32,
    pub bias: f32,
}

/// How the product is written to the output rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Store {
    Replace,
    Add,
    AddRectified,
}

impl Store {
    fn least(self) -> f32 {
        if self == Self::AddRectified { 0.0 } else { f32::MIN }
    }
}

impl Matrix {
    #[inline(always)]
    fn terms(&self, output: &Output) -> impl Iterator<Item = (&i32, &u8)> {
        self.weights[output.terms.clone()].iter().zip(&self.inputs[output.terms.clone()])
    }

    /// Multiplies the matrix by `inputs`. `N` must be a multiple of 8, up to 104.
    pub fn multiply<const N: usize>(&self, inputs: &Inputs<N>, store: Store, out: &mut [[f32; N]]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return simd.vectorize(avx2::Product { simd, matrix: self, inputs, store, out });
        }
        self.multiply_plainly(inputs, store, out)
    }

    pub fn multiply_plainly<const N: usize>(
        &self,
        inputs: &Inputs<N>,
        store: Store,
        out: &mut [[f32; N]],
    ) {
        for (output, row) in self.outputs.iter().zip(out) {
            let mut sums = [0; N];
            for (weights, input) in self.terms(output) {
                // Reading the halves from memory makes the compiler use NEON's widening multiply.
                let [first, second] = cast::<_, [i16; 2]>(*weights).map(i32::from);
                let input: &[[i16; 2]] = cast_slice(inputs[usize::from(*input)]);
                for at in 0..N {
                    sums[at] += first * i32::from(input[at][0]) + second * i32::from(input[at][1]);
                }
            }
            for (old, sum) in row.iter_mut().zip(sums) {
                let new = sum as f32 * output.scale + output.bias;
                *old = if store == Store::Replace { new } else { *old + new.max(store.least()) };
            }
        }
    }
}

/// Returns whether this CPU has the vector instructions that the product needs: AVX2 or NEON.
pub fn is_accelerated() -> bool {
    #[cfg(target_arch = "x86_64")]
    return pulp::x86::V3::is_available();
    #[cfg(not(target_arch = "x86_64"))]
    cfg!(target_arch = "aarch64")
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use pulp::x86::V3;
    use pulp::{NullaryFnOnce, cast};

    use super::{Inputs, Matrix, Store};

    const LANES: usize = 8;
    /// The registers hold this many sums, beside a weight and a product.
    const MOST_VECTORS: usize = 13;

    pub struct Product<'a, const N: usize> {
        pub simd: V3,
        pub matrix: &'a Matrix,
        pub inputs: &'a Inputs<'a, N>,
        pub store: Store,
        pub out: &'a mut [[f32; N]],
    }

    impl<const N: usize> NullaryFnOnce for Product<'_, N> {
        type Output = ();

        #[inline(always)]
        fn call(self) {
            const { assert!(N.is_multiple_of(LANES) && N <= MOST_VECTORS * LANES) };
            let (simd, least) = (self.simd, self.simd.splat_f32x8(self.store.least()));
            for (output, row) in self.matrix.outputs.iter().zip(self.out) {
                let mut sums = [simd.splat_i32x8(0); MOST_VECTORS];
                for (weights, input) in self.matrix.terms(output) {
                    let weights = cast(simd.splat_i32x8(*weights));
                    let input = self.inputs[usize::from(*input)].as_chunks::<LANES>().0;
                    for at in 0..N / LANES {
                        let products =
                            simd.multiply_wrapping_add_adjacent_i16x16(cast(input[at]), weights);
                        sums[at] = simd.wrapping_add_i32x8(sums[at], products);
                    }
                }
                let (scale, bias) = (simd.splat_f32x8(output.scale), simd.splat_f32x8(output.bias));
                let row = row.as_chunks_mut::<LANES>().0;
                for at in 0..N / LANES {
                    let scaled = simd.mul_f32x8(simd.convert_i32x8_to_f32x8(sums[at]), scale);
                    let mut value = simd.add_f32x8(scaled, bias);
                    if self.store != Store::Replace {
                        value = simd.add_f32x8(cast(row[at]), simd.max_f32x8(value, least));
                    }
                    row[at] = cast(value);
                }
            }
        }
    }
}
