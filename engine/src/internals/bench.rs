//! Lets the benchmarks and tests decode many settings from one pass of a model, switch off parts of
//! a method, and read a model's raw outputs.

use crate::acoustic::{Analyzer, Coverage};
use crate::decode::echo::SentNotes;
use crate::decode::history::History;
use crate::features::FrontEnd;
use crate::files::{Collector, Transcription};
use crate::input::{Clock, Input};
use crate::notes::NoteTracker;
use crate::shared::activations::Activations;
use crate::shared::choices::Ablation;
use crate::shared::{HOP, RATE};
use crate::source::Piano;
use crate::{Error, Model, Settings, Setup};

/// Switches off each of `convnet`, `loudness` and `lstm` for which `is_off` returns true.
pub fn ablate(setup: &mut Setup, is_off: impl Fn(&str) -> bool) {
    let [no_convnet, no_loudness, no_lstm] = ["convnet", "loudness", "lstm"].map(is_off);
    setup.ablation = Ablation { no_convnet, no_loudness, no_lstm };
}

/// A ConvNet's activations for a piano recording, with the default tuning and input.
pub struct Analysis {
    frames: Vec<(Activations, Clock)>,
    end: Clock,
    sample_rate: u32,
}

impl Analysis {
    pub fn new(sample_rate: u32, mono: &[f32], setup: &Setup) -> Result<Self, Error> {
        let usual = Settings::default();
        let (mut input, mut frames) = (Input::new(sample_rate, 1)?, Vec::new());
        let convnet = setup.model(&usual).0.convnet.clone();
        let mut analyzer = Analyzer::new(convnet, setup.tuning_hz(&usual))?;
        for sample in mono {
            if let Some(hop) = input.push(&[*sample], None) {
                frames.push((analyzer.push(&hop, Coverage::Marked)?.clone(), *input.clock()));
            }
        }
        Ok(Self { frames, end: *input.clock(), sample_rate })
    }

    /// Runs the later stages. The setup's ConvNet must be the one that made the analysis.
    pub fn decode(&self, settings: &Settings, setup: &Setup) -> Transcription {
        let (timing, model) = (settings.timing, setup.model(settings));
        let options = settings.tracker_options(timing, Piano::TRAITS, &model);
        let mut tracker = NoteTracker::new(timing);
        let mut found = Collector::new(self.sample_rate, settings);
        let (mut history, mut sent) = <(History, SentNotes)>::default();
        for (activations, clock) in &self.frames {
            history.push(activations);
            tracker.advance(&history, &mut sent, clock, None, &options, &mut found);
        }
        for _ in 0..tracker.commit_delay() {
            history.repeat_last();
            tracker.advance(&history, &mut sent, &self.end, None, &options, &mut found);
        }
        tracker.finish(&self.end, &mut found);
        found.finish(self.end.samples as f64 / f64::from(self.sample_rate), None, Vec::new())
    }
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
    let (mut net, mut front_end) = (model.0.convnet.load()?, FrontEnd::new(440.0));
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
