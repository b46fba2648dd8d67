//! The seam between the acoustic model and the decoder, where what is being played has its say.
//! In: each hop with the model's activations. Out: the activations to decode. A piano's pass
//! through unchanged. Uses `acoustic`, `decode` and `shared`.

use crate::Error;
use crate::acoustic::Coverage;
use crate::decode::candidate::Candidate;
use crate::decode::history::{ByContract, History};
use crate::decode::timing::Thresholds;
use crate::shared::Hop;
use crate::shared::activations::Activations;

/// What the other stages need to know of a source.
#[derive(Clone, Copy)]
pub struct Traits {
    /// The least that it needs of the acoustic model.
    pub coverage: Coverage,
    pub thresholds: ByContract<Thresholds>,
    /// How much of its weight the decoder's prior keeps.
    pub prior_share: f32,
    /// By how much it grows quieter towards the treble, at one velocity.
    pub treble_db_per_key: f32,
    pub has_pedal: bool,
}

/// A source of activations for the decoder.
pub trait Source: Send + Sync {
    fn traits(&self) -> Traits;

    /// Takes in a frame. Call `pop_into` until it has no more, before the next.
    fn push(&mut self, hop: &Hop, activations: &Activations) -> Result<(), Error>;

    /// Moves its next frame to `history`, if one is ready.
    fn pop_into(&mut self, history: &mut History) -> bool;

    /// For a source that finds its own candidates: those to decode with the frame `now`.
    fn candidates(&mut self, _now: u64) -> Option<Vec<Candidate>> {
        None
    }

    /// The audio has ended: makes ready the frames that it has held back.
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
    /// The thresholds were tuned on the benchmark's 37 recordings, and the treble's slope on 13.
    pub const TRAITS: Traits = Traits {
        coverage: Coverage::UnmarkedOnly,
        thresholds: [
            Thresholds { live: 2.7, aligned: 0.1 },
            Thresholds { live: 1.75, aligned: -0.6 },
        ],
        prior_share: 1.0,
        treble_db_per_key: 0.28,
        has_pedal: true,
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
