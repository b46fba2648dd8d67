//! The trait for choosing among candidates, with the selectors for a threshold and a beam search.

use super::candidate::Candidate;
use super::prior::{Context, RnnNade};
use super::search::{Hashing, Limits, Search};

const HASHING: Hashing = Hashing { branching: 8, per_hash: 2, steps: 2 };
/// The search drops whatever trails the best by this much.
const HOPELESS_NATS: f32 = 5.0;

/// A selector's input for one frame.
pub struct Step<'a> {
    pub frame: u64,
    /// The candidates, sorted by key.
    pub candidates: Vec<Candidate>,
    /// The probability that a key sounds in the frame.
    pub sounding: &'a dyn Fn(usize) -> f32,
    /// The log odds at which a note is worth sending.
    pub threshold: f32,
    pub prior: &'a RnnNade,
    pub prior_weight: f32,
    pub beam_width: usize,
}

pub trait Selector: Send + Sync {
    /// Adds a frame. Call it once for each.
    fn step(&mut self, step: Step);

    /// Settles the steps up to `frame`. Returns their candidates, and whether each is a note.
    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)>;

    /// Returns whether the key is silent in the last settled frame, if this selector ends notes
    /// itself.
    fn is_silent(&self, _key: usize) -> Option<bool> {
        None
    }
}

#[derive(Default)]
pub struct Threshold {
    open: Vec<(u64, (Candidate, bool))>,
}

impl Selector for Threshold {
    fn step(&mut self, step: Step) {
        let judge = |candidate: Candidate| (candidate, candidate.margin(step.threshold) > 0.0);
        self.open
            .extend(step.candidates.into_iter().map(|candidate| (step.frame, judge(candidate))));
    }

    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)> {
        self.open.extract_if(.., |(at, _)| *at <= frame).map(|(_, choice)| choice).collect()
    }
}

pub struct Searcher {
    search: Search<Context>,
    hashing: Option<Hashing>,
}

impl Searcher {
    pub fn new(is_hashed: bool) -> Self {
        let search = Search::new(Context::default());
        Self { search, hashing: is_hashed.then_some(HASHING) }
    }
}

impl Selector for Searcher {
    fn step(&mut self, step: Step) {
        let limits = Limits {
            width: step.beam_width,
            hashing: self.hashing,
            hopeless: HOPELESS_NATS,
            threshold: step.threshold,
            prior_weight: step.prior_weight,
        };
        self.search.step(step.prior, &limits, step.frame, step.candidates);
    }

    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)> {
        self.search.commit(frame)
    }
}
