use rand::{RngExt, SeedableRng};

use super::*;
use crate::decode::prior::RnnNade;

const fn keeping(per_hash: usize) -> Option<Hashing> {
    Some(Hashing { branching: 8, per_hash, steps: 1 })
}

const WIDE: Limits = Limits {
    width: 512,
    hashing: keeping(512),
    hopeless: f32::INFINITY,
    threshold: -0.3,
    prior_weight: 1.0,
};

/// Gives each pair of consecutive chords an arbitrary score.
struct Bigram;

impl Prior for Bigram {
    type Context = Chord;
    type Encoded = ();

    fn encode(&self, _: &[Candidate]) {}

    fn corrections(&self, last: &Chord, _: u64, _: &()) -> impl Fn(usize, Chord) -> f32 {
        move |index, lower| {
            let mut hasher = DefaultHasher::new();
            (last, index, lower).hash(&mut hasher);
            (hasher.finish() % 10_000) as f32 / 2_000.0 - 2.5
        }
    }

    fn after(&self, _: &Chord, _: u64, chord: Chord) -> Chord {
        chord
    }
}

fn random_steps(seed: u64, count: usize) -> Vec<Vec<Candidate>> {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(seed);
    let mut candidate = |octave: usize| Candidate {
        key: 24 + 12 * octave + rng.random_range(0..12),
        log_odds: rng.random_range(-1.5..1.5),
        ..Candidate::default()
    };
    (0..count).map(|_| (0..3).map(&mut candidate).collect()).collect()
}

fn subsets(candidates: &[Candidate]) -> Vec<Chord> {
    candidates.iter().fold(vec![Chord::EMPTY], |chords, candidate| {
        chords.into_iter().flat_map(|chord| [chord, chord.toggled(candidate.key)]).collect()
    })
}

fn log_probability<P: Prior>(
    prior: &P,
    context: &P::Context,
    frame: u64,
    candidates: &[Candidate],
    chord: Chord,
) -> f32 {
    let encoded = prior.encode(candidates);
    let correction = prior.corrections(context, frame, &encoded);
    let decide = |(at, candidate): (usize, &Candidate)| {
        let log_odds = candidate.log_odds + correction(at, chord.below(candidate.key));
        log_sigmoid(if chord.has(candidate.key) { log_odds } else { -log_odds })
    };
    candidates.iter().enumerate().map(decide).sum()
}

/// Returns the best score of all, and whether each candidate is a note. With a prior weight of 1, a
/// sequence scores its log probability, less the threshold for each note.
fn exhaustive<P: Prior>(
    prior: &P,
    context: &P::Context,
    frame: u64,
    steps: &[Vec<Candidate>],
) -> (f32, Vec<bool>) {
    let Some((candidates, rest)) = steps.split_first() else { return (0.0, Vec::new()) };
    let sequences = subsets(candidates).into_iter().map(|chord| {
        let log_probability = log_probability(prior, context, frame, candidates, chord);
        let context = prior.after(context, frame, chord);
        let (later_score, later) = exhaustive(prior, &context, frame + 2, rest);
        let verdicts = candidates.iter().map(|candidate| chord.has(candidate.key)).chain(later);
        (
            log_probability - WIDE.threshold * chord.0.count_ones() as f32 + later_score,
            verdicts.collect(),
        )
    });
    sequences.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

fn searched<P: Prior>(
    prior: &P,
    limits: &Limits,
    steps: &[Vec<Candidate>],
    delay: u64,
) -> Vec<bool> {
    let (mut search, mut verdicts) = (Search::new(Default::default()), Vec::new());
    for frame in 0..2 * steps.len() as u64 + delay {
        let candidates = steps.get(frame as usize / 2).filter(|_| frame % 2 == 0);
        search.step(prior, limits, frame, candidates.cloned().unwrap_or_default());
        if let Some(due) = frame.checked_sub(delay) {
            verdicts.extend(search.commit(due).into_iter().map(|(_, is_note)| is_note));
            assert_eq!(
                verdicts.len(),
                3 * steps.len().min(due as usize / 2 + 1),
                "a step is overdue"
            );
        }
    }
    verdicts
}

#[test]
fn a_wide_beam_equals_exhaustive_search_over_the_rnn_nade() {
    let prior = RnnNade::shipped();
    for seed in 0..20 {
        let (steps, start) = (random_steps(seed, 3), Default::default());
        let (_, best) = exhaustive(prior, &start, 0, &steps);
        assert_eq!(searched(prior, &WIDE, &steps, 10), best, "seed {seed}");
    }
}

#[test]
fn one_entry_per_hash_is_exact_for_a_bigram_where_a_plain_beam_as_wide_is_not() {
    let hashed = Limits { width: 8, hashing: keeping(1), ..WIDE };
    let plain = Limits { hashing: keeping(8), ..hashed };
    let mut plain_errors = 0;
    for seed in 0..60 {
        let steps = random_steps(seed, 4);
        let (_, best) = exhaustive(&Bigram, &Chord::EMPTY, 0, &steps);
        assert_eq!(searched(&Bigram, &hashed, &steps, 10), best, "seed {seed}");
        plain_errors += usize::from(searched(&Bigram, &plain, &steps, 10) != best);
    }
    assert!(plain_errors > 0);
}

#[test]
fn what_was_committed_does_not_depend_on_what_came_later() {
    for seed in 0..20 {
        let steps = random_steps(seed, 8);
        let limits = Limits { width: 4, hashing: keeping(2), ..WIDE };
        let (whole, part) =
            (searched(&Bigram, &limits, &steps, 2), searched(&Bigram, &limits, &steps[..5], 2));
        assert_eq!(whole[..12], part[..12], "seed {seed}");
    }
}

#[test]
fn without_the_prior_the_search_is_a_threshold() {
    let steps = random_steps(1, 30);
    let expected: Vec<bool> =
        steps.iter().flatten().map(|candidate| candidate.log_odds > WIDE.threshold).collect();
    assert_eq!(searched(&Bigram, &Limits { prior_weight: 0.0, ..WIDE }, &steps, 4), expected);
}

#[test]
fn the_nades_probabilities_sum_to_one() {
    let prior = RnnNade::shipped();
    let mut context = Default::default();
    for (frame, candidates) in random_steps(2, 6).iter().enumerate() {
        let (chords, at) = (subsets(candidates), 7 * frame as u64);
        let probability =
            |chord: &Chord| log_probability(prior, &context, at, candidates, *chord).exp();
        let total: f32 = chords.iter().map(probability).sum();
        assert!((total - 1.0).abs() < 1e-4, "{total}");
        context = prior.after(&context, at, chords[frame + 1]);
    }
}

/// Rejects every candidate.
struct Veto;

impl Prior for Veto {
    type Context = ();
    type Encoded = ();

    fn encode(&self, _: &[Candidate]) {}

    fn corrections(&self, _: &(), _: u64, _: &()) -> impl Fn(usize, Chord) -> f32 {
        |_, _| -12.0
    }

    fn after(&self, _: &(), _: u64, _: Chord) {}
}

#[test]
fn the_prior_can_reject_a_whole_chord_that_the_convnet_is_sure_of() {
    let sure = |key| Candidate { key, log_odds: 9.0, ..Candidate::default() };
    let mut search = Search::new(());
    search.step(&Veto, &Limits { hopeless: 5.0, ..WIDE }, 0, (0..10).map(sure).collect());
    let found = search.commit(0).into_iter().map(|(one, is_note)| (one.correction, is_note));
    assert_eq!(found.collect::<Vec<_>>(), [(-12.0, false); 10]);
}
