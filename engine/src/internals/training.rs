//! Gives the renderer each model's input, computed by the same code as in the product. All audio is
//! mono, at `RATE`.

pub use crate::acoustic::second_pass::{ENDING_INPUTS, EndingOdds, Nets, Subject, VELOCITY_INPUTS};
use crate::acoustic::{Analyzer, Coverage};
use crate::decode::candidate::{Candidate, PRIOR_INPUTS};
pub use crate::decode::echo::SentNote;
use crate::decode::echo::SentNotes;
use crate::decode::history::History;
use crate::decode::timing::OnsetFinder;
use crate::decode::timing::aligned::{AlignedOnsets, CANDIDATE_DELAY};
use crate::decode::timing::live::LiveOnsets;
pub use crate::ensemble::templates::make_templates;
pub use crate::features::FrontEnd;
pub use crate::features::cqt::{BINS, PLANES};
use crate::input::{Clock, Input};
pub use crate::notation::beats::readings;
use crate::notes::NoteTracker;
use crate::profile::fit::CalibratedPiano;
use crate::profile::fit::proposals::{FEATURES, WINDOW_COLUMNS};
pub use crate::profile::learn::profile_from_labels;
pub use crate::shared::activations::ENDING_LAG;
pub use crate::shared::{FRAMES_PER_SECOND, HOP, RATE};
use crate::source::{Piano, Source};
use crate::{Decoder, Error, Model, Profile, Settings, Timing};

/// A candidate's frame, key and onset, whether Live sent it, and its evidence.
pub type CandidateRow = [f32; 4 + PRIOR_INPUTS];

/// The notes that were sent while a clip was played.
pub enum Sending<'a> {
    /// The notes that the clip's loudspeaker played, each with the frame of its end.
    Played(&'a [(SentNote, u64)]),
    /// Live's own notes with this transposition, which the microphone did not hear.
    Unheard(i8),
}

/// Finds the prior's training examples: the shipped model's candidates, right and wrong.
pub struct CandidateFinder(Analyzer);

impl CandidateFinder {
    pub fn new() -> Result<Self, Error> {
        Analyzer::new(Model::piano(), 440.0).map(Self)
    }

    /// Returns Aligned's rows and then Live's. Live's candidates count as sent when they exceed the
    /// threshold by `extra_nats`, a function of the frame and the key.
    pub fn find(
        &mut self,
        audio: &[f32],
        sending: Sending,
        extra_nats: impl Fn(u64, usize) -> f32,
    ) -> Result<[Vec<CandidateRow>; 2], Error> {
        let row = |frame: u64, candidate: &Candidate, is_sent: bool| -> CandidateRow {
            let place =
                [frame as f32, candidate.key as f32, candidate.onset as f32, is_sent.into()];
            let mut values = place.into_iter().chain(candidate.evidence());
            std::array::from_fn(|_| values.next().unwrap_or_default())
        };
        let (mut history, mut sent, mut aligned, mut live) =
            <(History, SentNotes, AlignedOnsets, LiveOnsets)>::default();
        let (mut aligned_rows, mut live_rows) = (Vec::new(), Vec::new());
        let (mut tracker, clock) = (NoteTracker::new(Timing::Live), Clock::new(RATE));
        self.0.clear()?;
        for hop in audio.as_chunks::<HOP>().0 {
            history.push(self.0.push(hop, Coverage::Marked)?);
            let (now, threshold) =
                (history.now(), history.for_model(Piano::TRAITS.thresholds).live);
            let mut candidates = live.candidates(&history);
            sent.describe(&mut candidates);
            for candidate in candidates {
                let is_sent = candidate.margin(threshold + extra_nats(now, candidate.key)) > 0.0;
                if is_sent {
                    live.mark_sent(&candidate);
                }
                live_rows.push(row(now, &candidate, is_sent));
            }
            match sending {
                Sending::Played(notes) => {
                    let on = notes.iter().filter(|(note, end)| (note.frame..*end).contains(&now));
                    sent.follow(&history, &on.map(|(note, _)| *note).collect::<Vec<_>>());
                }
                Sending::Unheard(transpose) => {
                    let settings =
                        Settings { transpose, decoder: Decoder::Threshold, ..<_>::default() };
                    let options = settings.tracker_options(Piano::TRAITS);
                    tracker.advance(&history, &mut sent, &clock, None, &options, &mut Vec::new());
                }
            }
            let mut candidates = aligned.candidates(&history);
            sent.describe(&mut candidates);
            let frame = now.saturating_sub(CANDIDATE_DELAY as u64);
            aligned_rows.extend(candidates.iter().map(|candidate| row(frame, candidate, false)));
        }
        Ok([aligned_rows, live_rows])
    }
}

/// Runs the second pass over the audio with `nets`, on one of the ConvNet's streams.
pub fn run_second_pass(audio: &[f32], nets: &mut impl Nets) -> Result<(), Error> {
    let mut analyzer = Analyzer::new(Model::piano(), 440.0)?;
    for hop in audio.as_chunks::<HOP>().0 {
        analyzer.push_with(hop, Coverage::FirstStreamOnly, nets)?;
    }
    Ok(())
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
        let mut analyzer = Analyzer::new(Model::piano(), 440.0)?;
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
