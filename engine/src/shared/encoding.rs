//! Encodes keys, times and counts as inputs for a net.

use bytemuck::{Pod, Zeroable};

use crate::KEYS;

const KEYS_PER_REGISTER: f32 = 8.0;
pub const REGISTERS: usize = KEYS / KEYS_PER_REGISTER as usize + 1;

/// Shares a weight of one between the two knots on either side of `place`. They lie at 0, 1 and so on.
pub fn knots<const N: usize>(place: f32) -> [f32; N] {
    std::array::from_fn(|knot| (1.0 - (place - knot as f32).abs()).max(0.0))
}

pub fn register(key: usize) -> [f32; REGISTERS] {
    knots(key as f32 / KEYS_PER_REGISTER)
}

/// Returns about the count itself while it is small, and never over 2.
pub fn saturated(count: f32) -> f32 {
    2.0 * count / (count + 2.0)
}

/// Returns the key at `interval` from `key`, if the piano has one.
pub fn key_at(key: usize, interval: isize) -> Option<usize> {
    key.checked_add_signed(interval).filter(|other| *other < KEYS)
}

/// Returns the group of the interval from `key` to `other`. `starts` has the first interval of each
/// group but the lowest.
pub fn group(starts: &[isize], key: usize, other: usize) -> usize {
    starts.partition_point(|start| *start <= other as isize - key as isize)
}

/// A weighted mean that is drawn towards zero while it has little weight.
#[derive(Clone, Copy, Default)]
pub struct Mean {
    pub weight: f32,
    sum: f32,
}

impl Mean {
    const PRIOR_WEIGHT: f32 = 0.4;

    pub fn add(&mut self, value: f32, weight: f32) {
        self.weight += weight;
        self.sum += weight * value;
    }

    pub fn get(self) -> f32 {
        self.sum / (self.weight + Self::PRIOR_WEIGHT)
    }
}

/// Compares a group of notes with one note.
#[derive(Clone, Copy, Default)]
pub struct Comparison {
    harder: Mean,
    louder: Mean,
}

impl Comparison {
    /// Adds a note that was played `harder` by so many steps of velocity.
    pub fn add(&mut self, harder: f32, louder_db: f32, weight: f32) {
        self.harder.add(harder / 10.0, weight);
        self.louder.add(louder_db / 8.0, weight);
    }

    /// Returns how many notes there are, and how much harder and louder they were played.
    pub fn encoded(self) -> [f32; 3] {
        [saturated(self.harder.weight), self.harder.get(), self.louder.get()]
    }
}

/// An input from -128 to 128, in half the space of an `f32`.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(transparent)]
pub struct Fixed(i16);

impl Fixed {
    const STEPS_PER_UNIT: f32 = 256.0;

    pub fn new(value: f32) -> Self {
        Self((value * Self::STEPS_PER_UNIT) as i16)
    }

    pub fn get(self) -> f32 {
        f32::from(self.0) / Self::STEPS_PER_UNIT
    }
}
