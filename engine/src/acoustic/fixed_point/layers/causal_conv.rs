//! A causal convolution over each key's own recent steps.

use crate::KEYS;
use crate::acoustic::fixed_point::delay_line::{DelayLine, LONGEST_DELAY};
use crate::acoustic::fixed_point::dense::Dense;
use crate::acoustic::fixed_point::file::{File, numbers};
use crate::acoustic::fixed_point::kernel::Store::{Add, AddRectified};
use crate::acoustic::fixed_point::rows::Activation::{Linear, Relu};
use crate::acoustic::fixed_point::rows::{Pair, quantize};
use crate::acoustic::fixed_point::signals::Scratch;
use crate::shared::activations::STREAMS;

#[derive(Clone)]
pub struct CausalConv {
    delays: Vec<usize>,
    mix: Dense,
    out: Option<Dense>,
    pub past: DelayLine<Pair<KEYS>>,
}

impl CausalConv {
    pub fn read(file: &File, name: &str, width: usize, taps: &str) -> Option<Self> {
        let delays: Vec<usize> = numbers(taps, LONGEST_DELAY)?;
        let mix = Dense::read(file, &format!("{name}.mix"), delays.len() * width)?;
        let out = match file.weights(&format!("{name}.out.bias")) {
            Some(_) => Some(Dense::read(file, &format!("{name}.out"), mix.outputs())?),
            None => None,
        };
        let past = DelayLine::new(STREAMS * delays.iter().max()? + 1, width / 2, Pair::ZERO);
        (out.as_ref().unwrap_or(&mix).outputs() == width).then_some(Self { delays, mix, out, past })
    }

    pub fn step(&mut self, keys: &mut [[f32; KEYS]], scratch: &mut Scratch<KEYS>) {
        let _ = quantize(keys, Linear, self.past.advance());
        let taps = self.delays.iter().flat_map(|delay| self.past.ago(STREAMS * delay));
        let taps = taps.map(|pair| &pair.0);
        let Some(out) = &self.out else { return self.mix.store(taps, AddRectified, keys) };
        self.mix.apply(taps, &mut scratch.rows);
        out.store(quantize(&scratch.rows, Relu, &mut scratch.hidden), Add, keys);
    }
}
