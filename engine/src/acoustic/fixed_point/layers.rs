//! The body's layers, as in `training/trainer/layers.py`. Each adds its findings to the keys' channels.

use std::sync::Arc;

use multiversion::multiversion;

use super::delay_line::{DelayLine, LONGEST_DELAY};
use super::dense::Dense;
use super::file::{File, numbers};
use super::kernel::Store::{Add, AddRectified};
use super::rows::Activation::{Linear, Relu};
use super::rows::{Padded, Pair, REACH, quantize, rectify, sigmoid};
use crate::KEYS;
use crate::acoustic::convnet::STREAMS;

/// What all keys share has one value a channel. It fills a vector, so that the same loops serve.
pub const SHARED: usize = 8;
const INTERVALS: usize = 2 * KEYS - 1;

/// What passes from layer to layer.
#[derive(Clone, Default)]
pub struct Signals {
    pub keys: Vec<[f32; KEYS]>,
    pub scratch: Scratch<KEYS>,
    /// From `Context`.
    pub shared: Vec<[f32; SHARED]>,
    pub shared_scratch: Scratch<SHARED>,
}

/// Every layer works in the same memory, which therefore stays in the cache.
#[derive(Clone, Default)]
pub struct Scratch<const N: usize> {
    pub input: Vec<Pair<N>>,
    pub hidden: Vec<Pair<N>>,
    pub rows: Vec<[f32; N]>,
    more_rows: Vec<[f32; N]>,
}

#[derive(Clone)]
pub enum Layer {
    CausalConv(CausalConv),
    Harmonics(Harmonics),
    Intervals(Intervals),
    MinGru(MinGru<KEYS>),
    Context(Context),
}

impl Layer {
    /// From an entry such as `CausalConv4 0 2`: a name that begins with the kind, and any taps.
    pub fn read(file: &File, entry: &str, width: usize) -> Option<Self> {
        let (name, taps) = entry.split_once(' ').unwrap_or((entry, ""));
        Some(match name.trim_end_matches(char::is_numeric) {
            "CausalConv" => Self::CausalConv(CausalConv::read(file, name, width, taps)?),
            "Harmonics" => Self::Harmonics(Harmonics::read(file, name, width, taps)?),
            "Intervals" => Self::Intervals(Intervals::read(file, name, width)?),
            "MinGru" => Self::MinGru(MinGru::read(file, name, width)?),
            "Context" => Self::Context(Context::read(file, name, width)?),
            _ => return None,
        })
    }

    /// The channels that it leaves in `Signals::shared`.
    pub fn shared_width(&self) -> Option<usize> {
        if let Self::Context(layer) = self { Some(layer.after.outputs()) } else { None }
    }

    pub fn clear(&mut self) {
        match self {
            Self::CausalConv(layer) => layer.past.clear(),
            Self::MinGru(layer) => layer.held.clear(),
            Self::Context(layer) => layer.memory.held.clear(),
            Self::Harmonics(_) | Self::Intervals(_) => {}
        }
    }

    pub fn skip(&mut self) {
        match self {
            Self::CausalConv(layer) => layer.past.repeat_last(),
            Self::MinGru(layer) => layer.held.repeat_last(),
            Self::Context(layer) => layer.memory.held.repeat_last(),
            Self::Harmonics(_) | Self::Intervals(_) => {}
        }
    }

    pub fn step(&mut self, signals: &mut Signals) {
        let Signals { keys, scratch, .. } = signals;
        match self {
            Self::CausalConv(layer) => layer.step(keys, scratch),
            Self::Harmonics(layer) => layer.step(keys, scratch),
            Self::Intervals(layer) => layer.step(keys, scratch),
            Self::MinGru(layer) => layer.step(keys, scratch),
            Self::Context(layer) => layer.step(signals),
        }
    }
}

/// Each key looks at its own last steps.
#[derive(Clone)]
pub struct CausalConv {
    delays: Vec<usize>,
    mix: Dense,
    out: Option<Dense>,
    past: DelayLine<Pair<KEYS>>,
}

impl CausalConv {
    fn read(file: &File, name: &str, width: usize, taps: &str) -> Option<Self> {
        let delays: Vec<usize> = numbers(taps, LONGEST_DELAY)?;
        let mix = Dense::read(file, &format!("{name}.mix"), delays.len() * width)?;
        let out = match file.weights(&format!("{name}.out.bias")) {
            Some(_) => Some(Dense::read(file, &format!("{name}.out"), mix.outputs())?),
            None => None,
        };
        let past = DelayLine::new(STREAMS * delays.iter().max()? + 1, width / 2, Pair::ZERO);
        (out.as_ref().unwrap_or(&mix).outputs() == width).then_some(Self { delays, mix, out, past })
    }

    fn step(&mut self, keys: &mut [[f32; KEYS]], scratch: &mut Scratch<KEYS>) {
        let _ = quantize(keys, Linear, self.past.advance());
        let taps = self.delays.iter().flat_map(|delay| self.past.ago(STREAMS * delay));
        let taps = taps.map(|pair| &pair.0);
        let Some(out) = &self.out else { return self.mix.store(taps, AddRectified, keys) };
        self.mix.apply(taps, &mut scratch.rows);
        out.store(quantize(&scratch.rows, Relu, &mut scratch.hidden), Add, keys);
    }
}

/// Each key weighs what the keys at some intervals have found, and what it has found itself.
#[derive(Clone)]
pub struct Harmonics {
    intervals: Vec<isize>,
    down: Dense,
    mix: Dense,
    up: Dense,
    said: Padded,
}

impl Harmonics {
    fn read(file: &File, name: &str, width: usize, taps: &str) -> Option<Self> {
        let intervals = numbers(taps, REACH)?;
        let down = Dense::read(file, &format!("{name}.down"), width)?;
        let mix =
            Dense::read(file, &format!("{name}.mix"), intervals.len() * down.outputs() + width)?;
        let up = Dense::read(file, &format!("{name}.up"), mix.outputs())?.with_outputs(width)?;
        Some(Self { intervals, down, mix, up, said: Padded::default() })
    }

    fn step(&mut self, keys: &mut [[f32; KEYS]], scratch: &mut Scratch<KEYS>) {
        let own = quantize(keys, Linear, &mut scratch.input);
        self.down.apply(own.clone(), &mut scratch.rows);
        let others = self.said.at_intervals(&scratch.rows, &self.intervals);
        self.mix.apply(others.chain(own), &mut scratch.rows);
        self.up.store(quantize(&scratch.rows, Relu, &mut scratch.hidden), Add, keys);
    }
}

/// Each key hears every other key, weighted by the interval between them.
#[derive(Clone)]
pub struct Intervals {
    down: Dense,
    /// For each channel, by how far the key that hears is above the one that is heard.
    by_interval: Arc<[[f32; INTERVALS]]>,
    up: Dense,
}

impl Intervals {
    fn read(file: &File, name: &str, width: usize) -> Option<Self> {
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

    fn step(&self, keys: &mut [[f32; KEYS]], scratch: &mut Scratch<KEYS>) {
        self.down.apply(quantize(keys, Linear, &mut scratch.input), &mut scratch.rows);
        spread(&mut scratch.rows, &self.by_interval);
        self.up.store(quantize(&scratch.rows, Linear, &mut scratch.hidden), Add, keys);
    }
}

/// Replaces each key's value by the weighted sum of all keys' rectified ones.
#[multiversion(targets("x86_64+avx2"))]
fn spread(rows: &mut [[f32; KEYS]], by_interval: &[[f32; INTERVALS]]) {
    for (row, weights) in rows.iter_mut().zip(by_interval) {
        // Most are zero. Listing the others without a branch is quicker than guessing at each.
        let (mut speakers, mut count) = ([0; KEYS], 0);
        for (key, said) in row.iter().enumerate() {
            speakers[count] = key;
            count += usize::from(*said > 0.0);
        }
        let mut sums = [0.0; KEYS];
        for speaker in &speakers[..count] {
            let (said, weights) = (row[*speaker], &weights[KEYS - 1 - speaker..][..KEYS]);
            for key in 0..KEYS {
                sums[key] += said * weights[key];
            }
        }
        *row = sums;
    }
}

/// A gated recurrence.
#[derive(Clone)]
pub struct MinGru<const N: usize> {
    target: Dense,
    gate: Dense,
    out: Dense,
    held: DelayLine<[f32; N]>,
}

impl<const N: usize> MinGru<N> {
    fn read(file: &File, name: &str, width: usize) -> Option<Self> {
        let target = Dense::read(file, &format!("{name}.target"), width)?;
        let cells = target.outputs();
        Some(Self {
            target,
            gate: Dense::read(file, &format!("{name}.gate"), width)?.with_outputs(cells)?,
            out: Dense::read(file, &format!("{name}.out"), cells)?.with_outputs(width)?,
            held: DelayLine::new(STREAMS, cells, [0.0; N]),
        })
    }

    fn step(&mut self, keys: &mut [[f32; N]], scratch: &mut Scratch<N>) {
        let input = quantize(keys, Linear, &mut scratch.input);
        self.target.apply(input.clone(), &mut scratch.rows);
        self.gate.apply(input, &mut scratch.more_rows);
        // The oldest frame is this stream's last.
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

/// What all keys share, such as the pedal: their channels are pooled, remembered and handed back.
#[derive(Clone)]
pub struct Context {
    down: Dense,
    mix: Dense,
    memory: MinGru<SHARED>,
    after: Dense,
    up: Dense,
}

impl Context {
    fn read(file: &File, name: &str, width: usize) -> Option<Self> {
        let down = Dense::read(file, &format!("{name}.down"), width)?;
        let mix = Dense::read(file, &format!("{name}.mix"), 2 * down.outputs())?;
        let memory = MinGru::read(file, &format!("{name}.memory"), mix.outputs())?;
        let after = Dense::read(file, &format!("{name}.after"), mix.outputs())?;
        let up = Dense::read(file, &format!("{name}.up"), after.outputs())?.with_outputs(width)?;
        Some(Self { down, mix, memory, after, up })
    }

    fn step(&mut self, Signals { keys, scratch, shared, shared_scratch }: &mut Signals) {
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

/// Folds a row that is nowhere negative. It goes in columns, since one long chain cannot vectorise.
fn pool(row: &[f32; KEYS], fold: impl Fn(f32, f32) -> f32) -> f32 {
    let by_column = |so_far: [f32; SHARED], next: &[f32; SHARED]| {
        std::array::from_fn(|at| fold(so_far[at], next[at]))
    };
    row.as_chunks().0.iter().fold([0.0; SHARED], by_column).into_iter().fold(0.0, &fold)
}
