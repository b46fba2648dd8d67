//! A gated recurrence.

use multiversion::multiversion;

use crate::acoustic::fixed_point::delay_line::DelayLine;
use crate::acoustic::fixed_point::dense::Dense;
use crate::acoustic::fixed_point::file::File;
use crate::acoustic::fixed_point::kernel::Store::Add;
use crate::acoustic::fixed_point::rows::Activation::Linear;
use crate::acoustic::fixed_point::rows::quantize;
use crate::acoustic::fixed_point::signals::Scratch;
use crate::shared::activations::STREAMS;
use crate::shared::exponential::sigmoid;

#[derive(Clone)]
pub struct MinGru<const N: usize> {
    target: Dense,
    gate: Dense,
    out: Dense,
    pub held: DelayLine<[f32; N]>,
}

impl<const N: usize> MinGru<N> {
    pub fn read(file: &File, name: &str, width: usize) -> Option<Self> {
        let target = Dense::read(file, &format!("{name}.target"), width)?;
        let cells = target.outputs();
        Some(Self {
            target,
            gate: Dense::read(file, &format!("{name}.gate"), width)?.with_outputs(cells)?,
            out: Dense::read(file, &format!("{name}.out"), cells)?.with_outputs(width)?,
            held: DelayLine::new(STREAMS, cells, [0.0; N]),
        })
    }

    pub fn step(&mut self, keys: &mut [[f32; N]], scratch: &mut Scratch<N>) {
        let input = quantize(keys, Linear, &mut scratch.input);
        self.target.apply(input.clone(), &mut scratch.rows);
        self.gate.apply(input, &mut scratch.more_rows);
        // The oldest frame holds this stream's previous state.
        let held = self.held.advance();
        approach(
            held.as_flattened_mut(),
            scratch.rows.as_flattened(),
            scratch.more_rows.as_flattened(),
        );
        self.out.store(quantize(held, Linear, &mut scratch.hidden), Add, keys);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn approach(held: &mut [f32], targets: &[f32], gates: &[f32]) {
    for ((held, target), gate) in held.iter_mut().zip(targets).zip(gates) {
        *held += sigmoid(*gate) * (target - *held);
    }
}
