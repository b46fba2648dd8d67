//! Activation functions and quantisation, value by value. A row is one channel, with a value for
//! each key.

use multiversion::multiversion;

use crate::KEYS;
use crate::shared::exponential::ROUNDER;

/// The scale of the fixed-point numbers, whose range is therefore ±256. Trained nets have stayed
/// below 100.
pub const STEPS_PER_UNIT: f32 = 128.0;
const LARGEST: f32 = i16::MAX as f32;
/// The largest interval at which a layer reads other keys, in semitones.
pub const REACH: usize = 48;
const PADDED: usize = REACH + KEYS + REACH;

/// Two rows in fixed point, with the first in the low halves.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub struct Pair<const N: usize>(pub [i32; N]);

impl<const N: usize> Pair<N> {
    pub const ZERO: Self = Self([0; N]);
}

/// The function that is applied to a value before it is quantised.
#[derive(Clone, Copy)]
pub enum Activation {
    Linear,
    Relu,
    /// Relu, after this floor is subtracted.
    Above(f32),
}

pub fn pack(low: i32, high: i32) -> i32 {
    low & 0xffff | high << 16
}

/// Quantises each pair of rows into a `Pair` of `out`, from the index `start` on.
#[multiversion(targets("x86_64+avx2"))]
fn quantize_at<const N: usize, const M: usize>(
    rows: &[[f32; N]],
    activation: Activation,
    out: &mut Vec<Pair<M>>,
    start: usize,
) {
    let (subtracted, least) = match activation {
        Activation::Linear => (0.0, -LARGEST),
        Activation::Relu => (0.0, 0.0),
        Activation::Above(floor) => (floor, 0.0),
    };
    let fixed = |value: f32| {
        let steps = (value - subtracted) * STEPS_PER_UNIT;
        // Each of the two clamps is one instruction, and the first also replaces NaN.
        let steps = if steps > least { steps } else { least };
        let steps = if steps < LARGEST { steps } else { LARGEST };
        (steps + ROUNDER).to_bits() as i32
    };
    out.resize(rows.len() / 2, Pair::ZERO);
    for ([low, high], pair) in rows.as_chunks().0.iter().zip(out) {
        for ((packed, low), high) in pair.0[start..start + N].iter_mut().zip(low).zip(high) {
            *packed = pack(fixed(*low), fixed(*high));
        }
    }
}

pub fn quantize<'a, const N: usize>(
    rows: &[[f32; N]],
    activation: Activation,
    out: &'a mut Vec<Pair<N>>,
) -> impl Iterator<Item = &'a [i32; N]> + Clone + use<'a, N> {
    quantize_at(rows, activation, out, 0);
    out.iter().map(|pair| &pair.0)
}

/// Rows with zeros beyond both ends, so that they can be read at an interval.
#[derive(Clone, Default)]
pub struct Padded(Vec<Pair<PADDED>>);

impl Padded {
    /// Yields the rectified rows, shifted by each interval in turn.
    pub fn at_intervals<'a, const N: usize>(
        &'a mut self,
        rows: &[[f32; N]],
        intervals: &'a [isize],
    ) -> impl Iterator<Item = &'a [i32; KEYS]> + use<'a, N> {
        quantize_at(rows, Activation::Relu, &mut self.0, REACH);
        intervals.iter().flat_map(|interval| {
            let start = REACH.strict_add_signed(*interval);
            self.0.iter().filter_map(move |pair| pair.0[start..].first_chunk())
        })
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub fn rectify<const N: usize>(rows: &mut [[f32; N]]) {
    for value in rows.as_flattened_mut() {
        *value = value.max(0.0);
    }
}
