//! Finds the training examples for a bundle's prior and note model, in one pass of its ConvNet.
//!
//! A threshold stands in for the decoder, so the examples depend on neither of the two.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use crate::acoustic::{Analyzer, Coverage};
use crate::decode::candidate::{Candidate, PRIOR_INPUTS};
use crate::decode::echo::{SentNote, SentNotes};
use crate::decode::history::History;
use crate::decode::timing::OnsetFinder;
use crate::decode::timing::aligned::{AlignedOnsets, CANDIDATE_DELAY, COMMIT_DELAY};
use crate::decode::timing::live::LiveOnsets;
use crate::input::Clock;
use crate::notes::NoteTracker;
use crate::notes::model::{Context, ending_inputs, velocity_inputs};
use crate::shared::{HOP, RATE};
use crate::source::Piano;
use crate::{Decoder, Error, KEYS, Model, Settings, Timing, bundle};

/// A key's recent probability of sounding is the highest in this many frames.
const RECENT_FRAMES: usize = 30;

/// A candidate's frame, key and onset, whether Live sent it, and its evidence.
pub type CandidateRow = [f32; 4 + PRIOR_INPUTS];

/// The notes that were sent while a clip was played.
pub enum Sending<'a> {
    /// The notes that the clip's loudspeaker played, each with the frame of its end.
    Played(&'a [(SentNote, u64)]),
    /// Live's own notes with this transposition, which the microphone did not hear.
    Unheard(i8),
}

/// Receives the note model's examples. Keys count from A0, and times are in frames.
pub trait NoteExamples {
    /// Takes the inputs for a note that has just begun, with the ConvNet's velocity.
    fn velocity(&mut self, key: usize, onset: f64, velocity: f32, inputs: &[f32]);

    /// Is called in every third frame for each key's last note. `sounding` is the ConvNet's highest
    /// recent probability that the key sounds, and `inputs` computes the example's inputs.
    fn ending(
        &mut self,
        note: (usize, f64),
        frame: u64,
        sounding: f32,
        inputs: &dyn Fn() -> Vec<f32>,
    );
}

/// The prior's examples: a ConvNet's candidates in each timing, right and wrong.
#[derive(Default)]
pub struct Examples {
    pub aligned: Vec<CandidateRow>,
    pub live: Vec<CandidateRow>,
}

pub struct ExampleFinder {
    analyzer: Analyzer,
    model: Model,
}

impl ExampleFinder {
    pub fn new(convnet: &Path) -> Result<Self, Error> {
        let convnet = Arc::new(bundle::open_convnet(convnet, true)?);
        Ok(Self { analyzer: Analyzer::new(convnet.clone(), 440.0)?, model: Model::bare(convnet) })
    }

    /// Live's candidates count as sent when they exceed the threshold by `extra_nats`, a function of
    /// the frame and the key.
    pub fn find(
        &mut self,
        audio: &[f32],
        sending: Sending,
        extra_nats: impl Fn(u64, usize) -> f32,
        notes: &mut impl NoteExamples,
    ) -> Result<Examples, Error> {
        let (mut history, mut sent, mut aligned, mut live) =
            <(History, SentNotes, AlignedOnsets, LiveOnsets)>::default();
        let [mut aligned_notes, mut live_notes] = [Timing::Aligned, Timing::Live].map(Notes::new);
        let (mut examples, mut undecided) = (Examples::default(), VecDeque::new());
        let (mut tracker, clock) = (NoteTracker::new(Timing::Live), Clock::new(RATE));
        let thresholds = self.model.0.onsets;
        self.analyzer.clear()?;
        for hop in audio.as_chunks::<HOP>().0 {
            history.push(self.analyzer.push(hop, Coverage::Marked)?);
            aligned_notes.follow(&history, notes);
            live_notes.follow(&history, notes);
            let (now, mut candidates) = (history.now(), live.candidates(&history));
            sent.describe(&mut candidates);
            for mut candidate in candidates {
                candidate.age_bonus = thresholds.age_bonus(&candidate);
                let threshold = thresholds.live + extra_nats(now, candidate.key);
                let is_sent = candidate.margin(threshold) > 0.0;
                if is_sent {
                    live.mark_sent(&candidate);
                    live_notes.begin(&candidate, notes);
                }
                examples.live.push(row(now, &candidate, is_sent));
            }
            match sending {
                Sending::Played(notes) => {
                    let on = notes.iter().filter(|(note, end)| (note.frame..*end).contains(&now));
                    sent.follow(&history, &on.map(|(note, _)| *note).collect::<Vec<_>>());
                }
                Sending::Unheard(transpose) => {
                    let settings =
                        Settings { transpose, decoder: Decoder::Threshold, ..<_>::default() };
                    let options =
                        settings.tracker_options(Timing::Live, Piano::TRAITS, &self.model);
                    tracker.advance(&history, &mut sent, &clock, None, &options, &mut Vec::new());
                }
            }
            let mut candidates = aligned.candidates(&history);
            sent.describe(&mut candidates);
            let frame = now.saturating_sub(CANDIDATE_DELAY as u64);
            examples.aligned.extend(candidates.iter().map(|one| row(frame, one, false)));
            undecided.push_back(candidates);
            if undecided.len() > COMMIT_DELAY - CANDIDATE_DELAY {
                let due = undecided.pop_front().into_iter().flatten();
                due.filter(|one| one.margin(thresholds.aligned) > 0.0)
                    .for_each(|note| aligned_notes.begin(&note, notes));
            }
        }
        Ok(examples)
    }
}

fn row(frame: u64, candidate: &Candidate, is_sent: bool) -> CandidateRow {
    let place = [frame as f32, candidate.key as f32, candidate.onset as f32, is_sent.into()];
    let mut values = place.into_iter().chain(candidate.evidence());
    std::array::from_fn(|_| values.next().unwrap_or_default())
}

/// One timing's notes. They never end, since the labels decide which examples are wanted.
struct Notes {
    context: Context,
    last_onsets: [Option<f64>; KEYS],
}

impl Notes {
    fn new(timing: Timing) -> Self {
        Self { context: Context::new(timing), last_onsets: [None; KEYS] }
    }

    fn begin(&mut self, note: &Candidate, out: &mut impl NoteExamples) {
        if let Some((inputs, strength)) =
            velocity_inputs::compute(note, &self.context).zip(note.strength)
        {
            out.velocity(note.key, note.onset, strength.velocity, &inputs);
        }
        self.context.add(note);
        self.last_onsets[note.key] = Some(note.onset);
    }

    fn follow(&mut self, history: &History, out: &mut impl NoteExamples) {
        if !self.context.follow(history) {
            return;
        }
        for (key, onset) in self.last_onsets.iter().enumerate() {
            let inputs = || ending_inputs::compute(key, &self.context).into_iter().flatten();
            if let Some(onset) = *onset {
                let recent = (0..RECENT_FRAMES).map(|ago| history.ago(ago).sounding[0][key]);
                let sounding = recent.fold(0.0, f32::max);
                out.ending((key, onset), history.now(), sounding, &|| inputs().collect());
            }
        }
    }
}
