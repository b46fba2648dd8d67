//! Runs the ConvNet: hops of audio in, each frame's `Activations` out. It computes the model's
//! `features`, and keeps them tuned to the piano. Uses `features`, `runtime` and `shared`.

mod contract;
mod convnet;
mod file;
mod fixed_point;
mod session;

use std::sync::Arc;

use convnet::ConvNet;
pub use file::{ConvNetFile, Outputs};

use crate::features::FrontEnd;
use crate::features::cqt::loudest_partials_db;
use crate::features::tuning::Tuner;
use crate::shared::Hop;
use crate::shared::activations::{Activations, Detail, STREAMS};
use crate::{Error, Mistuning};

/// After this many hops of digital silence every note has ended, and the model is not run.
const HOPS_TO_IDLE: u32 = 100;

pub struct Analyzer {
    front_end: FrontEnd,
    tuner: Tuner,
    /// The user's tuning, from which the tuner measures.
    tuning_hz: f32,
    /// The file that `convnet` was loaded from.
    file: Arc<ConvNetFile>,
    convnet: Box<dyn ConvNet>,
    /// Which of the model's streams had the last frame.
    stream: usize,
    silent_hops: u32,
    newest: Box<Activations>,
}

/// Which frames of an interleaved model are wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Coverage {
    /// Every frame is computed, and none is marked as skipped.
    EveryFrame,
    /// Every frame is computed, and every third is marked as one that Aligned skips.
    Marked,
    /// The marked frames repeat the one before, which saves a third of the model's work.
    UnmarkedOnly,
}

impl Analyzer {
    pub fn new(file: Arc<ConvNetFile>, tuning_hz: f32) -> Result<Self, Error> {
        Ok(Self {
            front_end: FrontEnd::new(tuning_hz),
            tuner: Tuner::default(),
            tuning_hz,
            convnet: file.load()?,
            file,
            stream: 0,
            silent_hops: 0,
            newest: Box::new(Activations::SILENT),
        })
    }

    /// Returns to the state of a new analyzer.
    pub fn clear(&mut self) -> Result<(), Error> {
        self.front_end.clear(self.tuning_hz);
        (self.tuner, self.silent_hops, self.stream) = Default::default();
        *self.newest = Activations::SILENT;
        self.convnet.clear()
    }

    /// Loads `file`, unless it is the current one.
    pub fn set_convnet(&mut self, file: &Arc<ConvNetFile>) -> Result<(), Error> {
        if !Arc::ptr_eq(file, &self.file) {
            (self.convnet, self.file) = (file.load()?, file.clone());
        }
        Ok(())
    }

    pub fn set_tuning(&mut self, tuning_hz: f32) {
        if tuning_hz != self.tuning_hz {
            (self.tuning_hz, self.tuner) = (tuning_hz, Tuner::default());
            self.front_end.retune(tuning_hz);
        }
    }

    /// Returns the A4 that the features are now tuned to.
    pub fn found_tuning_hz(&self) -> f32 {
        self.front_end.a4_hz()
    }

    pub fn mistuning(&self) -> Option<Mistuning> {
        Mistuning::new(self.tuning_hz, self.tuner.sure_cents()?)
    }

    /// Returns the levels of the CQT bank that is sharp in pitch. The slice is empty in digital
    /// silence.
    pub fn spectrum_db(&self) -> &[f32] {
        if self.silent_hops > HOPS_TO_IDLE { &[] } else { &self.front_end.spectrum_db()[0] }
    }

    pub fn push(&mut self, hop: &Hop, coverage: Coverage) -> Result<&Activations, Error> {
        let is_silent = hop.iter().all(|sample| *sample == 0.0);
        self.silent_hops = if is_silent { self.silent_hops.saturating_add(1) } else { 0 };
        if self.silent_hops > HOPS_TO_IDLE {
            self.front_end.push_silence();
            *self.newest = Activations::SILENT;
            return Ok(&self.newest);
        }
        self.stream = (self.stream + 1) % STREAMS;
        let is_skipped =
            self.stream == 0 && self.convnet.is_interleaved() && coverage != Coverage::EveryFrame;
        let features = self.front_end.push(hop);
        self.newest.is_skipped = is_skipped;
        self.newest.reference_db = features.reference_db;
        self.newest.loudness_db = features.loudness_db;
        let activations = &mut *self.newest;
        let channels = if is_skipped && coverage == Coverage::UnmarkedOnly {
            self.convnet.skip(&features);
            activations.age(1);
            activations.detail.take().map(|detail| detail.channels)
        } else {
            self.convnet.step(&features, activations)?;
            let is_bundled = self.file.outputs == Outputs::Bundled;
            self.convnet.channels().first_chunk().filter(|_| is_bundled).copied().map(Arc::new)
        };
        activations.partials_db = loudest_partials_db(features.spectrum_db);
        activations.detail = channels
            .map(|channels| Detail { spectrum_db: Arc::new(*features.spectrum_db), channels });
        activations.active_keys =
            (self.stream == 1).then(|| activations.find_active_keys()).flatten();
        self.follow_tuning();
        Ok(&self.newest)
    }

    fn follow_tuning(&mut self) {
        let analysed_cents = 1200.0 * libm::log2f(self.front_end.a4_hz() / self.tuning_hz);
        if let Some(cents) = self.tuner.update(self.front_end.spectrum_db(), analysed_cents) {
            self.front_end.retune(self.tuning_hz * libm::exp2f(cents / 1200.0));
        }
    }
}

#[cfg(test)]
mod tests;
