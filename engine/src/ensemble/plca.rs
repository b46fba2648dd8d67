//! Shift-invariant PLCA of one frame (Sigtia et al., 2014, equations 1 to 5 and 11).

use multiversion::multiversion;

use super::cqt::{BINS, BINS_PER_SEMITONE};
use super::instruments::{Instrument, MOST_PARTS};
use super::templates::template;
use crate::shared::linear::normalise;
use crate::{KEYS, LOWEST_NOTE};

const SHIFTS: usize = BINS_PER_SEMITONE;
/// A component with less than this share of the frame is left out of the sums.
const NEGLIGIBLE: f32 = 2e-5;
/// Each frame starts this share of the way from the last solution to a uniform distribution, so
/// that new notes can rise.
const FORGETTING: f32 = 0.7;

struct Pitch {
    /// Each part that can play the pitch, and its template, padded for every shift.
    templates: Vec<(usize, [f32; BINS + SHIFTS - 1])>,
    by_shift: [f32; SHIFTS],
}

/// The distributions, as far as they have been fitted.
pub struct Plca {
    pitches: Vec<Pitch>,
    /// P(p): each key's share of the frame.
    pub by_key: [f32; KEYS],
    /// P(s | p): each part's share of a key.
    pub by_part: [[f32; MOST_PARTS]; KEYS],
}

impl Plca {
    pub fn new(instruments: &[Instrument]) -> Self {
        let pitch = |note: u8| {
            let players =
                instruments.iter().enumerate().filter(|(_, one)| one.notes().contains(&note));
            let templates = players.map(|(part, instrument)| {
                let mut padded = [0.0; BINS + SHIFTS - 1];
                padded[SHIFTS / 2..][..BINS].copy_from_slice(&template(*instrument, note));
                (part, padded)
            });
            Pitch { templates: templates.collect(), by_shift: [0.0; SHIFTS] }
        };
        let pitches = (LOWEST_NOTE..).take(KEYS).map(pitch).collect();
        let mut plca = Self { pitches, by_key: [0.0; KEYS], by_part: [[0.0; MOST_PARTS]; KEYS] };
        plca.forget(1.0);
        plca
    }

    /// Relaxes the previous frame's solution. Call it before each frame.
    pub fn start_frame(&mut self) {
        self.forget(FORGETTING);
    }

    /// Moves every distribution this share of the way to a uniform one.
    pub fn forget(&mut self, share: f32) {
        let towards =
            |value: &mut f32, count: usize| *value = (1.0 - share) * *value + share / count as f32;
        for ((pitch, of_key), by_part) in
            self.pitches.iter_mut().zip(&mut self.by_key).zip(&mut self.by_part)
        {
            if !pitch.templates.is_empty() {
                towards(of_key, KEYS);
                pitch.by_shift.iter_mut().for_each(|of_shift| towards(of_shift, SHIFTS));
                pitch
                    .templates
                    .iter()
                    .for_each(|(part, _)| towards(&mut by_part[*part], pitch.templates.len()));
            }
        }
    }

    /// Runs one step of EM on a spectrum that sums to one. `counts` is the Dirichlet prior on the
    /// keys, already weighted.
    pub fn improve(&mut self, spectrum: &[f32; BINS], counts: &[f32; KEYS]) {
        let mut model = [1e-7; BINS];
        for key in 0..KEYS {
            self.components(key)
                .for_each(|(_, _, weight, template)| add_scaled(&mut model, weight, template));
        }
        let ratios: [f32; BINS] = std::array::from_fn(|bin| spectrum[bin] / model[bin]);

        for (key, count) in counts.iter().enumerate() {
            let (mut by_part, mut by_shift, mut total) = ([0.0; MOST_PARTS], [0.0; SHIFTS], 0.0);
            for (part, shift, weight, template) in self.components(key) {
                let explained = weight * dot(&ratios, template);
                by_part[part] += explained;
                by_shift[shift] += explained;
                total += explained;
            }
            if total > f32::MIN_POSITIVE {
                self.by_part[key] = by_part.map(|explained| explained / total);
                self.pitches[key].by_shift = by_shift.map(|explained| explained / total);
            }
            self.by_key[key] = total + count;
        }
        normalise(&mut self.by_key);
    }

    /// Yields the part, shift, weight and shifted template of each of the key's components.
    fn components(&self, key: usize) -> impl Iterator<Item = (usize, usize, f32, &[f32])> {
        let Pitch { templates, by_shift } = &self.pitches[key];
        let all = templates.iter().flat_map(move |(part, padded)| {
            let weight = self.by_key[key] * self.by_part[key][*part];
            (0..SHIFTS).map(move |shift| {
                (*part, shift, weight * by_shift[shift], &padded[shift..][..BINS])
            })
        });
        all.filter(|(_, _, weight, _)| *weight > NEGLIGIBLE)
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn add_scaled(sums: &mut [f32], weight: f32, values: &[f32]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

#[multiversion(targets("x86_64+avx2"))]
fn dot(left: &[f32], right: &[f32]) -> f32 {
    const LANES: usize = 24;
    const { assert!(BINS.is_multiple_of(LANES)) };
    let mut sums = [0.0; LANES];
    for (left, right) in left.as_chunks::<LANES>().0.iter().zip(right.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += left[lane] * right[lane];
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fits a violin's E5, 20 cents sharp, over a bassoon's C3 that has twice its share.
    fn fitted(counts: [f32; KEYS]) -> Plca {
        let (high, low) = (template(Instrument::Violin, 76), template(Instrument::Bassoon, 48));
        let spectrum =
            std::array::from_fn(|bin| (high[bin.saturating_sub(1)] + 2.0 * low[bin]) / 3.0);
        let mut plca = Plca::new(&[
            Instrument::Clarinet,
            Instrument::Violin,
            Instrument::Cello,
            Instrument::Bassoon,
        ]);
        (0..300).for_each(|_| plca.improve(&spectrum, &counts));
        plca
    }

    #[test]
    fn a_mixture_is_taken_apart_by_pitch_instrument_and_intonation() {
        let (plca, high, low) = (fitted([0.0; KEYS]), 76 - 21, 48 - 21);
        assert!((plca.by_key[high] - 0.33).abs() < 0.05 && (plca.by_key[low] - 0.67).abs() < 0.05);
        let (violin, bassoon) = (plca.by_part[high][1], plca.by_part[low][3]);
        assert!(violin > 0.9 && bassoon > 0.9, "{violin} and {bassoon}");
        assert!(plca.pitches[high].by_shift[1] > 0.8 && plca.pitches[low].by_shift[2] > 0.8);
    }

    #[test]
    fn the_prior_draws_the_shares_towards_its_keys() {
        let counts = std::array::from_fn(|key| f32::from(key == 76 - 21));
        assert!(fitted(counts).by_key[76 - 21] > 0.6);
    }
}
