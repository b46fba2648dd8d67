use rand::{RngExt, SeedableRng};

use super::*;
use crate::KEYS;
use crate::acoustic::Model;
use crate::features::cqt::Spectrum;
use crate::shared::activations::Touch;

const VELOCITY_PER_DB: f32 = 1.5;

/// The trainer writes the fixture when it exports.
#[test]
fn the_velocity_net_matches_pytorch() {
    let wanted: [f32; 8] =
        serde_json::from_str(include_str!("../../../fixtures/velocity.json")).unwrap();
    for (period, wanted) in (2..).zip(wanted) {
        let inputs = std::array::from_fn(|at| (at % period) as f32 / period as f32);
        let found = VelocityNet::shipped().correction(&inputs);
        assert!((found - wanted).abs() < 1e-2, "{found} for {wanted}");
    }
}

/// Each key's velocity, after `frames` of noise in which the `struck` keys began at these ages.
fn velocities(struck: &[(usize, usize)], frames: usize, gain_db: f32) -> [f32; KEYS] {
    let (mut rng, mut attacks) = (rand_pcg::Pcg64::seed_from_u64(0), Attacks::default());
    for _ in 0..frames {
        let mut plane = |_| std::array::from_fn(|_| gain_db + rng.random_range(-120.0..-30.0));
        attacks.push(&(std::array::from_fn(&mut plane) as Spectrum));
    }
    let mut heard = Activations {
        level_db: [gain_db - 35.0; KEYS],
        reference_db: gain_db - 20.0,
        touch: Some(Touch {
            key_down: [[0.0; KEYS]; 2],
            pedal: [0.0; 2],
            velocity: [60.0 + VELOCITY_PER_DB * gain_db; KEYS],
            velocity_per_db: VELOCITY_PER_DB,
        }),
        ..Activations::SILENT
    };
    struck.iter().for_each(|&(key, age)| heard.onset[age][key] = 0.9);
    VelocityNet::shipped().correct(&attacks, &mut heard);
    heard.touch.unwrap().velocity
}

#[test]
fn only_keys_that_have_just_been_struck_are_corrected_at_both_ends_and_in_the_first_frame() {
    for frames in [1, 20] {
        let found = velocities(&[(0, 11), (39, 0), (50, 12), (87, 5)], frames, 0.0);
        let corrected: Vec<_> = (0..KEYS).filter(|key| found[*key] != 60.0).collect();
        assert_eq!(corrected, [0, 39, 87]);
        assert!(found.iter().all(|velocity| velocity.is_finite()));
    }
}

#[test]
fn a_gain_changes_no_correction() {
    let chord = [(20, 4), (32, 4), (39, 3)];
    for (usual, quiet) in velocities(&chord, 20, 0.0).iter().zip(velocities(&chord, 20, -24.0)) {
        assert!((usual - quiet - 24.0 * VELOCITY_PER_DB).abs() < 1e-2, "{usual} and {quiet}");
    }
}

#[test]
fn only_the_shipped_convnet_is_corrected_wherever_its_file_lies() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let is_corrected = |file| Model::open(&root.join(file)).unwrap().velocity_net().is_some();
    assert!(is_corrected("models/convnet.onnx") && !is_corrected("tests/fixtures/model-1.onnx"));
}
