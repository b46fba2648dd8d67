//! The body's layers, as in `training/trainer/layers.py`. Each adds its output to the keys'
//! channels.

mod causal_conv;
mod context;
mod harmonics;
mod intervals;
mod min_gru;

use super::file::File;
use super::signals::Signals;
use crate::KEYS;
use causal_conv::CausalConv;
use context::Context;
use harmonics::Harmonics;
use intervals::Intervals;
use min_gru::MinGru;

#[derive(Clone)]
pub enum Layer {
    CausalConv(CausalConv),
    Harmonics(Harmonics),
    Intervals(Intervals),
    MinGru(MinGru<KEYS>),
    Context(Context),
}

impl Layer {
    /// Reads a layer from an entry such as `CausalConv4 0 2`: a name that begins with the kind, and
    /// any taps.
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

    /// Returns the number of channels that the layer leaves in `Signals::shared`.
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
