//! Lets the benchmarks and tests decode many settings from one pass of a model, switch off parts of
//! a method, and read a model's raw outputs.

use std::time::{Duration, Instant};

use crate::acoustic::{Analyzer, Coverage};
use crate::decode::echo::SentNotes;
use crate::decode::history::History;
use crate::features::FrontEnd;
use crate::input::Input;
use crate::notes::NoteTracker;
use crate::shared::activations::Activations;
use crate::shared::choices::Ablation;
use crate::shared::{HOP, RATE};
use crate::source::Piano;
use crate::{Error, Event, Model, Settings, Setup};

/// Switches off each of `convnet`, `loudness` and `lstm` for which `is_off` returns true.
pub fn ablate(setup: &mut Setup, is_off: impl Fn(&str) -> bool) {
    let [no_convnet, no_loudness, no_lstm] = ["convnet", "loudness", "lstm"].map(is_off);
    setup.ablation = Ablation { no_convnet, no_loudness, no_lstm };
}

/// Returns a piano's events for each of `settings`, and how long the decoder took. All of them use
/// the default tuning and input.
pub fn sweep(
    sample_rate: u32,
    mono: &[f32],
    settings: &[Settings],
    setup: &Setup,
) -> Result<Vec<(Vec<Event>, Duration)>, Error> {
    let usual = Settings::default();
    let mut input = Input::new(sample_rate, 1)?;
    let mut analyzer = Analyzer::new(setup.model(&usual), setup.tuning_hz(&usual))?;
    let mut frames = Vec::new();
    for sample in mono {
        if let Some(hop) = input.push(&[*sample], None) {
            frames.push((analyzer.push(&hop, Coverage::Marked)?.clone(), *input.clock()));
        }
    }
    let decode = |settings: &Settings| {
        let (started, options) = (Instant::now(), settings.tracker_options(Piano::TRAITS));
        let (mut tracker, mut events) = (NoteTracker::new(settings.timing), Vec::new());
        let (mut history, mut sent) = <(History, SentNotes)>::default();
        for (activations, clock) in &frames {
            history.push(activations);
            tracker.advance(&history, &mut sent, clock, None, &options, &mut events);
        }
        for _ in 0..tracker.commit_delay() {
            history.repeat_last();
            tracker.advance(&history, &mut sent, input.clock(), None, &options, &mut events);
        }
        tracker.finish(input.clock(), &mut events);
        (events, started.elapsed())
    };
    Ok(settings.iter().map(decode).collect())
}

/// Returns the model's inputs and then its outputs, in the contract's order, for each of the first
/// `frames`. The audio must be at 16 kHz.
pub fn tensors(
    model: &Model,
    sample_rate: u32,
    mono: &[f32],
    frames: usize,
) -> Result<Vec<f32>, Error> {
    if sample_rate != RATE {
        return Err(Error::Unsupported(format!("the audio must be at {RATE} Hz")));
    }
    let (mut net, mut front_end) = (model.load()?, FrontEnd::new(440.0));
    let (mut out, mut values) = (Activations::SILENT, Vec::new());
    for hop in mono.as_chunks::<HOP>().0.iter().take(frames) {
        let features = front_end.push(hop);
        net.step(&features, &mut out)?;
        values.extend(features.spectrum_db.as_flattened());
        values.push(features.reference_db);
        values.extend(out.rows().as_flattened());
    }
    Ok(values)
}
