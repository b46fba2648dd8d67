//! Assigns each key to an instrument, by its tone, its register, and which instruments are free to
//! play it.

use super::instruments::{Instrument, MOST_PARTS};
use crate::shared::linear::normalise;
use crate::{KEYS, LOWEST_NOTE};

/// The standard deviation of a part's notes around its usual note, in semitones.
const REGISTER_SPREAD: f32 = 4.0;
/// A second player of one instrument plays this much lower.
const SECOND_PLAYER_SEMITONES: f32 = 6.0;
/// Templates come from other instruments than the players'. So a part's share of a key's tone counts
/// only by its fourth root, and has this floor, which rules no part out.
const LEAST_TONE: f32 = 0.05;
/// The cost, in nats, of a note outside the instrument's range.
const OUT_OF_RANGE: f32 = 12.0;
/// The number of rounds of Sinkhorn's scaling.
const ROUNDS: usize = 30;

pub struct PartAssigner {
    /// How well each key's register suits each part.
    suits: Vec<[f32; MOST_PARTS]>,
    voices: Vec<f32>,
}

impl PartAssigner {
    pub fn new(instruments: &[Instrument]) -> Self {
        let log_suits = |part: usize, note: u8| {
            let instrument = instruments[part];
            let earlier_players =
                instruments[..part].iter().filter(|earlier| **earlier == instrument).count();
            let usual = f32::from(instrument.usual_note())
                - SECOND_PLAYER_SEMITONES * earlier_players as f32;
            let spread = REGISTER_SPREAD * (instrument.voices() as f32).sqrt();
            -0.5 * ((f32::from(note) - usual) / spread).powi(2)
                - OUT_OF_RANGE * f32::from(!instrument.notes().contains(&note))
        };
        let row = |note: u8| {
            let best =
                (0..instruments.len()).map(|part| log_suits(part, note)).fold(f32::MIN, f32::max);
            std::array::from_fn(|part| {
                instruments.get(part).map_or(0.0, |_| (log_suits(part, note) - best).exp())
            })
        };
        let voices = instruments.iter().map(|instrument| instrument.voices() as f32).collect();
        Self { suits: (LOWEST_NOTE..).take(KEYS).map(row).collect(), voices }
    }

    /// Returns each key's part. Lowers the weight of each instrument that has more notes than it
    /// can play, until they are shared out (Sinkhorn's scaling). `tones` is each part's share of
    /// each key.
    pub fn assign(&self, tones: &[[f32; MOST_PARTS]; KEYS], sounding: &[f32; KEYS]) -> [u8; KEYS] {
        let fits: Vec<[f32; MOST_PARTS]> = (0..KEYS)
            .map(|key| {
                std::array::from_fn(|part| {
                    self.suits[key][part] * (tones[key][part] + LEAST_TONE).sqrt().sqrt()
                })
            })
            .collect();
        let claims = |key: usize, free: &[f32; MOST_PARTS]| -> [f32; MOST_PARTS] {
            std::array::from_fn(|part| fits[key][part] * free[part])
        };
        let mut free = [1.0; MOST_PARTS];
        for _ in 0..ROUNDS {
            let mut loads = [0.0; MOST_PARTS];
            for key in (0..KEYS).filter(|key| sounding[*key] > 0.1) {
                let mut claims = claims(key, &free);
                normalise(&mut claims);
                loads
                    .iter_mut()
                    .zip(claims)
                    .for_each(|(load, claim)| *load += sounding[key] * claim);
            }
            for ((free, load), voices) in free.iter_mut().zip(loads).zip(&self.voices) {
                *free = (*free * voices / load.max(1e-3)).clamp(1e-12, 1.0);
            }
        }
        std::array::from_fn(|key| {
            let claims = claims(key, &free);
            (0..self.voices.len()).max_by(|a, b| claims[*a].total_cmp(&claims[*b])).unwrap_or(0)
                as u8
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assign<const N: usize>(names: &str, notes: [usize; N], tone: [f32; MOST_PARTS]) -> [u8; N] {
        let assigner = PartAssigner::new(names.parse::<crate::Ensemble>().unwrap().instruments());
        let sounding = std::array::from_fn(|key| notes.contains(&(key + 21)).into());
        let parts = assigner.assign(&[tone; KEYS], &sounding);
        notes.map(|note| parts[note - 21])
    }

    #[test]
    fn with_no_tone_to_go_by_a_chord_is_shared_out_from_the_top() {
        let even = [0.25; MOST_PARTS];
        assert_eq!(assign("violin,violin,viola,cello", [79, 76, 67, 60], even), [0, 1, 2, 3]);
        assert_eq!(assign("guitar,flute", [74, 64, 59, 55, 43], even), [1, 0, 0, 0, 0]);
    }

    #[test]
    fn tone_decides_where_registers_overlap() {
        for part in 0..2 {
            let tone = std::array::from_fn(|other| f32::from(other == part));
            assert_eq!(assign("violin,clarinet", [70], tone), [part as u8]);
        }
    }
}
