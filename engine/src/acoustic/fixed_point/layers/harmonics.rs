//! Mixes each key's channels with those of the keys at a few fixed intervals.

use crate::KEYS;
use crate::acoustic::fixed_point::dense::Dense;
use crate::acoustic::fixed_point::file::{File, numbers};
use crate::acoustic::fixed_point::kernel::Store::Add;
use crate::acoustic::fixed_point::rows::Activation::{Linear, Relu};
use crate::acoustic::fixed_point::rows::{Padded, REACH, quantize};
use crate::acoustic::fixed_point::signals::Scratch;

#[derive(Clone)]
pub struct Harmonics {
    intervals: Vec<isize>,
    down: Dense,
    mix: Dense,
    up: Dense,
    padded: Padded,
}

impl Harmonics {
    pub fn read(file: &File, name: &str, width: usize, taps: &str) -> Option<Self> {
        let intervals = numbers(taps, REACH)?;
        let down = Dense::read(file, &format!("{name}.down"), width)?;
        let mix =
            Dense::read(file, &format!("{name}.mix"), intervals.len() * down.outputs() + width)?;
        let up = Dense::read(file, &format!("{name}.up"), mix.outputs())?.with_outputs(width)?;
        Some(Self { intervals, down, mix, up, padded: Padded::default() })
    }

    pub fn step(&mut self, keys: &mut [[f32; KEYS]], scratch: &mut Scratch<KEYS>) {
        let own = quantize(keys, Linear, &mut scratch.input);
        self.down.apply(own.clone(), &mut scratch.rows);
        let others = self.padded.at_intervals(&scratch.rows, &self.intervals);
        self.mix.apply(others.chain(own), &mut scratch.rows);
        self.up.store(quantize(&scratch.rows, Relu, &mut scratch.hidden), Add, keys);
    }
}
