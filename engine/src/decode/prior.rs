//! The RNN-NADE: how likely each chord is, given the notes before it and the ConvNet's evidence.

use std::sync::Arc;

use ort::session::Session;
use ort::value::TensorRef;

use super::candidate::{Candidate, EVIDENCE};
use super::search::{Chord, Prior};
use crate::{Error, KEYS, runtime};

static SHIPPED: &[u8] = include_bytes!("../../../models/prior.onnx");
/// Longer gaps are all alike to the model.
const LONGEST_GAP_FRAMES: u64 = 1000;

/// A history of chords. The RNN takes in the last one only when the next is scored, since most
/// hypotheses are dropped before then.
#[derive(Clone)]
pub struct Context {
    before_last: Arc<[f32]>,
    last: Chord,
    last_gap_frames: u64,
    last_frame: Option<u64>,
}

impl Context {
    fn gap_frames(&self, frame: u64) -> u64 {
        self.last_frame.map_or(LONGEST_GAP_FRAMES, |last| (frame - last).min(LONGEST_GAP_FRAMES))
    }
}

pub struct RnnNade {
    session: Session,
    cells: usize,
}

impl RnnNade {
    pub fn new() -> Result<Self, Error> {
        let session = runtime::session(SHIPPED)?;
        runtime::expect_metadata(&session, "overhear.prior", 1)?;
        runtime::expect_metadata(&session, "evidence", EVIDENCE)?;
        let mut prior = Self { cells: runtime::cells(&session)?, session };
        // The first run is many times slower than the rest.
        prior.extend(&prior.start(), 0, &[Candidate::default()], &[Chord::EMPTY])?;
        Ok(prior)
    }
}

impl Prior for RnnNade {
    type Context = Context;

    fn start(&self) -> Context {
        Context {
            before_last: vec![0.0; KEYS * self.cells].into(),
            last: Chord::EMPTY,
            last_gap_frames: LONGEST_GAP_FRAMES,
            last_frame: None,
        }
    }

    fn extend(
        &mut self,
        context: &Context,
        frame: u64,
        candidates: &[Candidate],
        options: &[Chord],
    ) -> Result<Vec<(f32, Context)>, Error> {
        let last: [f32; KEYS] = std::array::from_fn(|key| context.last.has(key).into());
        let gap_frames = context.gap_frames(frame);
        let gaps = [context.last_gap_frames as f32, gap_frames as f32];
        let keys: Vec<i64> = candidates.iter().map(|candidate| candidate.key as i64).collect();
        let evidence: Vec<f32> = candidates.iter().flat_map(Candidate::evidence).collect();
        let struck: Vec<f32> = options
            .iter()
            .flat_map(|chord| {
                candidates.iter().map(|candidate| f32::from(chord.has(candidate.key)))
            })
            .collect();
        let outputs = self.session.run(ort::inputs![
            "state" => TensorRef::from_array_view(([KEYS, self.cells], &*context.before_last))?,
            "last_chord" => TensorRef::from_array_view(([KEYS], &last[..]))?,
            "gaps" => TensorRef::from_array_view(([2], &gaps[..]))?,
            "keys" => TensorRef::from_array_view(([keys.len()], &keys[..]))?,
            "evidence" => TensorRef::from_array_view(([keys.len(), EVIDENCE], &evidence[..]))?,
            "options" => TensorRef::from_array_view(([options.len(), keys.len()], &struck[..]))?,
        ])?;
        let state: Arc<[f32]> = outputs["next_state"].try_extract_tensor::<f32>()?.1.into();
        let after = |chord: Chord| match chord {
            Chord::EMPTY => context.clone(),
            last => Context {
                before_last: state.clone(),
                last,
                last_gap_frames: gap_frames,
                last_frame: Some(frame),
            },
        };
        let (_, log_probabilities) = outputs["log_probability"].try_extract_tensor::<f32>()?;
        Ok(log_probabilities.iter().copied().zip(options.iter().copied().map(after)).collect())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    fn number(value: &Value) -> f32 {
        value.as_f64().unwrap() as f32
    }

    /// The trainer writes the fixture when it exports.
    #[test]
    fn the_prior_matches_pytorch_step_by_step() {
        let steps: Vec<Value> =
            serde_json::from_str(include_str!("../../fixtures/prior.json")).unwrap();
        let mut prior = RnnNade::new().unwrap();
        let mut context = prior.start();
        for step in steps {
            let (mut chord, mut candidates) = (Chord::EMPTY, Vec::new());
            for row in step["candidates"].as_array().unwrap() {
                let key = number(&row[0]) as usize;
                chord = if row[1] == true { chord.toggled(key) } else { chord };
                let (log_odds, level_db, was_sounding) =
                    (number(&row[2]), 10.0 * number(&row[3]), number(&row[4]));
                let (sounds, earlier_log_odds) = (number(&row[5]), 4.0 * number(&row[6]));
                candidates.push(Candidate {
                    key,
                    log_odds,
                    level_db,
                    was_sounding,
                    sounds,
                    earlier_log_odds,
                    ..Candidate::default()
                });
            }
            let judged = prior
                .extend(
                    &context,
                    step["frame"].as_u64().unwrap(),
                    &candidates,
                    &[Chord::EMPTY, chord],
                )
                .unwrap();
            assert!(
                (judged[1].0 - number(&step["log_probability"])).abs() < 1e-3,
                "{} for {step}",
                judged[1].0
            );
            context = judged[1].1.clone();
        }
    }
}
