//! Computes the onset net's inputs for a doubtful onset. Beside the ConvNet's outputs, they cover
//! how the same keys sounded before, and whether this key was played in similar earlier passages.

use super::attack::{ATTACK_AGES, Attack, REACH};
use super::encoding::{Mean, REGISTERS, key_at, knots, register, saturated};
use super::frames::{CHANNELS, Frames};
use super::strikes::{Pattern, Strikes, Tone, tone};
use crate::shared::activations::Activations;
use crate::shared::exponential::{exp, log_odds};
use crate::shared::linear::joined;

/// The intervals, in semitones, to the keys that share partials with a note or lie near it.
const NEIGHBOURS: [isize; 24] = [
    -36, -31, -28, -24, -19, -12, -7, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 7, 12, 19, 24, 28, 31, 36,
];
/// The intervals to the keys that a note is most often mistaken for, and to its own.
const RIVALS: [isize; 6] = [-28, -24, -19, -12, 0, 12];
/// Keys within this many semitones have about the same tone.
const ALIKE_KEYS: usize = 3;
/// The time constant of an earlier strike's weight, in frames.
const MEMORY_FRAMES: f32 = 1500.0;
const OWN_STEPS: usize = 4;
/// Three measures of similarity between moments. Each is the chord's weight, and the lead-up has
/// the rest.
const CHORD_SHARES: [f32; 3] = [0.85, 0.5, 0.15];
/// A moment's weight falls by this many nats as its similarity goes from 1 to 0.
const SHARPNESS: f32 = 12.0;
/// The time since the stream began is encoded as decays with these time constants, in frames.
const START_FRAMES: [f32; 3] = [2.0, 10.0, 100.0];

const PER_RIVAL: usize = 10 + size_of::<Tone>() / size_of::<f32>();
/// The number of inputs of the onset net.
pub const ONSET_INPUTS: usize = (4 + 2 * REACH + 1 + ATTACK_AGES + REGISTERS + START_FRAMES.len())
    + (CHANNELS + 5 * OWN_STEPS + 3 * NEIGHBOURS.len())
    + (PER_RIVAL * RIVALS.len() + 3 * CHORD_SHARES.len() + 3);

pub fn compute(
    attack: &Attack,
    activations: &Activations,
    frames: &Frames,
    strikes: &Strikes,
) -> [f32; ONSET_INPUTS] {
    let (&Attack { key, age, probability, level_db, .. }, chord) =
        (attack, Pattern::chord(attack, activations));
    let own = [log_odds(probability) / 3.0, (level_db - activations.reference_db) / 10.0 + 1.0];
    let shape: [f32; 2 * REACH + 1] = std::array::from_fn(|at| {
        let row = (age + at).checked_sub(REACH).and_then(|age| activations.onset.get(age));
        row.map_or(0.0, |keys| keys[key] / probability)
    });
    let past: [[f32; 5]; OWN_STEPS] = std::array::from_fn(|steps| {
        joined(&[&[frames.steps_ago(steps).struck[key]], &frames.steps_ago(steps).held(key)])
    });
    let neighbours = NEIGHBOURS.map(|interval| {
        key_at(key, interval).map_or([0.0; 3], |other| {
            let louder_db = activations.level_db[other] - level_db;
            [chord.get(other), chord.get(other) * louder_db / 10.0, activations.sounding[1][other]]
        })
    });
    let rivals = RIVALS.map(|interval| {
        let rival = key_at(key, interval).filter(|rival| chord.get(*rival) > 0.0);
        rival.map_or([0.0; PER_RIVAL], |rival| {
            let now = (tone(frames, attack, rival), activations.level_db[rival]);
            let weight = if interval == 0 { 1.0 } else { chord.get(rival) };
            earlier_strikes(attack, rival, now, strikes).map(|value| weight * value)
        })
    });
    let near = &strikes.doubt[key.saturating_sub(2)..(key + 3).min(strikes.doubt.len())];
    let doubt = [strikes.doubt[key], near.iter().sum(), strikes.doubt.iter().sum::<f32>() / 4.0];
    joined(&[
        &own,
        &activations.pedal(),
        &shape,
        &knots::<ATTACK_AGES>(age as f32),
        &register(key),
        &START_FRAMES.map(|span| exp(-(attack.onset.max(0.0) as f32) / span)),
        &frames.steps_ago(0).channels(key),
        past.as_flattened(),
        neighbours.as_flattened(),
        rivals.as_flattened(),
        similar_moments(attack, &chord, strikes).as_flattened(),
        &doubt.map(saturated),
    ])
}

/// Summarises the earlier strikes of `rival`: how far the attack's key seemed to be struck with it,
/// and how its tone and level differed from now. A partial that always stands out is not a separate
/// note.
fn earlier_strikes(
    attack: &Attack,
    rival: usize,
    (tone, level_db): (Tone, f32),
    strikes: &Strikes,
) -> [f32; PER_RIVAL] {
    let ([mut with, mut without, mut louder, mut alike], mut latest) = ([Mean::default(); 4], 0.0);
    let (mut differences, mut nearest) = (tone.map(|_| Mean::default()), [0.0; 2]);
    for strike in strikes.before(attack).filter(|x| x.attack.key.abs_diff(rival) <= ALIKE_KEYS) {
        let interval = attack.key as isize - rival as isize;
        let Some(same_place) = key_at(strike.attack.key, interval) else { continue };
        let seemed = log_odds(strike.chord.get(same_place).clamp(0.004, 0.996)) / 3.0;
        let weight = exp((strike.attack.onset - attack.onset) as f32 / MEMORY_FRAMES);
        if strike.attack.key != rival {
            alike.add(seemed, weight);
            continue;
        }
        with.add(seemed.max(0.0), weight);
        without.add(seemed.min(0.0), weight);
        louder.add((level_db - strike.attack.level_db) / 8.0, weight);
        let mut distance_db = 0.0;
        for ((difference, now_db), then_db) in differences.iter_mut().zip(tone).zip(strike.tone) {
            difference.add((now_db - then_db) / 5.0, weight);
            distance_db += (now_db - then_db).abs() / tone.len() as f32;
        }
        let similarity = exp(-distance_db / 3.0);
        nearest = if similarity > nearest[0] { [similarity, seemed] } else { nearest };
        latest = seemed;
    }
    let counts = [saturated(with.weight), saturated(alike.weight / 2.0), latest];
    let means = [with, without, louder, alike].map(Mean::get);
    let by_similarity = [nearest[0], nearest[1], nearest[0] * nearest[1]];
    joined(&[&counts, &means, &by_similarity, &differences.map(Mean::get)])
}

/// Returns, for each measure: the highest similarity of an earlier moment, whether the attack's key
/// was struck in similar moments, and the product of the two.
fn similar_moments(
    attack: &Attack,
    chord: &Pattern,
    strikes: &Strikes,
) -> [[f32; 3]; CHORD_SHARES.len()] {
    let (key, lead_up) = (attack.key, strikes.lead_up(attack));
    // The key itself is left out of the chords, or a moment with it would always seem more alike.
    let length = |chord: &Pattern| (chord.length.powi(2) - chord.get(key).powi(2)).max(0.0).sqrt();
    let mut found = [(0f32, 0.0, 1e-9); CHORD_SHARES.len()];
    for strike in strikes.before(attack) {
        let played = strike.chord.get(key);
        let shared = chord.dot(&strike.chord) - chord.get(key) * played;
        let by_chord =
            (shared + Pattern::SLACK) / (length(chord) * length(&strike.chord) + Pattern::SLACK);
        let by_lead_up = lead_up.similarity(&strike.lead_up);
        // The similarity is capped by the chords' difference in size, since an empty chord would
        // otherwise match any other.
        let by_chord =
            by_chord.min(1.0 - (length(chord) - length(&strike.chord)).abs().min(2.0) / 2.0);
        for (share, (highest, sum, weights)) in CHORD_SHARES.iter().zip(&mut found) {
            let similarity = share * by_chord + (1.0 - share) * by_lead_up;
            let weight = exp(SHARPNESS * (similarity - 1.0));
            (*highest, *sum, *weights) =
                (highest.max(similarity), *sum + weight * played, *weights + weight);
        }
    }
    found.map(|(highest, sum, weights)| {
        let played = 2.0 * sum / weights - 1.0;
        [2.0 * highest, played, 2.0 * highest * highest * played]
    })
}
