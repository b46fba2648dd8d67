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
    let padding = std::iter::repeat_n(
        mono.last().unwrap_or(&0.0),
        ear.clock.aligned_delay_samples() as usize,
    );
    for sample in mono.iter().chain(padding) {
        if ear.push(&[*sample], None)? {
            for (path, settings, events) in &mut runs {
                path.advance(&ear.listener.history, &ear.clock, &mut prior, settings, events)?;
            }
        }
    }
    let finish = |(mut path, _, mut events): (Path, _, Vec<Event>)| {
        path.notes.release_all(mono.len() as u64, &mut events);
        events
    };
    Ok(runs.into_iter().map(finish).collect())
}
