use rand::{RngExt, SeedableRng};

use super::dense::Dense;
use super::kernel::Store;
use super::rows::{Activation, STEPS_PER_UNIT, quantize};
use super::*;
use crate::KEYS;
use crate::acoustic::tests::SHIPPED;

fn product<const N: usize>(dense: &Dense, rows: &[[f32; N]]) -> Vec<[f32; N]> {
    let (mut pairs, mut out) = (Vec::new(), Vec::new());
    let inputs: Vec<_> = quantize(rows, Activation::Linear, &mut pairs).collect();
    dense.apply(inputs.iter().copied(), &mut out);
    let all = std::array::from_fn(|index| inputs[index % inputs.len()]);
    for (store, wanted) in [
        (Store::Replace, (|new| new) as fn(f32) -> f32),
        (Store::Add, |new| 1.0 + new),
        (Store::AddRectified, |new| 1.0 + new.max(0.0)),
    ] {
        let [mut found, mut plain] = [(); 2].map(|()| vec![[1.0; N]; out.len()]);
        dense.store(inputs.iter().copied(), store, &mut found);
        dense.matrix().multiply_plainly(&all, store, &mut plain);
        assert_eq!(found, plain, "every CPU must give the same bits");
        assert!(found.into_iter().eq(out.iter().map(|row| row.map(wanted))));
    }
    out
}

fn check_against_floats<const N: usize>() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let mut weights: Vec<f32> = (0..6 * 40).map(|_| rng.random_range(-0.5..0.5)).collect();
    // Prune half a pair, two pairs, and a whole output.
    [3..8, 80..120].into_iter().for_each(|pruned| weights[pruned].fill(0.0));
    let rows: Vec<[f32; N]> =
        (0..40).map(|_| [(); N].map(|()| rng.random_range(-9.0..9.0))).collect();
    let biases = [-3.0, -2.0, -1.0, 1.0, 2.0, 3.0];
    let dense = Dense::new(&weights, &biases, 40).unwrap();
    assert_eq!(dense.matrix().weights.len(), 5 * 20 - 2);
    let found = product(&dense, &rows);
    for (output, weights) in weights.chunks(40).enumerate() {
        for (column, found) in found[output].iter().enumerate() {
            let sum: f32 =
                weights.iter().zip(&rows).map(|(weight, row)| weight * row[column]).sum();
            assert!((found - sum - biases[output]).abs() < 0.025, "{output}, {column}");
        }
    }
}

#[test]
fn a_product_in_integers_is_that_in_floats_at_every_width() {
    check_against_floats::<8>();
    check_against_floats::<KEYS>();
    check_against_floats::<104>();
}

#[test]
fn huge_inputs_are_limited_and_never_wrap_round() {
    let limit = f32::from(i16::MAX) / STEPS_PER_UNIT;
    for inputs in [2, 10, 400] {
        let weights = [vec![0.7; inputs], vec![-0.7; inputs]].concat();
        let dense = Dense::new(&weights, &[0.0; 2], inputs).unwrap();
        for (huge, sign) in [(1e4, 1.0), (f32::INFINITY, 1.0), (f32::MIN, -1.0), (f32::NAN, -1.0)] {
            let (out, most) =
                (product(&dense, &vec![[huge; 8]; inputs]), 0.7 * limit * inputs as f32);
            assert!((out[0][0] / most - sign).abs() < 0.01 && out[1][0] == -out[0][0]);
        }
    }
}

#[test]
fn a_file_that_was_edited_is_left_to_the_runtime() {
    let mut model = SHIPPED.to_vec();
    assert!(FixedPointNet::read(&model).is_some());
    let operator = model.array_windows().position(|name| name == b"Relu").unwrap();
    model[operator..][..4].copy_from_slice(b"Tanh");
    assert!(FixedPointNet::read(&model).is_none());
}

#[test]
fn a_damaged_list_of_layers_causes_no_panic_even_with_a_right_checksum() {
    let (mut rng, mut refused) = (rand_pcg::Pcg64::seed_from_u64(2), 0);
    let shipped = SHIPPED.to_vec();
    let list = shipped.array_windows().rposition(|key| key == b"layout").unwrap();
    let spectrum_db = &[[-30.0; _]; _];
    for _ in 0..40 {
        let mut model = shipped[..shipped.len() - 8].to_vec();
        let digits: Vec<_> =
            (list..model.len()).filter(|at| b"0123456789 -".contains(&model[*at])).collect();
        model[digits[rng.random_range(..digits.len())]] = b"0189 -"[rng.random_range(..6usize)];
        model.extend(format!("{:08x}", crc32fast::hash(&model)).bytes());
        let Some(mut net) = FixedPointNet::read(&model) else {
            refused += 1;
            continue;
        };
        let features = Features { spectrum_db, reference_db: -20.0, loudness_db: -20.0 };
        net.skip(&features);
        net.step(&features, &mut Activations::SILENT.clone()).unwrap();
    }
    assert!((1..40).contains(&refused));
}
