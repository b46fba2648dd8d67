//! Columns, which are 20 ms of magnitudes, and the pattern of columns that a key makes.

use crate::features::cqt::{self, BINS, BINS_PER_SEMITONE, PLANES, Spectrum};

pub const FRAMES_PER_COLUMN: usize = 2;
pub const SEMITONES: usize = BINS / BINS_PER_SEMITONE;
/// A column's rows are the CQT plane that is sharp in pitch, and then the other three planes pooled
/// by semitone.
pub const ROWS: usize = BINS + (PLANES - 1) * SEMITONES;
/// A pattern follows a note's first columns one by one.
pub const STEPS: usize = 10;
/// The steps are followed by two mean spectra, of the note's early and late ringing.
pub const STATES: usize = STEPS + 2;

pub type Column = [f32; ROWS];

pub fn magnitudes(spectrum: &Spectrum) -> Column {
    let amplitude = |db: &f32| (db * (std::f32::consts::LN_10 / 20.0)).exp();
    let pooled = spectrum[1..].as_flattened().as_chunks::<BINS_PER_SEMITONE>().0;
    std::array::from_fn(|row| match row.checked_sub(BINS) {
        None => amplitude(&spectrum[0][row]),
        Some(pool) => pooled[pool].iter().map(amplitude).sum::<f32>() / BINS_PER_SEMITONE as f32,
    })
}

pub fn mean<'a>(columns: impl IntoIterator<Item = &'a Column>) -> Column {
    let (mut sums, mut count) = ([0.0; ROWS], 0f32);
    for column in columns {
        sums.iter_mut().zip(column).for_each(|(sum, value)| *sum += value);
        count += 1.0;
    }
    sums.map(|sum| sum / count.max(1.0))
}

/// Returns the power between each bin and the next.
pub fn powers(column: &Column) -> impl Iterator<Item = f32> {
    (0..BINS).map(|bin| column[bin].powi(2) * cqt::power_weight(bin, 440.0))
}

pub fn rms(column: &Column) -> f32 {
    powers(column).sum::<f32>().sqrt()
}

/// One key's sound. Its steps have a mean power of one, so an activation is a note's RMS level.
#[derive(Clone)]
pub struct Pattern(pub Box<[Column; STATES]>);

impl Pattern {
    /// Normalises the states, and also returns the RMS level that they had. The ringing gets the
    /// last step's level.
    pub fn new(mut states: [Column; STATES]) -> (Self, f32) {
        let power =
            states[..STEPS].iter().map(|step| rms(step).powi(2)).sum::<f32>() / STEPS as f32;
        let (level, last) = (power.sqrt().max(1e-9), rms(&states[STEPS - 1]));
        for (index, state) in states.iter_mut().enumerate() {
            let gain = if index < STEPS { 1.0 } else { last / rms(state).max(1e-9) } / level;
            state.iter_mut().for_each(|value| *value *= gain);
        }
        (Self(Box::new(states)), level)
    }

    /// Makes the pattern of a key that was not played: the mean of `sources`, each shifted by its
    /// number of semitones.
    pub fn borrowed(sources: &[(&Self, isize)]) -> Self {
        let moved = |column: &Column, semitones: isize| -> Column {
            std::array::from_fn(|row| {
                let (first, count, step) = match row.checked_sub(BINS) {
                    None => (0, BINS, BINS_PER_SEMITONE as isize),
                    Some(pool) => (row - pool % SEMITONES, SEMITONES, 1),
                };
                let from = (row - first)
                    .checked_add_signed(-semitones * step)
                    .filter(|from| *from < count);
                from.map_or(0.0, |from| column[first + from])
            })
        };
        let state = |state: usize| {
            mean(
                &sources
                    .iter()
                    .map(|(source, by)| moved(&source.0[state], *by))
                    .collect::<Vec<_>>(),
            )
        };
        Self::new(std::array::from_fn(state)).0
    }
}
