//! Other instruments than the piano: PLCA says who plays which key, and checks the ConvNet's notes.

mod instruments;
mod plca;
mod roll;
mod seating;
pub mod templates;

use instruments::MOST_PARTS;
pub use instruments::{Ensemble, Instrument};
use plca::{Plca, normalise};
use roll::Roll;
use seating::Seating;

use crate::front::HOP;
use crate::front::fine::FineCqt;
use crate::models::convnet::Activations;
use crate::models::frame_prior::FramePrior;
use crate::setup::Without;
use crate::{Error, KEYS, Settings};

/// PLCA and its prior step every 20 ms.
const FRAMES_PER_STEP: u64 = 2;
/// Steps of EM before the prior is asked, and after. Each frame starts from the last one's answer.
const ITERATIONS: [usize; 2] = [10, 6];
/// The share of the recent peak that a key needs to be on.
const THRESHOLD: f32 = 0.04;
const LEAST_PEAK: f32 = 1e-3;
const PEAK_DECAY_PER_STEP: f32 = 0.995;
/// How much of a key's tone is remembered from step to step.
const TONE_MEMORY: f32 = 0.75;
/// The ConvNet's onsets count in full once PLCA gives their key this much of the peak.
const CONFIRMING: f32 = 0.03;
/// And for this share when it gives the key nothing.
const UNCONFIRMED: f32 = 0.4;
/// Live's candidates are younger than this.
const YOUNG_AGES: usize = 9;
/// The shifts reach further than this, so a smaller change of tuning needs no new transform.
const RETUNE_RATIO: f32 = 0.006;

/// What the steps so far have left.
struct Memory {
    frames: u64,
    peak: f32,
    /// Each key's recent energy by part, against the peak.
    energies: [[f32; MOST_PARTS]; KEYS],
    roll: Roll,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            frames: 0,
            peak: LEAST_PEAK,
            energies: [[0.0; MOST_PARTS]; KEYS],
            roll: Roll::default(),
        }
    }
}

pub struct Parts {
    ensemble: Ensemble,
    prior_weight: f32,
    without: Without,
    cqt: FineCqt,
    plca: Plca,
    prior: FramePrior,
    seating: Seating,
    memory: Memory,
}

impl Parts {
    pub fn new(ensemble: Ensemble, settings: &Settings, without: Without) -> Result<Self, Error> {
        Ok(Self {
            ensemble,
            prior_weight: settings.prior_weight,
            without,
            cqt: FineCqt::new(settings.tuning_hz),
            plca: Plca::new(ensemble.instruments()),
            prior: FramePrior::new()?,
            seating: Seating::new(ensemble.instruments()),
            memory: Memory::default(),
        })
    }

    pub fn adapt(&mut self, ensemble: Ensemble, settings: &Settings, without: Without) {
        (self.prior_weight, self.without) = (settings.prior_weight, without);
        if (settings.tuning_hz / self.cqt.a4_hz - 1.0).abs() > RETUNE_RATIO {
            self.cqt = FineCqt::new(settings.tuning_hz);
        }
        if std::mem::replace(&mut self.ensemble, ensemble) != ensemble {
            let instruments = ensemble.instruments();
            (self.plca, self.seating, self.memory) =
                (Plca::new(instruments), Seating::new(instruments), Memory::default());
        }
    }

    pub fn clear(&mut self) {
        self.cqt.clear();
        self.plca.forget(1.0);
        self.prior.clear();
        self.memory = Memory::default();
    }

    /// Adds what PLCA hears in the hop to what the ConvNet has.
    pub fn push(&mut self, hop: &[f32; HOP], heard: &mut Activations) -> Result<(), Error> {
        self.cqt.push(hop);
        self.memory.frames += 1;
        if self.memory.frames.is_multiple_of(FRAMES_PER_STEP) {
            self.step()?;
        }
        let mut tones = self.memory.energies;
        let energies = tones.each_mut().map(|tone| normalise(tone));
        if self.without.convnet {
            self.memory.roll.overwrite(heard);
        }

        for (key, note) in (crate::LOWEST_NOTE..).take(KEYS).enumerate() {
            let is_playable =
                self.ensemble.instruments().iter().any(|one| one.notes().contains(&note));
            let belief = UNCONFIRMED + (1.0 - UNCONFIRMED) * (energies[key] / CONFIRMING).min(1.0);
            for (age, onsets) in heard.onset.iter_mut().enumerate() {
                // PLCA's windows have not yet filled with a young note.
                onsets[key] *= f32::from(is_playable) * if age < YOUNG_AGES { 1.0 } else { belief };
            }
        }
        let young =
            |key: usize| heard.onset[..YOUNG_AGES].iter().map(|onsets| onsets[key]).sum::<f32>();
        heard.part = self
            .seating
            .assign(&tones, &std::array::from_fn(|key| heard.sounding[0][key].max(young(key))));
        Ok(())
    }

    fn step(&mut self) -> Result<(), Error> {
        let (mut spectrum, memory) = (self.cqt.magnitudes(), &mut self.memory);
        let total = templates::as_distribution(&mut spectrum);
        memory.peak = (memory.peak * PEAK_DECAY_PER_STEP).max(total).max(LEAST_PEAK);
        let loudness = total / memory.peak;

        let loud_keys = |plca: &Plca| plca.by_key.map(|share| loudness * share > THRESHOLD);

        self.plca.loosen();
        let [before, after] = ITERATIONS;
        (0..before).for_each(|_| self.plca.improve(&spectrum, &[0.0; KEYS]));
        let expected = self.prior.step(&memory.roll.newest(), &loud_keys(&self.plca))?;
        let mut prior: [f32; KEYS] =
            std::array::from_fn(|key| self.plca.by_key[key] * expected[key]);
        normalise(&mut prior);
        for left in (1..=after).rev() {
            let weight = self.prior_weight * left as f32 / after as f32;
            self.plca.improve(&spectrum, &prior.map(|share| weight * share));
        }

        memory.roll.step(loud_keys(&self.plca));
        for ((energies, of_key), by_part) in
            memory.energies.iter_mut().zip(self.plca.by_key).zip(&self.plca.by_part)
        {
            for (energy, of_part) in energies.iter_mut().zip(by_part) {
                // The floor keeps a silent key from decaying into slow, subnormal numbers.
                *energy = (TONE_MEMORY * *energy
                    + (1.0 - TONE_MEMORY) * loudness * of_key * of_part)
                    .max(1e-20);
            }
        }
        Ok(())
    }
}
