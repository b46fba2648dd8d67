//! The `Source` for instruments other than the piano. In: each hop, with the activations of a
//! ConvNet that was trained on ensembles. Out: those activations, checked by PLCA and with a part
//! for each key. Uses `source`, the stages before it, and `runtime`.
//!
//! The thresholds were tuned on five chorales of Bach10.

mod assignment;
mod cqt;
mod instruments;
mod plca;
mod prior;
mod roll;
pub mod templates;

use std::sync::LazyLock;

use assignment::PartAssigner;
use cqt::FineCqt;
use instruments::MOST_PARTS;
pub use instruments::{Ensemble, Instrument};
use plca::Plca;
use prior::FramePrior;
use roll::Roll;

use crate::acoustic::{ConvNetFile, Coverage, Outputs};
use crate::decode::candidate::LIVE_AGES;
use crate::decode::history::History;
use crate::decode::timing::Thresholds;
use crate::shared::Hop;
use crate::shared::activations::Activations;
use crate::shared::linear::normalise;
use crate::source::{Source, Traits};
use crate::{Error, KEYS, LOWEST_NOTE, Model};

static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let file = include_bytes!("../../../models/ensemble.onnx");
    Model::bare(ConvNetFile::embedded(file, Outputs::Contract1).into())
});

const TRAITS: Traits = Traits {
    coverage: Coverage::EveryFrame,
    // These are lower than the piano's, since real players' onsets are softer than rendered ones.
    thresholds: Some(Thresholds { aligned: -1.0, live: 1.6, early_slope: 0.7, late_slope: 0.15 }),
    // The decoder's prior was trained on the piano model's errors. An ensemble's prior acts inside
    // PLCA.
    prior_share: 0.0,
    treble_db_per_key: 0.0,
    has_pedal: false,
    has_decay: false,
};

/// PLCA and its prior step every 20 ms.
const FRAMES_PER_STEP: u64 = 2;
/// The iterations of EM before the prior is run, and after. Each frame starts from the previous
/// frame's solution.
const ITERATIONS: [usize; 2] = [10, 6];
/// The share of the recent peak that a key needs to be on.
const THRESHOLD: f32 = 0.04;
const LEAST_PEAK: f32 = 1e-3;
const PEAK_DECAY_PER_STEP: f32 = 0.995;
/// How much of a key's tone is remembered from step to step.
const TONE_MEMORY: f32 = 0.75;
/// The ConvNet's onsets keep their full probability once PLCA gives their key this share of the
/// peak.
const CONFIRMING: f32 = 0.03;
/// An onset keeps this share of its probability when PLCA gives its key nothing.
const UNCONFIRMED: f32 = 0.4;
/// PLCA's shifts reach further than this, so a smaller change of tuning needs no new transform.
const RETUNE_RATIO: f32 = 0.006;

/// The state that depends on the audio so far.
struct Memory {
    frames: u64,
    peak: f32,
    /// Each key's recent energy in each part, relative to the peak.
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

/// Returns the shipped acoustic model for ensembles.
pub fn model() -> Model {
    MODEL.clone()
}

#[derive(Clone, Copy)]
pub struct Options {
    pub ensemble: Ensemble,
    pub tuning_hz: f32,
    pub prior_weight: f32,
    /// Replaces the ConvNet's notes with PLCA's own, for the benchmarks.
    pub is_plca_alone: bool,
}

pub struct EnsembleSource {
    options: Options,
    cqt: FineCqt,
    plca: Plca,
    prior: FramePrior,
    assigner: PartAssigner,
    memory: Memory,
    ready: Option<Activations>,
}

impl Source for EnsembleSource {
    fn traits(&self) -> Traits {
        TRAITS
    }

    fn push(&mut self, hop: &Hop, activations: &Activations) -> Result<(), Error> {
        self.cqt.push(hop);
        self.memory.frames += 1;
        if self.memory.frames.is_multiple_of(FRAMES_PER_STEP) {
            self.step()?;
        }
        // A bundle's prior and note model know only the piano.
        let mut activations =
            Activations { detail: None, active_keys: None, ..activations.clone() };
        self.amend(&mut activations);
        self.ready = Some(activations);
        Ok(())
    }

    fn pop_into(&mut self, history: &mut History) -> bool {
        self.ready.take().map(|activations| history.push(&activations)).is_some()
    }

    fn clear(&mut self) {
        self.cqt.clear();
        self.plca.forget(1.0);
        self.prior.clear();
        (self.memory, self.ready) = Default::default();
    }
}

impl EnsembleSource {
    pub fn new(options: Options) -> Result<Self, Error> {
        Ok(Self {
            options,
            cqt: FineCqt::new(options.tuning_hz),
            plca: Plca::new(options.ensemble.instruments()),
            prior: FramePrior::new()?,
            assigner: PartAssigner::new(options.ensemble.instruments()),
            memory: Memory::default(),
            ready: None,
        })
    }

    /// Applies new options, and rebuilds only the parts that they affect.
    pub fn set_options(&mut self, options: Options) {
        if (options.tuning_hz / self.cqt.a4_hz - 1.0).abs() > RETUNE_RATIO {
            self.cqt = FineCqt::new(options.tuning_hz);
        }
        if options.ensemble != self.options.ensemble {
            let instruments = options.ensemble.instruments();
            (self.plca, self.assigner, self.memory) =
                (Plca::new(instruments), PartAssigner::new(instruments), Memory::default());
        }
        self.options = options;
    }

    /// Weakens the onsets that PLCA does not confirm, and gives each key to a part.
    fn amend(&mut self, activations: &mut Activations) {
        let mut tones = self.memory.energies;
        let energies = tones.each_mut().map(|tone| normalise(tone));
        if self.options.is_plca_alone {
            self.memory.roll.overwrite(activations);
        }

        for (key, note) in (LOWEST_NOTE..).take(KEYS).enumerate() {
            let is_playable =
                self.options.ensemble.instruments().iter().any(|one| one.notes().contains(&note));
            let factor = UNCONFIRMED + (1.0 - UNCONFIRMED) * (energies[key] / CONFIRMING).min(1.0);
            for (age, onsets) in activations.onset.iter_mut().enumerate() {
                // A note that has just begun has not yet filled PLCA's windows.
                onsets[key] *= f32::from(is_playable) * if age < LIVE_AGES { 1.0 } else { factor };
            }
        }
        let recent = |key: usize| {
            activations.onset[..LIVE_AGES].iter().map(|onsets| onsets[key]).sum::<f32>()
        };
        activations.part = self.assigner.assign(
            &tones,
            &std::array::from_fn(|key| activations.sounding[0][key].max(recent(key))),
        );
    }

    /// Fits PLCA to the newest spectrum, first without the prior and then with it.
    fn step(&mut self) -> Result<(), Error> {
        let (mut spectrum, memory) = (self.cqt.magnitudes(), &mut self.memory);
        let total = templates::as_distribution(&mut spectrum);
        memory.peak = (memory.peak * PEAK_DECAY_PER_STEP).max(total).max(LEAST_PEAK);
        let loudness = total / memory.peak;

        let loud_keys = |plca: &Plca| plca.by_key.map(|share| loudness * share > THRESHOLD);

        self.plca.start_frame();
        let [before, after] = ITERATIONS;
        (0..before).for_each(|_| self.plca.improve(&spectrum, &[0.0; KEYS]));
        let expected = self.prior.step(&memory.roll.newest(), &loud_keys(&self.plca))?;
        let mut prior: [f32; KEYS] =
            std::array::from_fn(|key| self.plca.by_key[key] * expected[key]);
        normalise(&mut prior);
        for left in (1..=after).rev() {
            let weight = self.options.prior_weight * left as f32 / after as f32;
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
