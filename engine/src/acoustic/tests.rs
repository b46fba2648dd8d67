//! The shipped model, stepped as the engine steps it, against PyTorch's run over the whole
//! sequence. The trainer writes the fixture when it exports.

use serde_json::Value;

use super::Model;
use super::convnet::ConvNet;
use crate::features::Features;
use crate::features::cqt::{BINS, PLANES};
use crate::shared::activations::Activations;

fn number(value: &Value) -> f32 {
    value.as_f64().unwrap() as f32
}

#[test]
fn the_convnet_matches_pytorch_frame_by_frame() {
    let stored: Value = serde_json::from_str(include_str!("../../fixtures/convnet.json")).unwrap();
    let spectra =
        include_bytes!("../../fixtures/spectra.i8").as_chunks::<BINS>().0.as_chunks::<PLANES>().0;
    let (mut net, mut out) = (ConvNet::new(Model::piano().bytes()).unwrap(), Activations::SILENT);
    let mut surest = 0f32;
    for (frame, spectrum) in spectra.iter().enumerate() {
        let spectrum_db = &spectrum.map(|plane| plane.map(|db| f32::from(db as i8)));
        net.step(
            &Features {
                spectrum_db,
                reference_db: number(&stored["reference_db"][frame]),
                loudness_db: 0.0,
            },
            &mut out,
        )
        .unwrap();
        for (row, found) in out.rows().iter().enumerate() {
            for (column, key) in stored["keys"].as_array().unwrap().iter().enumerate() {
                let (found, wanted) =
                    (found[number(key) as usize], number(&stored["outputs"][frame][row][column]));
                assert!(
                    (found - wanted).abs() < 2e-4 * wanted.abs().max(1.0),
                    "frame {frame}, row {row}: {found} for {wanted}"
                );
            }
        }
        surest = surest.max(out.sounding[0][39]);
    }
    assert!(surest > 0.2, "the fixture must not be all silence");
}

#[test]
fn a_model_of_another_kind_is_refused_by_name() {
    let refusal = |model: &[u8]| ConvNet::new(model).err().unwrap().to_string();
    assert!(refusal(include_bytes!("../../../models/prior.onnx")).contains("overhear.convnet"));
    assert!(refusal(&Model::piano().bytes()[..1000]).contains("the model is unusable"));
}
