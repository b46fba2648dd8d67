//! Decides which notes began, and when, from the recent frames' `Activations` and the notes that
//! were sent.
//!
//! An [`OnsetFinder`] turns activations into candidates, and a [`Selector`] chooses among them,
//! usually by a beam search over the RNN-NADE prior. Uses `input`'s clock and `shared`.

pub mod attack;
mod beam;
pub mod candidate;
pub mod echo;
pub mod history;
mod hmm;
mod inputs;
pub mod prior;
mod search;
mod selector;
pub mod timing;

use candidate::Candidate;
use echo::SentNotes;
use history::History;
use hmm::Hmm;
use prior::RnnNade;
use selector::{Searcher, Selector, Step, Threshold};
use timing::OnsetFinder;
pub use timing::Thresholds;

use crate::Decoder;

/// The threshold falls by this many nats from the lowest sensitivity to the highest.
const SENSITIVITY_SPAN: f32 = 5.0;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub decoder: Decoder,
    pub prior: &'a RnnNade,
    pub thresholds: Thresholds,
    /// The user's sensitivity, from 0 to 1.
    pub sensitivity: f32,
    /// The prior's weight. At 0 the acoustic model decides alone. At 1 the prior decides, with the
    /// acoustic model's odds as an input.
    pub prior_weight: f32,
    pub beam_width: usize,
}

/// The decision on a candidate.
pub struct Decision {
    pub candidate: Candidate,
    /// Whether the acoustic model's odds alone pass the threshold.
    pub is_over_threshold: bool,
    pub is_note: bool,
}

/// A frame whose decisions have just become final.
pub struct Settled {
    pub frame: u64,
    /// The decisions, sorted by onset.
    pub decisions: Vec<Decision>,
}

/// Finds the onsets of one timing.
pub struct OnsetDecoder {
    finder: Box<dyn OnsetFinder>,
    selector: Option<(Decoder, Box<dyn Selector>)>,
    /// Choices that are not yet due, from a selector that has been replaced.
    inherited: Vec<(Candidate, bool)>,
}

impl OnsetDecoder {
    pub fn new(finder: Box<dyn OnsetFinder>) -> Self {
        Self { finder, selector: None, inherited: Vec::new() }
    }

    pub fn commit_delay(&self) -> usize {
        self.finder.commit_delay()
    }

    /// Decodes one frame. `given` candidates replace those in the activations. Returns `None` until
    /// the commit delay has passed.
    pub fn step(
        &mut self,
        history: &History,
        sent: &SentNotes,
        given: Option<Vec<Candidate>>,
        options: &Options,
    ) -> Option<Settled> {
        let threshold = self.finder.threshold(options.thresholds)
            - SENSITIVITY_SPAN * (options.sensitivity - 0.5);
        if let Some((_, mut replaced)) = self.selector.take_if(|(kind, _)| *kind != options.decoder)
        {
            self.inherited.extend(replaced.commit(u64::MAX));
        }
        let (_, selector) =
            self.selector.get_or_insert_with(|| (options.decoder, new_selector(options.decoder)));
        let mut candidates = given.unwrap_or_else(|| self.finder.candidates(history));
        candidates.iter_mut().for_each(|one| one.age_bonus = options.thresholds.age_bonus(one));
        sent.describe(&mut candidates);
        let step = Step {
            frame: history.now().saturating_sub(self.finder.candidate_delay() as u64),
            candidates,
            sounding: &|key| self.finder.sounding(history, key),
            threshold,
            prior: options.prior,
            prior_weight: options.prior_weight,
            beam_width: options.beam_width,
        };
        selector.step(step);
        let due = history.now().checked_sub(self.finder.commit_delay() as u64);
        due.map(|frame| self.settle(frame, threshold))
    }

    /// Returns whether the key is silent in the settled frame, if the selector ends notes itself.
    pub fn is_silent(&self, key: usize) -> Option<bool> {
        self.selector.as_ref().and_then(|(_, selector)| selector.is_silent(key))
    }

    fn settle(&mut self, frame: u64, threshold: f32) -> Settled {
        let committed = self.selector.iter_mut().flat_map(|(_, selector)| selector.commit(frame));
        let inherited =
            self.inherited.extract_if(.., |(candidate, _)| candidate.onset < (frame + 1) as f64);
        let decide = |(candidate, is_note): (Candidate, bool)| Decision {
            candidate,
            is_over_threshold: candidate.margin(threshold) > 0.0,
            is_note,
        };
        let mut decisions: Vec<Decision> = committed.chain(inherited).map(decide).collect();
        decisions.sort_by(|a, b| a.candidate.onset.total_cmp(&b.candidate.onset));
        for note in decisions.iter().filter(|decision| decision.is_note) {
            self.finder.mark_sent(&note.candidate);
        }
        Settled { frame, decisions }
    }
}

fn new_selector(kind: Decoder) -> Box<dyn Selector> {
    match kind {
        Decoder::Threshold => Box::<Threshold>::default(),
        Decoder::Hmm => Box::<Hmm>::default(),
        Decoder::Beam | Decoder::Hashed => Box::new(Searcher::new(kind == Decoder::Hashed)),
    }
}
