//! Runs the trainer's ConvNet in 16-bit integers, from the weights in its ONNX file.
//!
//! ONNX Runtime starts each frame with cold caches, and its hundred operators then cost several
//! times their arithmetic. These few loops skip the weights that were pruned, and AVX2 multiplies
//! twice as many integers as floats. `training/trainer/export_convnet.py` writes what they read.

mod delay_line;
mod dense;
mod file;
mod front;
mod head;
mod kernel;
mod layers;
mod rows;
mod signals;

pub use kernel::is_accelerated;

use super::convnet::ConvNet;
use crate::features::Features;
use crate::shared::activations::{Activations, STREAMS};
use crate::{Error, KEYS};
use file::File;
use front::Front;
use head::Head;
use layers::Layer;
use signals::Signals;

/// The version of the weights' names and of the list of layers.
const LAYOUT: u32 = 1;

/// The ConvNet in fixed point. Clones share their weights, and each has a state of its own.
#[derive(Clone)]
pub struct FixedPointNet {
    front: Front,
    layers: Vec<Layer>,
    head: Head,
    signals: Signals,
}

impl FixedPointNet {
    /// Returns `None` unless the file is just as the trainer wrote it, with layers that these loops
    /// can run.
    pub fn read(model: &[u8]) -> Option<Self> {
        let file = File::read(model)?;
        if file.value::<u32>("layout")? != LAYOUT || file.value::<usize>("streams")? != STREAMS {
            return None;
        }
        let front = Front::read(&file)?;
        let read_layer = |entry| Layer::read(&file, entry, front.width());
        let layers =
            file.text("layers")?.split(", ").map(read_layer).collect::<Option<Vec<_>>>()?;
        let shared_width = layers.iter().rev().find_map(Layer::shared_width)?;
        let head = Head::read(&file, front.width(), shared_width)?;
        Some(Self { front, layers, head, signals: Signals::default() })
    }
}

impl ConvNet for FixedPointNet {
    fn is_interleaved(&self) -> bool {
        true
    }

    fn has_touch(&self) -> bool {
        true
    }

    fn channels(&self) -> &[[f32; KEYS]] {
        &self.signals.keys
    }

    fn clear(&mut self) -> Result<(), Error> {
        self.front.clear();
        self.layers.iter_mut().for_each(Layer::clear);
        Ok(())
    }

    fn skip(&mut self, features: &Features) {
        self.front.remember(features.spectrum_db);
        self.layers.iter_mut().for_each(Layer::skip);
    }

    fn step(&mut self, features: &Features, out: &mut Activations) -> Result<(), Error> {
        self.front.step(features, &mut self.signals.keys);
        self.layers.iter_mut().for_each(|layer| layer.step(&mut self.signals));
        self.head.step(&mut self.signals, features.reference_db, out);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
