//! Turns the last layer's channels into the outputs of contract 2.

use multiversion::multiversion;

use super::dense::Dense;
use super::file::File;
use super::rows::Activation::{Linear, Relu};
use super::rows::quantize;
use super::signals::Signals;
use crate::KEYS;
use crate::shared::activations::{AGES, Activations, Touch};
use crate::shared::exponential::{exp, sigmoid};

/// The ages are split into two windows: Live's, and then Aligned's.
const WINDOWS: usize = 2;
/// The rows of `out`. The log odds of an onset in each window come first.
const SOUNDING: usize = 2;
const KEY_DOWN: usize = 4;
const LEVEL: usize = 6;
const TONE: usize = 7;
const FIRST_AGE: usize = 8;

#[derive(Clone)]
pub struct Head {
    hidden: Dense,
    out: Dense,
    pedal: Dense,
    velocity_at_0_db: [f32; KEYS],
    velocity_per_db: f32,
}

impl Head {
    pub fn read(file: &File, width: usize, shared_width: usize) -> Option<Self> {
        let hidden = Dense::read(file, "head.hidden", width)?;
        Some(Self {
            out: Dense::read(file, "head.out", width + hidden.outputs())?
                .with_outputs(FIRST_AGE + AGES)?,
            hidden,
            pedal: Dense::read(file, "head.pedal", shared_width)?.with_outputs(2)?,
            velocity_at_0_db: file.weights("head.velocity_at_0_db")?.try_into().ok()?,
            velocity_per_db: file.value("velocity_per_db")?,
        })
    }

    pub fn step(&self, signals: &mut Signals, reference_db: f32, out: &mut Activations) {
        let Signals { keys, scratch, shared, shared_scratch } = signals;
        let input = quantize(keys, Linear, &mut scratch.input);
        self.hidden.apply(input.clone(), &mut scratch.rows);
        let hidden = quantize(&scratch.rows, Relu, &mut scratch.hidden);
        self.out.apply(input.chain(hidden), &mut scratch.rows);
        self.pedal
            .apply(quantize(shared, Relu, &mut shared_scratch.input), &mut shared_scratch.rows);

        let (rows, ages) = scratch.rows.split_at_mut(FIRST_AGE);
        to_probabilities(rows[..LEVEL].as_flattened_mut());
        let windows = out.onset.chunks_mut(AGES / WINDOWS).zip(ages.chunks(AGES / WINDOWS));
        for ((onset, ages), struck) in windows.zip(&*rows) {
            distribute(struck, ages, onset);
        }
        out.sounding = [rows[SOUNDING], rows[SOUNDING + 1]];
        out.level_db = rows[LEVEL].map(|level_db| level_db + reference_db);
        let velocity = |key: usize| {
            self.velocity_at_0_db[key] + self.velocity_per_db * out.level_db[key] + rows[TONE][key]
        };
        out.touch = Some(Touch {
            key_down: [rows[KEY_DOWN], rows[KEY_DOWN + 1]],
            pedal: [0, 1].map(|lag| sigmoid(shared_scratch.rows[lag][0])),
            velocity: std::array::from_fn(velocity),
            velocity_per_db: self.velocity_per_db,
        });
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn to_probabilities(log_odds: &mut [f32]) {
    for value in log_odds {
        *value = sigmoid(*value);
    }
}

/// Distributes each key's probability of an onset among the ages, by their softmax.
#[multiversion(targets("x86_64+avx2"))]
fn distribute(struck: &[f32; KEYS], ages: &[[f32; KEYS]], onset: &mut [[f32; KEYS]]) {
    let mut totals = [0.0; KEYS];
    for (odds, age) in onset.iter_mut().zip(ages) {
        for key in 0..KEYS {
            odds[key] = exp(age[key]);
            totals[key] += odds[key];
        }
    }
    for odds in onset {
        for key in 0..KEYS {
            odds[key] *= struck[key] / totals[key];
        }
    }
}
