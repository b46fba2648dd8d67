//! An acoustic model, run one frame at a time. `models/README.md` describes its inputs and outputs.

use crate::features::Features;
use crate::shared::activations::Activations;
use crate::{Error, KEYS};

/// An interleaved model takes turns among this many streams of frames.
pub const STREAMS: usize = 3;

pub trait ConvNet: Send + Sync {
    /// Whether it runs as `STREAMS` streams, so that one of them can be skipped.
    fn is_interleaved(&self) -> bool;

    /// Whether its activations have `Touch`.
    fn has_touch(&self) -> bool;

    /// The last layer's values in the last step, if the model gives them. They are for the second pass.
    fn channels(&self) -> &[[f32; KEYS]];

    /// Forgets every frame so far.
    fn clear(&mut self) -> Result<(), Error>;

    /// Lets a frame of an interleaved model pass. Its stream takes over the state of the frame
    /// before, so that it is up to date if it is run again.
    fn skip(&mut self, features: &Features);

    fn step(&mut self, features: &Features, out: &mut Activations) -> Result<(), Error>;
}
