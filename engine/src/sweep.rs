//! For benchmarks and tests: many settings over one pass of a model, and a model's raw answers.

use std::time::{Duration, Instant};

use crate::decode::path::Path;
use crate::ear::Ear;
use crate::front::{FrontEnd, HOP};
use crate::models::convnet::{Activations, ConvNet};
use crate::models::prior::RnnNade;
use crate::setup::Weights;
use crate::{Error, Event, Model, Settings, Setup};

/// What a transcriber gives with each of `settings`, which share the usual tuning and input, and
/// how long its decoder took.
pub fn sweep(
    sample_rate: u32,
    mono: &[f32],
    settings: &[Settings],
    setup: &Setup,
) -> Result<Vec<(Vec<Event>, Duration)>, Error> {
    let (mut ear, mut prior) =
        (Ear::new(sample_rate, 1, &Settings::default(), setup)?, RnnNade::new()?);
    let mut runs: Vec<_> = settings
        .iter()
        .map(|settings| (Path::new(settings.timing), settings, Vec::new(), Duration::ZERO))
        .collect();
    for sample in mono {
        if ear.push(&[*sample], None)?.is_some() {
            for (path, settings, events, spent) in &mut runs {
                let started = Instant::now();
                path.advance(&ear.listener.history, &ear.clock, &mut prior, settings, events)?;
                *spent += started.elapsed();
            }
        }
    }
    let finish = |(path, settings, mut events, spent): (Path, _, Vec<Event>, _)| {
        path.finish(&ear, &mut prior, settings, &mut events).map(|()| (events, spent))
    };
    runs.into_iter().map(finish).collect()
}

/// For each hop: the model's inputs and then its outputs, in the contract's order.
pub fn tensors(model: &Model, hops: &[[f32; HOP]]) -> Result<Vec<f32>, Error> {
    let (mut net, mut front_end) =
        (ConvNet::new(Weights::Given(model.clone()).bytes())?, FrontEnd::new(440.0));
    let (mut heard, mut values) = (Activations::SILENT, Vec::new());
    for hop in hops {
        let features = front_end.push(hop);
        net.step(&features, &mut heard)?;
        let (spectrum, onset, sounding) = (
            features.spectrum_db.as_flattened(),
            heard.onset.as_flattened(),
            heard.sounding.as_flattened(),
        );
        values.extend(
            [spectrum, &[features.reference_db], onset, sounding, &heard.level_db].concat(),
        );
    }
    Ok(values)
}
