//! Gives the renderer each model's input, computed by the same code as in the product. All audio is
//! mono, at `RATE`.

pub use super::examples::{CandidateRow, ExampleFinder, Examples, NoteExamples, Sending};
use crate::acoustic::Analyzer;
pub use crate::decode::echo::SentNote;
pub use crate::ensemble::templates::make_templates;
pub use crate::features::FrontEnd;
pub use crate::features::cqt::{BINS, PLANES};
use crate::input::Input;
pub use crate::notation::beats::readings;
use crate::profile::fit::CalibratedPiano;
use crate::profile::fit::proposals::{FEATURES, WINDOW_COLUMNS};
pub use crate::profile::learn::profile_from_labels;
pub use crate::shared::{FRAMES_PER_SECOND, HOP, RATE};
use crate::source::Source;
use crate::{Error, Model, Profile, Setup};

/// Returns a setup with the shipped ConvNet as a bare model.
pub fn bare_setup() -> Setup {
    Setup { model: Some(Model::bare(Model::piano().0.convnet.clone())), ..Setup::default() }
}

/// A training example for the LSTM: a possible note of a calibrated piano.
pub struct LstmExample {
    /// The onset time, in frames.
    pub onset: f32,
    pub key: usize,
    pub window: [[f32; FEATURES]; WINDOW_COLUMNS],
}

impl LstmExample {
    /// The shape of `window`: columns, and features.
    pub const SHAPE: [usize; 2] = [WINDOW_COLUMNS, FEATURES];

    pub fn find(audio: &[f32], profile: &Profile) -> Result<Vec<Self>, Error> {
        let mut input = Input::new(RATE, 1)?;
        let mut analyzer = Analyzer::new(Model::piano().0.convnet.clone(), 440.0)?;
        let mut piano = CalibratedPiano::new(profile, Default::default())?;
        piano.examples = Some(Vec::new());
        for hop in audio.iter().filter_map(|sample| input.push(&[*sample], None)) {
            piano.push(&hop, analyzer.push(&hop, piano.traits().coverage)?)?;
        }
        piano.finish()?;
        let examples = piano.examples.into_iter().flatten().map(|proposal| Self {
            onset: proposal.candidate.onset as f32,
            key: proposal.candidate.key,
            window: proposal.window,
        });
        Ok(examples.collect())
    }
}
