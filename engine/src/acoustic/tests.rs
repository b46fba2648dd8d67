//! Compares the shipped model, run frame by frame, with PyTorch's run over the whole sequence. The
//! trainer writes the fixture when it exports.

use serde_json::Value;

use super::convnet::ConvNet;
use super::fixed_point::FixedPointNet;
use super::session::SessionNet;
use crate::KEYS;
use crate::features::Features;
use crate::features::cqt::{BINS, PLANES};
use crate::shared::activations::{AGES, Activations, STREAMS};

pub const SHIPPED: &[u8] = include_bytes!("../../../models/convnet.onnx");

/// The rows of `Activations::rows` that are not probabilities.
const LEVEL_ROW: usize = AGES + 2;
const VELOCITY_ROW: usize = AGES + 7;

fn number(value: &Value) -> f32 {
    value.as_f64().unwrap() as f32
}

fn stored() -> Value {
    serde_json::from_str(include_str!("../../fixtures/convnet.json")).unwrap()
}

/// Returns each frame's rows, for the fixture's spectra.
fn run(net: &mut dyn ConvNet, is_skipped: impl Fn(usize) -> bool) -> Vec<Vec<[f32; KEYS]>> {
    let spectra =
        include_bytes!("../../fixtures/spectra.i8").as_chunks::<BINS>().0.as_chunks::<PLANES>().0;
    let (stored, mut out, mut frames) = (stored(), Activations::SILENT, Vec::new());
    for (frame, spectrum) in spectra.iter().enumerate() {
        let features = Features {
            spectrum_db: &spectrum.map(|plane| plane.map(|db| f32::from(db as i8))),
            reference_db: number(&stored["reference_db"][frame]),
            loudness_db: 0.0,
        };
        if is_skipped(frame) {
            net.skip(&features);
        } else {
            net.step(&features, &mut out).unwrap();
        }
        frames.push(out.rows());
    }
    assert!(frames.iter().any(|rows| rows[AGES][39] > 0.2), "the fixture must not be all silence");
    frames
}

#[test]
fn the_convnet_matches_pytorch_frame_by_frame() {
    let (mut net, stored) = (SessionNet::new(SHIPPED).unwrap(), stored());
    for (frame, rows) in run(&mut net, |_| false).iter().enumerate() {
        for (row, found) in rows.iter().enumerate() {
            for (column, key) in stored["keys"].as_array().unwrap().iter().enumerate() {
                let (found, wanted) =
                    (found[number(key) as usize], number(&stored["outputs"][frame][row][column]));
                assert!(
                    (found - wanted).abs() < 2e-4 * wanted.abs().max(1.0),
                    "frame {frame}, row {row}: {found} for {wanted}"
                );
            }
        }
    }
}

#[test]
fn fixed_point_matches_the_runtime_across_skipped_frames_and_a_clearing() {
    let mut fixed_point = FixedPointNet::read(SHIPPED).unwrap();
    run(&mut fixed_point, |_| false);
    fixed_point.clear().unwrap();
    // The skipped stream comes back half way, as when Live is switched on.
    let is_skipped = |frame| frame % STREAMS == 2 && frame < 24;
    let wanted = run(&mut SessionNet::new(SHIPPED).unwrap(), is_skipped);
    for (frame, rows) in run(&mut fixed_point, is_skipped).iter().enumerate() {
        assert_eq!(rows.len(), wanted[frame].len());
        for (row, (found, wanted)) in rows.iter().zip(&wanted[frame]).enumerate() {
            let tolerance = if [LEVEL_ROW, VELOCITY_ROW].contains(&row) { 0.5 } else { 0.02 };
            let error = found.iter().zip(wanted).map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp);
            assert!(error.unwrap() < tolerance, "frame {frame}, row {row}: off by {error:?}");
        }
    }
}

#[test]
fn the_runtime_gives_the_channels_that_fixed_point_does() {
    let mut fixed_point = FixedPointNet::read(SHIPPED).unwrap();
    let mut session = SessionNet::new(SHIPPED).unwrap();
    run(&mut fixed_point, |_| false);
    run(&mut session, |_| false);
    let [found, wanted] = [session.channels(), fixed_point.channels()].map(<[_]>::as_flattened);
    assert!(found.len() == wanted.len() && wanted.iter().any(|value| *value > 1.0));
    assert!(found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 0.3));
}

#[test]
fn a_model_of_another_kind_is_refused_by_name() {
    let refusal = |model: &[u8]| SessionNet::new(model).err().unwrap().to_string();
    assert!(
        refusal(include_bytes!("../../../models/ensemble-prior.onnx")).contains("overhear.convnet")
    );
    assert!(refusal(&SHIPPED[..1000]).contains("the model is unusable"));
}
