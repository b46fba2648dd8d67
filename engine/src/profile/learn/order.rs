//! Assigns a key to each strike. The ConvNet is unsure at the keyboard's ends, but the keys are
//! known to rise.

use crate::KEYS;

/// The steps in which people are likely to go up the keyboard.
const STRIDES: [usize; 6] = [1, 2, 3, 4, 6, 12];
/// The costs, in nats, of a step other than the stride, and of not starting at A0 or ending at C8.
const OTHER_STEP_UP: f32 = 2.5;
const SAME_KEY: f32 = 3.0;
const STEP_DOWN: f32 = 6.5;
const OTHER_END: f32 = 1.5;
/// The costs, in nats, of treating a sound as a noise: a faint one, or one as loud as the notes.
/// `SURE_NOTE` is added in proportion to the ConvNet's probability.
const FAINT_NOISE: f32 = 1.0;
const LOUD_NOISE: f32 = 4.5;
const SURE_NOTE: f32 = 5.0;
/// A sound is faint below this share of the median strike's level.
const FAINT: f32 = 0.1;
/// The probability added to a key when the ConvNet may well have missed it, and when it is sure of
/// another.
const LEAST_PROBABILITY: [f32; 2] = [0.02, 5e-4];
/// The keys that the ConvNet is never far wrong about, and the partials that it can mistake for a
/// key.
const RELIABLE_KEYS: std::ops::Range<usize> = 12..78;
const PARTIALS: [usize; 5] = [12, 19, 24, 28, 31];

/// Returns each sound's key, or `None` for a noise. A sound is given as the ConvNet's probability
/// for each key, and its level.
pub fn name(sounds: &[(&[f32; KEYS], f32)]) -> Vec<Option<usize>> {
    let surest = |keys: &[f32; KEYS]| keys.iter().copied().fold(0.0, f32::max);
    let mut levels: Vec<f32> =
        sounds.iter().filter(|(keys, _)| surest(keys) > 0.5).map(|(_, level)| *level).collect();
    levels.sort_by(f32::total_cmp);
    let usual = levels.get(levels.len() / 2).copied().unwrap_or(f32::INFINITY);
    let noise_cost = |(keys, level): &(&[f32; KEYS], f32)| {
        SURE_NOTE * surest(keys) + if *level < FAINT * usual { FAINT_NOISE } else { LOUD_NOISE }
    };
    let costs: Vec<_> =
        sounds.iter().map(|sound| (key_costs(sound.0), noise_cost(sound))).collect();
    let readings = STRIDES.iter().map(|stride| cheapest(&costs, *stride));
    let best = readings.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| !levels.is_empty());
    best.map_or_else(|| vec![None; sounds.len()], |(_, names)| names)
}

fn key_costs(keys: &[f32; KEYS]) -> [f32; KEYS] {
    let sure: Vec<usize> = RELIABLE_KEYS.filter(|key| keys[*key] > 0.7).collect();
    std::array::from_fn(|key| {
        let is_ruled_out =
            !sure.is_empty() && !sure.iter().any(|heard| PARTIALS.contains(&heard.abs_diff(key)));
        -(keys[key] + LEAST_PROBABILITY[usize::from(is_ruled_out)]).ln()
    })
}

/// Finds the cheapest naming by Viterbi. The state is the last key that was named, or `KEYS` before
/// the first.
fn cheapest(costs: &[([f32; KEYS], f32)], stride: usize) -> (f32, Vec<Option<usize>>) {
    let step = |from: usize, to: usize| match from {
        KEYS => OTHER_END * f32::from(to != 0),
        _ if to == from + stride => 0.0,
        _ if to > from => OTHER_STEP_UP,
        _ if to == from => SAME_KEY,
        _ => STEP_DOWN,
    };
    let least = |totals: &mut dyn Iterator<Item = f32>| {
        totals.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let mut totals: [f32; KEYS + 1] =
        std::array::from_fn(|state| if state == KEYS { 0.0 } else { f32::INFINITY });
    let mut came_from = Vec::new();
    for (as_key, as_noise) in costs {
        let (mut next, mut sources) = (totals.map(|total| total + as_noise), [None; KEYS + 1]);
        for key in 0..KEYS {
            let (from, total) = least(&mut (0..=KEYS).map(|from| totals[from] + step(from, key)));
            if total + as_key[key] < next[key] {
                (next[key], sources[key]) = (total + as_key[key], Some(from));
            }
        }
        totals = next;
        came_from.push(sources);
    }
    let (mut state, total) =
        least(&mut (0..=KEYS).map(|last| totals[last] + OTHER_END * f32::from(last != KEYS - 1)));
    let back = came_from
        .iter()
        .rev()
        .map(|sources| sources[state].map(|from| std::mem::replace(&mut state, from)));
    let mut names: Vec<_> = back.collect();
    names.reverse();
    (total, names)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Names sounds, each given as the key that the ConvNet detects, if any, and its level.
    fn named(sounds: &[(Option<usize>, f32)]) -> Vec<Option<usize>> {
        let keys: Vec<[f32; KEYS]> = sounds
            .iter()
            .map(|(heard, _)| std::array::from_fn(|key| 0.9 * f32::from(*heard == Some(key))))
            .collect();
        name(&keys.iter().zip(sounds).map(|(keys, (_, level))| (keys, *level)).collect::<Vec<_>>())
    }

    #[test]
    fn order_names_the_keys_that_the_convnet_cannot_or_puts_an_octave_high() {
        let heard = [None, None, Some(18), Some(9), Some(12), Some(15), None, Some(21), Some(24)];
        assert_eq!(named(&heard.map(|key| (key, 1.0))), [0, 3, 6, 9, 12, 15, 18, 21, 24].map(Some));
    }

    #[test]
    fn noises_are_passed_over_while_gaps_and_repeats_are_kept() {
        let sounds = [
            (None, 0.01),
            (Some(30), 1.0),
            (Some(31), 1.0),
            (None, 1.0),
            (Some(32), 1.0),
            (Some(32), 1.0),
            (Some(34), 1.0),
            (Some(35), 1.0),
        ];
        assert_eq!(named(&sounds), sounds.map(|(key, _)| key));
    }
}
