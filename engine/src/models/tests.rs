//! Each ONNX model, stepped as the engine steps it, against PyTorch's run over the whole sequence.
//! The trainer writes the fixtures when it exports.

use serde_json::Value;

use super::convnet::{self, Activations, ConvNet};
use super::prior::RnnNade;
use crate::decode::Candidate;
use crate::decode::search::{Chord, Prior};
use crate::front::Features;
use crate::front::cqt::{BINS, PLANES};

fn number(value: &Value) -> f32 {
    value.as_f64().unwrap() as f32
}

#[test]
fn the_convnet_matches_pytorch_frame_by_frame() {
    let stored: Value = serde_json::from_str(include_str!("../../fixtures/convnet.json")).unwrap();
    let spectra =
        include_bytes!("../../fixtures/spectra.i8").as_chunks::<BINS>().0.as_chunks::<PLANES>().0;
    let (mut net, mut heard) = (ConvNet::new(convnet::SHIPPED).unwrap(), Activations::SILENT);
    let mut surest = 0f32;
    for (frame, spectrum) in spectra.iter().enumerate() {
        let spectrum_db = &spectrum.map(|plane| plane.map(|db| f32::from(db as i8)));
        net.step(
            &Features { spectrum_db, reference_db: number(&stored["reference_db"][frame]) },
            &mut heard,
        )
        .unwrap();
        for (row, found) in
            heard.onset.iter().chain(&heard.sounding).chain([&heard.level_db]).enumerate()
        {
            for (column, key) in stored["keys"].as_array().unwrap().iter().enumerate() {
                let (found, wanted) =
                    (found[number(key) as usize], number(&stored["outputs"][frame][row][column]));
                assert!(
                    (found - wanted).abs() < 2e-4 * wanted.abs().max(1.0),
                    "frame {frame}, row {row}: {found} for {wanted}"
                );
            }
        }
        surest = surest.max(heard.sounding[0][39]);
    }
    assert!(surest > 0.2, "the fixture must not be all silence");
}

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
            .extend(&context, step["frame"].as_u64().unwrap(), &candidates, &[Chord::EMPTY, chord])
            .unwrap();
        assert!(
            (judged[1].0 - number(&step["log_probability"])).abs() < 1e-3,
            "{} for {step}",
            judged[1].0
        );
        context = judged[1].1.clone();
    }
}

#[test]
fn a_model_of_another_kind_is_refused_by_name() {
    let refusal = |model: &[u8]| ConvNet::new(model).err().unwrap().to_string();
    assert!(refusal(include_bytes!("../../../models/prior.onnx")).contains("overhear.convnet"));
    assert!(refusal(&convnet::SHIPPED[..1000]).contains("the model is unusable"));
}
