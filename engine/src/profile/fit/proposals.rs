//! Possible notes, from the fit and from the ConvNet, and the window that the LSTM reads of each.

use std::collections::VecDeque;

use super::traces::{Trace, Traces};
use crate::KEYS;
use crate::decode::candidate::Candidate;
use crate::profile::pattern::FRAMES_PER_COLUMN;
use crate::shared::activations::Activations;

const COLUMNS_BEFORE: usize = 7;
/// The look-ahead after an onset: 400 ms.
pub const COLUMNS_AFTER: usize = 20;
pub const WINDOW_COLUMNS: usize = COLUMNS_BEFORE + 1 + COLUMNS_AFTER;
const FIT_FEATURES: usize = 19;
/// The ConvNet's features come last, and are zero when it is left out.
pub const FEATURES: usize = FIT_FEATURES + 7;
/// A peak of the loose fit becomes a proposal above this share of the threshold.
const FAINTEST: f32 = 0.22;
/// Peaks and candidates that are this many columns apart, or fewer, are one note.
const SAME_NOTE_COLUMNS: i64 = 2;
/// The log odds of a note that is not even a candidate of the ConvNet.
const UNDETECTED_LOG_ODDS: f32 = -5.0;
/// A note that the ConvNet misses is taken to be soft, at this level relative to the recent peak.
const UNDETECTED_LEVEL_DB: f32 = -12.0;

/// The ConvNet's outputs for a frame, and the candidates that began in it.
pub struct Frame {
    pub activations: Activations,
    pub candidates: Vec<Candidate>,
}

/// A possible note.
pub struct Proposal {
    pub candidate: Candidate,
    pub window: [[f32; FEATURES]; WINDOW_COLUMNS],
}

impl Proposal {
    /// Returns the fitted level of a note that begins in or beside the proposal's column, relative
    /// to the key's threshold.
    pub fn fitted_level(&self) -> f32 {
        let columns = &self.window[COLUMNS_BEFORE - 1..=COLUMNS_BEFORE + 1];
        columns.iter().map(|features| (2.0 * features[0]).exp_m1()).sum()
    }

    /// Sets the last feature, which is known only once a whole chunk has its proposals.
    pub fn set_agreement(&mut self, agreement: f32) {
        let feature = -0.25 * (1.01 - agreement).ln();
        self.window.iter_mut().for_each(|features| features[FEATURES - 1] = feature);
    }
}

/// The recent frames and traces. Anything outside them reads as silence.
#[derive(Default)]
pub struct Backlog {
    pub frames: VecDeque<Frame>,
    pub traces: VecDeque<Traces>,
    /// The number of the oldest column that `frames` and `traces` still hold.
    pub first_column: i64,
}

impl Backlog {
    pub fn frame(&self, number: i64) -> Option<&Frame> {
        self.frames
            .get(usize::try_from(number - self.first_column * FRAMES_PER_COLUMN as i64).ok()?)
    }

    fn traces(&self, column: i64) -> Option<&Traces> {
        self.traces.get(usize::try_from(column - self.first_column).ok()?)
    }

    fn trace(&self, column: i64, key: i64) -> Trace {
        let of_key = |traces: &Traces| traces.keys.get(usize::try_from(key).ok()?).copied();
        self.traces(column).and_then(of_key).unwrap_or_default()
    }

    fn candidates(&self, column: i64) -> impl Iterator<Item = &Candidate> {
        let frames = (column * FRAMES_PER_COLUMN as i64..).take(FRAMES_PER_COLUMN);
        frames.filter_map(|number| self.frame(number)).flat_map(|frame| &frame.candidates)
    }

    /// Drops what no window from `column` on will read.
    pub fn forget_before(&mut self, column: i64) {
        while self.first_column < column - COLUMNS_BEFORE as i64 - SAME_NOTE_COLUMNS
            && self.traces.pop_front().is_some()
        {
            self.frames.drain(..FRAMES_PER_COLUMN.min(self.frames.len()));
            self.first_column += 1;
        }
    }

    /// Returns the notes that all the terms of the fit agree on, as sure candidates.
    pub fn firm_notes(&self, column: i64) -> Vec<Candidate> {
        let levels = (0..KEYS).map(|key| (key, self.trace(column, key as i64).firm));
        let note = |(key, level): (usize, f32)| Candidate {
            log_odds: 2.0 + level.ln(),
            ..self.fitted_candidate(column, key)
        };
        levels.filter(|(_, level)| *level > 0.0).map(note).collect()
    }

    /// Returns the ConvNet's candidates in the column, if `with_convnet`, and the fit's peaks that
    /// are not among them.
    pub fn proposals(&self, column: i64, with_convnet: bool, distances: &[usize]) -> Vec<Proposal> {
        let near = column - SAME_NOTE_COLUMNS..=column + SAME_NOTE_COLUMNS;
        let is_new_peak = |key: &usize| {
            let level = |column| self.trace(column, *key as i64).loose;
            let is_peak = near.clone().all(|other| level(other) < level(column) || other == column);
            is_peak
                && level(column) + level(column - 1).max(level(column + 1)) > FAINTEST
                && !(with_convnet
                    && near
                        .clone()
                        .flat_map(|other| self.candidates(other))
                        .any(|known| known.key == *key))
        };
        let heard = self.candidates(column).copied().filter(|_| with_convnet);
        let all = heard
            .chain((0..KEYS).filter(is_new_peak).map(|key| self.fitted_candidate(column, key)));
        let proposal = |candidate: Candidate| {
            let features = |step: usize| {
                self.features(
                    &candidate,
                    column + step as i64 - COLUMNS_BEFORE as i64,
                    distances[candidate.key],
                    with_convnet,
                )
            };
            Proposal { window: std::array::from_fn(features), candidate }
        };
        all.map(proposal).collect()
    }

    fn fitted_candidate(&self, column: i64, key: usize) -> Candidate {
        let [before, at, after] =
            [-1, 0, 1].map(|step| self.trace(column + step, key as i64).loose);
        let lean = ((after - before) / (before + at + after).max(1e-6)).clamp(-0.5, 0.5);
        let onset = ((column as f64 + f64::from(lean)) * FRAMES_PER_COLUMN as f64 + 0.5).max(0.0);
        let heard = self
            .frame(onset as i64 + 5)
            .or(self.frames.back())
            .map_or(&Activations::SILENT, |frame| &frame.activations);
        let is_noticed = heard.onset.iter().map(|onsets| onsets[key]).sum::<f32>() > 0.1;
        let level_db =
            if is_noticed { heard.level_db[key] } else { heard.reference_db + UNDETECTED_LEVEL_DB };
        let strength =
            heard.strength(key).map(|strength| strength.louder_by(level_db - heard.level_db[key]));
        Candidate {
            strength,
            key,
            onset,
            log_odds: UNDETECTED_LOG_ODDS,
            level_db,
            reference_db: heard.reference_db,
            ..Candidate::default()
        }
    }

    fn features(
        &self,
        candidate: &Candidate,
        column: i64,
        distance: usize,
        with_convnet: bool,
    ) -> [f32; FEATURES] {
        let (key, squash) = (candidate.key as i64, |level: f32| 0.5 * level.ln_1p());
        let (own, other) =
            (self.trace(column, key), |interval: i64| self.trace(column, key + interval));
        let every = || {
            (0..KEYS as i64)
                .filter(|other| *other != key)
                .map(|other| (other - key, self.trace(column, other)))
        };
        let octaves =
            every().filter(|(interval, _)| interval % 12 == 0).map(|(_, trace)| trace.sounding);
        let [sharp, quick, sharp_residual, quick_residual] =
            own.partials.map(|log| log.clamp(-6.0, 6.0) / 3.0);
        let from_fit: [f32; FIT_FEATURES] = [
            squash(own.loose),
            squash(own.firm),
            squash(own.sounding),
            sharp,
            quick,
            sharp_residual,
            quick_residual,
            squash(other(-12).loose),
            squash(other(12).loose),
            squash(other(-19).loose + other(-24).loose + other(-28).loose),
            squash(other(19).loose + other(24).loose),
            squash(other(-1).loose + other(1).loose),
            squash(other(-1).sounding + other(1).sounding),
            squash(every().map(|(_, trace)| trace.loose).sum()),
            squash(octaves.sum()),
            squash(every().map(|(_, trace)| trace.sounding).sum()),
            self.traces(column).map_or(0.0, |traces| 4.0 * traces.misfit),
            key as f32 / 44.0 - 1.0,
            squash(distance as f32),
        ];
        let odds = |keys: &[i64]| {
            let related =
                self.candidates(column).filter(|other| keys.contains(&(other.key as i64 - key)));
            related.map(|other| (other.log_odds - UNDETECTED_LOG_ODDS) / 8.0).fold(0.0, f32::max)
        };
        let heard =
            self.frame(column * FRAMES_PER_COLUMN as i64 + 1).map(|frame| &frame.activations);
        let from_convnet = [
            candidate.log_odds / 4.0,
            1.0,
            odds(&[0]),
            odds(&[-12, -19, -24]),
            odds(&[12, 19, 24]),
            heard.map_or(0.0, |heard| heard.sounding[0][candidate.key]),
            0.0,
        ];
        std::array::from_fn(|at| {
            from_fit
                .get(at)
                .copied()
                .unwrap_or_else(|| f32::from(with_convnet) * from_convnet[at - FIT_FEATURES])
        })
    }
}
