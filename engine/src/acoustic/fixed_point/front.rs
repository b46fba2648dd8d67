//! Turns the latest spectra into each key's channels, by a convolution to semitones and taps at the
//! partials.

use std::sync::Arc;

use super::delay_line::{DelayLine, LONGEST_DELAY};
use super::dense::Dense;
use super::file::{File, numbers};
use super::kernel::Store;
use super::rows::{Activation, Padded, Pair, REACH, quantize, rectify};
use crate::KEYS;
use crate::features::Features;
use crate::features::cqt::{BINS, BINS_PER_SEMITONE, PLANES, Spectrum};

const SEMITONES: usize = BINS / BINS_PER_SEMITONE;
const COLUMNS: usize = SEMITONES.next_multiple_of(8);
/// A semitone sees its own bins, and one more on each side.
const BIN_OFFSETS: usize = BINS_PER_SEMITONE + 2;

#[derive(Clone)]
pub struct Front {
    floor_db: f32,
    lags: Vec<usize>,
    semitones: Dense,
    intervals: Vec<isize>,
    partials: Dense,
    by_key: Arc<[[f32; KEYS]]>,
    /// The recent spectra, with a row for each plane and bin offset, and a column for each
    /// semitone.
    spectra: DelayLine<[f32; COLUMNS]>,
    /// The quantised spectrum above the floor, for each lag.
    above_floor: Vec<Vec<Pair<COLUMNS>>>,
    filtered: Vec<[f32; COLUMNS]>,
    padded: Padded,
}

impl Front {
    pub fn read(file: &File) -> Option<Self> {
        let lags: Vec<usize> = numbers(file.text("lags")?, LONGEST_DELAY)?;
        let intervals = numbers(file.text("partials")?, REACH)?;
        let semitones = Dense::read(file, "semitones", lags.len() * PLANES * BIN_OFFSETS)?;
        let partials = Dense::read(file, "partials", intervals.len() * semitones.outputs())?;
        let width = partials.outputs();
        let by_key = file.weights("key").filter(|weights| weights.len() == KEYS * width)?;
        let channel = |channel| std::array::from_fn(|key| by_key[key * width + channel]);
        Some(Self {
            floor_db: file.value("floor_db")?,
            spectra: DelayLine::new(lags.iter().max()? + 1, PLANES * BIN_OFFSETS, [f32::MIN; _]),
            above_floor: vec![Vec::new(); lags.len()],
            by_key: (0..width).map(channel).collect(),
            lags,
            semitones,
            intervals,
            partials,
            filtered: Vec::new(),
            padded: Padded::default(),
        })
    }

    pub fn width(&self) -> usize {
        self.partials.outputs()
    }

    pub fn clear(&mut self) {
        self.spectra.clear();
    }

    pub fn remember(&mut self, spectrum_db: &Spectrum) {
        let planes = self.spectra.advance().as_chunks_mut::<BIN_OFFSETS>().0;
        for ([below, low, middle, high, above], bins) in planes.iter_mut().zip(spectrum_db) {
            for (semitone, bins) in bins.as_chunks().0.iter().enumerate() {
                [low[semitone], middle[semitone], high[semitone]] = *bins;
            }
            below[1..SEMITONES].copy_from_slice(&high[..SEMITONES - 1]);
            above[..SEMITONES - 1].copy_from_slice(&low[1..SEMITONES]);
        }
    }

    pub fn step(&mut self, features: &Features, keys: &mut Vec<[f32; KEYS]>) {
        self.remember(features.spectrum_db);
        let floor = Activation::Above(features.reference_db + self.floor_db);
        let lagged = self.lags.iter().zip(&mut self.above_floor);
        let inputs = lagged.flat_map(|(lag, out)| quantize(self.spectra.ago(*lag), floor, out));
        self.semitones.apply(inputs, &mut self.filtered);
        self.filtered.iter_mut().for_each(|row| row[SEMITONES..].fill(0.0));
        self.by_key.as_ref().clone_into(keys);
        self.partials.store(
            self.padded.at_intervals(&self.filtered, &self.intervals),
            Store::Add,
            keys,
        );
        rectify(keys);
    }
}
