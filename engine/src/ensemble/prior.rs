//! The ensembles' RNN-NADE: how likely each key is to sound in the next 20 ms.

use ort::session::Session;
use ort::value::TensorRef;

use crate::{Error, KEYS, runtime};

static SHIPPED: &[u8] = include_bytes!("../../../models/ensemble-prior.onnx");

pub struct FramePrior {
    session: Session,
    state: Vec<f32>,
}

impl FramePrior {
    pub fn new() -> Result<Self, Error> {
        let session = runtime::session(SHIPPED)?;
        runtime::expect_metadata(&session, "overhear.frame_prior", 1)?;
        let mut prior = Self { state: vec![0.0; runtime::cells(&session)?], session };
        // The first run is many times slower than the rest.
        prior.step(&[false; KEYS], &[false; KEYS])?;
        prior.clear();
        Ok(prior)
    }

    pub fn clear(&mut self) {
        self.state.fill(0.0);
    }

    /// Advances by the `last` step's keys. Returns each key's probability, given the lower keys of
    /// `guess`.
    pub fn step(
        &mut self,
        last: &[bool; KEYS],
        guess: &[bool; KEYS],
    ) -> Result<[f32; KEYS], Error> {
        let [last, guess] = [last, guess].map(|keys| keys.map(f32::from));
        let outputs = self.session.run(ort::inputs![
            "state" => TensorRef::from_array_view(([1, self.state.len()], &self.state[..]))?,
            "last" => TensorRef::from_array_view(([1, KEYS], &last[..]))?,
            "guess" => TensorRef::from_array_view(([KEYS, 1], &guess[..]))?,
        ])?;
        self.state.copy_from_slice(outputs["next_state"].try_extract_tensor::<f32>()?.1);
        let (_, probabilities) = outputs["probability"].try_extract_tensor::<f32>()?;
        // The runtime's sigmoid can fall slightly below zero.
        Ok(std::array::from_fn(|key| probabilities[key].max(1e-6)))
    }
}
