//! The beam searches of Sigtia et al., plain (2015) and hashed (2016), made causal.
//!
//! A step is a frame that has candidates. Committing a step drops every hypothesis that disagrees
//! with the best one about it, so a note that has been sent is never taken back.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::beam::HashedBeam;
use super::candidate::Candidate;
use crate::shared::exponential::log_sigmoid;

/// A set of keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Chord(u128);

impl Chord {
    pub const EMPTY: Self = Self(0);

    pub fn has(self, key: usize) -> bool {
        self.0 >> key & 1 == 1
    }

    pub fn toggled(self, key: usize) -> Self {
        Self(self.0 ^ 1 << key)
    }

    fn below(self, key: usize) -> Self {
        Self(self.0 & ((1 << key) - 1))
    }
}

pub trait Prior {
    /// The prior's state for one hypothesis. The default is the state before any chord.
    type Context: Clone + Default;
    /// The work on a step's candidates that all hypotheses share.
    type Encoded;

    fn encode(&self, candidates: &[Candidate]) -> Self::Encoded;

    /// Returns a function from a candidate's index, and the chord of the lower candidates that are
    /// chosen, to the nats that the prior adds to that candidate's log odds.
    fn corrections(
        &self,
        context: &Self::Context,
        frame: u64,
        candidates: &Self::Encoded,
    ) -> impl Fn(usize, Chord) -> f32;

    fn after(&self, context: &Self::Context, frame: u64, chord: Chord) -> Self::Context;
}

#[derive(Clone, Copy)]
pub struct Hashing {
    /// The number of chords tried for each hypothesis in each step.
    pub branching: usize,
    pub per_hash: usize,
    /// The hash covers this many of the last steps.
    pub steps: usize,
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub width: usize,
    /// `None` makes the beam plain.
    pub hashing: Option<Hashing>,
    /// Chords and hypotheses that trail the best by this many nats are dropped.
    pub hopeless: f32,
    /// The log odds at which a note is worth sending.
    pub threshold: f32,
    /// The prior's weight. At 0 the ConvNet decides alone. At 1 the prior decides, with the
    /// ConvNet's odds as an input.
    pub prior_weight: f32,
}

struct Hypothesis<C> {
    /// One chord for each open step.
    chords: VecDeque<Chord>,
    context: C,
}

pub struct Search<C> {
    /// Steps not yet committed, oldest first.
    open: VecDeque<(u64, Vec<Candidate>)>,
    /// The scored hypotheses, best first. There is always at least one.
    beam: Vec<(f32, Hypothesis<C>)>,
}

impl<C: Clone> Search<C> {
    pub fn new(context: C) -> Self {
        Self {
            open: VecDeque::new(),
            beam: vec![(0.0, Hypothesis { chords: VecDeque::new(), context })],
        }
    }

    pub fn step(
        &mut self,
        prior: &impl Prior<Context = C>,
        limits: &Limits,
        frame: u64,
        mut candidates: Vec<Candidate>,
    ) {
        if candidates.is_empty() {
            return;
        }
        // A plain beam gives each hypothesis its next best chord in turn, until it is full.
        let hashing = limits.hashing.unwrap_or(Hashing {
            branching: limits.width.div_ceil(self.beam.len()),
            per_hash: limits.width,
            steps: 0,
        });
        let encoded = (limits.prior_weight > 0.0).then(|| prior.encode(&candidates));
        let (mut next, best) = (HashedBeam::new(limits.width, hashing.per_hash), self.beam[0].0);
        let hopeful = self.beam.iter().take_while(|(score, _)| best - score <= limits.hopeless);
        for (rank, (score, parent)) in hopeful.enumerate() {
            let nats = encoded.as_ref().map(|each| prior.corrections(&parent.context, frame, each));
            let correction =
                |at, lower| nats.as_ref().map_or(0.0, |nats| limits.prior_weight * nats(at, lower));
            let options = likeliest_chords(&candidates, correction, limits, hashing.branching);
            for (at, candidate) in candidates.iter_mut().enumerate().filter(|_| rank == 0) {
                candidate.correction = correction(at, options[0].1.below(candidate.key));
            }
            for (gain, chord) in options {
                let mut chords = parent.chords.clone();
                chords.push_back(chord);
                let mut hasher = DefaultHasher::new();
                chords.iter().rev().take(hashing.steps).for_each(|chord| chord.hash(&mut hasher));
                let context = prior.after(&parent.context, frame, chord);
                next.insert(score - best + gain, hasher.finish(), Hypothesis { chords, context });
            }
        }
        self.beam = next.into_entries().collect();
        self.open.push_back((frame, candidates));
    }

    /// Settles the steps up to `frame`. Returns their candidates, and whether each is a note.
    pub fn commit(&mut self, frame: u64) -> Vec<(Candidate, bool)> {
        let mut verdicts = Vec::new();
        while let Some((_, candidates)) = self.open.pop_front_if(|(step, _)| *step <= frame) {
            let chosen = self.beam[0].1.chords[0];
            self.beam.retain_mut(|(_, hypothesis)| hypothesis.chords.pop_front() == Some(chosen));
            verdicts.extend(
                candidates.into_iter().map(|candidate| (candidate, chosen.has(candidate.key))),
            );
        }
        verdicts
    }
}

/// Returns the best subsets of the candidates, best first. A subset scores its log probability, less
/// the threshold for each note. The subsets grow from the lowest key up, as the prior decides them.
fn likeliest_chords(
    candidates: &[Candidate],
    correction: impl Fn(usize, Chord) -> f32,
    limits: &Limits,
    count: usize,
) -> Vec<(f32, Chord)> {
    let mut chords = vec![(0.0, Chord::EMPTY)];
    for (index, candidate) in candidates.iter().enumerate() {
        for at in 0..chords.len() {
            let (score, lower) = chords[at];
            let correction = correction(index, lower);
            let without = score + log_sigmoid(-candidate.log_odds - correction);
            let with = without + candidate.margin(limits.threshold) + correction;
            chords[at].0 = without;
            chords.push((with, lower.toggled(candidate.key)));
        }
        chords.sort_by(|a, b| b.0.total_cmp(&a.0));
        let promising = chords.partition_point(|(score, _)| chords[0].0 - score <= limits.hopeless);
        chords.truncate(promising.clamp(1, count));
    }
    chords
}

#[cfg(test)]
mod tests;
