//! An acoustic model, run one frame at a time. `models/README.md` describes its inputs and outputs.

use crate::features::Features;
use crate::shared::activations::Activations;
use crate::{Error, KEYS};

pub trait ConvNet: Send + Sync {
    /// Returns whether the model runs as `STREAMS` streams, so that one of them can be skipped.
    fn is_interleaved(&self) -> bool;

    /// Returns whether the model's activations have `Touch`.
    fn has_touch(&self) -> bool;

    /// Returns the last layer's values in the latest step, if the model outputs them. A bundle's
    /// prior and note model read them.
    fn channels(&self) -> &[[f32; KEYS]];

    /// Forgets every frame so far.
    fn clear(&mut self) -> Result<(), Error>;

    /// Skips a frame of an interleaved model. The frame's stream copies the state of the frame
    /// before, so that it is up to date if it is run again.
    fn skip(&mut self, features: &Features);

    fn step(&mut self, features: &Features, out: &mut Activations) -> Result<(), Error>;
}
