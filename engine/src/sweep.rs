//! Many settings over one pass of the ConvNet, so that benchmarks can afford to tune a baseline.

use crate::decode::path::Path;
use crate::ear::Ear;
use crate::models::prior::RnnNade;
use crate::{Error, Event, Settings};

/// What a transcriber gives with each of `settings`, which share the usual tuning and input.
pub fn sweep(
    sample_rate: u32,
    mono: &[f32],
    settings: &[Settings],
) -> Result<Vec<Vec<Event>>, Error> {
    let (mut ear, mut prior) =
        (Ear::new(sample_rate, 1, Settings::default().tuning_hz)?, RnnNade::new()?);
    let mut runs: Vec<_> = settings
        .iter()
        .map(|settings| (Path::new(settings.timing, &prior), settings, Vec::new()))
        .collect();
    for sample in mono {
        if ear.push(&[*sample], None)? {
            for (path, settings, events) in &mut runs {
                path.advance(&ear.listener.history, &ear.clock, &mut prior, settings, events)?;
            }
        }
    }
    let finish = |(path, settings, mut events): (Path, _, Vec<Event>)| {
        path.finish(&ear, &mut prior, settings, &mut events).map(|()| events)
    };
    runs.into_iter().map(finish).collect()
}
