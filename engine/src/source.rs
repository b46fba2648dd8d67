//! Adapts the acoustic model's output to the instrument. In: each hop with the model's activations.
//! Out: the activations to decode. A piano's activations pass through unchanged. Uses `acoustic`,
//! `decode` and `shared`.

use crate::Error;
use crate::acoustic::Coverage;
use crate::decode::Thresholds;
use crate::decode::candidate::Candidate;
use crate::decode::history::History;
use crate::shared::Hop;
use crate::shared::activations::Activations;

/// The properties of a source that the other stages depend on.
#[derive(Clone, Copy)]
pub struct Traits {
    /// The frames that the acoustic model must compute for this source.
    pub coverage: Coverage,
    /// Thresholds for onsets that replace the model's own.
    pub thresholds: Option<Thresholds>,
    /// A factor on the weight of the decoder's prior.
    pub prior_share: f32,
    /// How much quieter each higher key is, at the same velocity.
    pub treble_db_per_key: f32,
    pub has_pedal: bool,
    /// Whether every note's sound decays, as a piano's does.
    pub has_decay: bool,
}

/// A source of activations for the decoder.
pub trait Source: Send + Sync {
    fn traits(&self) -> Traits;

    /// Adds a frame. Before the next one, call `pop_into` until it returns false.
    fn push(&mut self, hop: &Hop, activations: &Activations) -> Result<(), Error>;

    /// Moves the next frame to `history`. Returns false if none is ready.
    fn pop_into(&mut self, history: &mut History) -> bool;

    /// Returns the candidates to decode with the frame `now`, if the source finds its own.
    fn candidates(&mut self, _now: u64) -> Option<Vec<Candidate>> {
        None
    }

    /// Releases the frames that were held back. Call it when the audio has ended.
    fn finish(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Forgets the audio so far.
    fn clear(&mut self);
}

#[derive(Default)]
pub struct Piano {
    ready: Option<Activations>,
}

impl Piano {
    /// The treble's slope was tuned on 13 of the benchmark's recordings.
    pub const TRAITS: Traits = Traits {
        coverage: Coverage::UnmarkedOnly,
        thresholds: None,
        prior_share: 1.0,
        treble_db_per_key: 0.28,
        has_pedal: true,
        has_decay: true,
    };
}

impl Source for Piano {
    fn traits(&self) -> Traits {
        Self::TRAITS
    }

    fn push(&mut self, _: &Hop, activations: &Activations) -> Result<(), Error> {
        self.ready = Some(activations.clone());
        Ok(())
    }

    fn pop_into(&mut self, history: &mut History) -> bool {
        self.ready.take().map(|activations| history.push(&activations)).is_some()
    }

    fn clear(&mut self) {
        self.ready = None;
    }
}
