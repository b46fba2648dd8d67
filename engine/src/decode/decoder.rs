//! What every decoder does, and the ones that are a few lines on top of that.

use super::Candidate;
use super::hmm::Hmm;
use super::search::{Hashing, Limits, Prior, Search};
use crate::models::prior::{Context, RnnNade};
use crate::{Decoder, Error, Settings};

const HASHING: Hashing = Hashing { branching: 8, per_hash: 2, steps: 2 };
const HOPELESS_NATS: f32 = 5.0;

/// What is known of one frame.
pub struct Step<'a> {
    pub frame: u64,
    /// By key.
    pub candidates: Vec<Candidate>,
    /// The probability that a key sounds in the frame.
    pub sounding: &'a dyn Fn(usize) -> f32,
    /// The log odds at which a note is worth sending.
    pub threshold: f32,
}

pub trait Decode: Send + Sync {
    /// Call once a frame.
    fn step(&mut self, step: Step, prior: &mut RnnNade, settings: &Settings) -> Result<(), Error>;

    /// Settles the steps up to `frame`. Returns their candidates, and whether each is a note.
    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)>;

    /// In the last settled frame, if this decoder ends notes itself.
    fn is_silent(&self, _key: usize) -> Option<bool> {
        None
    }
}

pub fn new(kind: Decoder, prior: &RnnNade) -> Box<dyn Decode> {
    let searcher = |hashing| Box::new(Searcher { search: Search::new(prior.start()), hashing });
    match kind {
        Decoder::Threshold => Box::<Threshold>::default(),
        Decoder::Hmm => Box::<Hmm>::default(),
        Decoder::Beam => searcher(None),
        Decoder::Hashed => searcher(Some(HASHING)),
    }
}

#[derive(Default)]
struct Threshold {
    open: Vec<(u64, (Candidate, bool))>,
}

impl Decode for Threshold {
    fn step(&mut self, step: Step, _: &mut RnnNade, _: &Settings) -> Result<(), Error> {
        let judge = |candidate: Candidate| (candidate, candidate.margin(step.threshold) > 0.0);
        self.open
            .extend(step.candidates.into_iter().map(|candidate| (step.frame, judge(candidate))));
        Ok(())
    }

    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)> {
        self.open.extract_if(.., |(at, _)| *at <= frame).map(|(_, verdict)| verdict).collect()
    }
}

struct Searcher {
    search: Search<Context>,
    hashing: Option<Hashing>,
}

impl Decode for Searcher {
    fn step(&mut self, step: Step, prior: &mut RnnNade, settings: &Settings) -> Result<(), Error> {
        let limits = Limits {
            width: settings.beam_width,
            hashing: self.hashing,
            hopeless: HOPELESS_NATS,
            threshold: step.threshold,
            // This prior knows the piano model's mistakes. An ensemble's acts inside its PLCA.
            prior_weight: if settings.ensemble.is_none() { settings.prior_weight } else { 0.0 },
        };
        self.search.step(prior, &limits, step.frame, step.candidates)
    }

    fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)> {
        self.search.commit(frame)
    }
}
