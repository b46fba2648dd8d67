//! Describes each note that has just begun to the velocity net: its partials and the whole spectrum
//! around its attack, and the notes that were struck with it. Every level is taken against the
//! note's own, so a gain changes none of them.

use std::collections::VecDeque;
use std::ops::Range;

use crate::KEYS;
use crate::features::cqt::{BINS, PLANES, Spectrum};
use crate::shared::activations::{Activations, Touch};
use crate::shared::linear::joined;

/// The contract has a velocity for notes of these many ages.
const AGES: usize = 12;
/// A less likely onset is seldom sent, and keeps the ConvNet's velocity.
const LEAST_PROBABILITY: f32 = 0.1;
/// The frames that are looked at, from the onset. One that is yet to come repeats the newest.
const PARTIAL_FRAMES: [isize; 8] = [-3, 0, 1, 2, 3, 5, 7, 11];
const BAND_FRAMES: [isize; 4] = [-3, 1, 2, 5];
const KEPT_FRAMES: usize = AGES + 3;
/// In bins from the fundamental: partials 1 to 8, 10, 12 and 15, then three places where the note
/// has none, and only its hammer is heard.
const PLACES: [isize; 14] = [0, 36, 57, 72, 84, 93, 101, 108, 120, 129, 141, 21, 48, -36];
/// The planes that are sharp in time are also averaged over bands of a fifth.
const BAND_PLANES: [usize; 2] = [1, 3];
const BAND_BINS: usize = 21;
const BANDS: usize = BINS / BAND_BINS;
/// In semitones: the keys that share the most partials with a note, then the others on each side.
const NEIGHBOURS: [Range<isize>; 12] = [
    -24..-23,
    -19..-18,
    -12..-11,
    -7..-6,
    7..8,
    12..13,
    19..20,
    24..25,
    -87..-12,
    -11..0,
    1..12,
    13..88,
];
/// Onsets this many frames apart are one chord.
const CHORD_FRAMES: usize = 3;
const KEYS_PER_REGISTER: usize = 8;
const REGISTERS: usize = KEYS / KEYS_PER_REGISTER + 1;
/// Against the reference, as for the ConvNet.
const FLOOR_DB: f32 = -80.0;

const LEVELS: usize =
    PARTIAL_FRAMES.len() * PLANES * PLACES.len() + BAND_FRAMES.len() * BAND_PLANES.len() * BANDS;
/// How many numbers describe an attack.
pub const INPUTS: usize = LEVELS + 2 * NEIGHBOURS.len() + REGISTERS + AGES + 5;

/// A note that may have just begun.
pub struct Attack {
    /// From 0, for A0.
    pub key: usize,
    /// In frames.
    pub age: usize,
    /// The ConvNet's.
    pub velocity: f32,
    /// Each varies by about one.
    pub inputs: [f32; INPUTS],
}

/// The recent spectra, newest first.
pub struct Attacks(VecDeque<Box<Spectrum>>);

impl Default for Attacks {
    fn default() -> Self {
        Self(std::iter::repeat_n(Box::new([[f32::MIN; BINS]; PLANES]), KEPT_FRAMES).collect())
    }
}

impl Attacks {
    /// Call for every frame, also those that the ConvNet skips.
    pub fn push(&mut self, spectrum_db: &Spectrum) {
        self.0.rotate_right(1);
        *self.0[0] = *spectrum_db;
    }

    /// `heard` is for the newest frame.
    pub fn find(&self, heard: &Activations) -> Vec<Attack> {
        let Some(touch) = &heard.touch else { return Vec::new() };
        let struck = onsets(heard, 0..AGES);
        let keys = (0..KEYS).filter(|key| struck[*key] > LEAST_PROBABILITY);
        keys.map(|key| self.describe(heard, touch, key, struck[key])).collect()
    }

    fn describe(&self, heard: &Activations, touch: &Touch, key: usize, struck: f32) -> Attack {
        let (age, level_db) = (likeliest_age(heard, key), heard.level_db[key]);
        let floor_db = heard.reference_db + FLOOR_DB;
        let spectrum = |frame: isize| &*self.0[age.saturating_add_signed(-frame)];
        let scaled = |db: f32| (db.max(floor_db) - level_db) / 30.0 + 1.0;
        let mut partials = [[0.0; PLACES.len()]; PARTIAL_FRAMES.len() * PLANES];
        for (row, plane) in partials.iter_mut().zip(PARTIAL_FRAMES.into_iter().flat_map(spectrum)) {
            row.iter_mut().zip(PLACES).for_each(|(out, at)| *out = scaled(peak(plane, key, at)));
        }
        let mut bands = [[0.0; BANDS]; BAND_FRAMES.len() * BAND_PLANES.len()];
        let planes = BAND_FRAMES.map(|frame| BAND_PLANES.map(|plane| &spectrum(frame)[plane]));
        for (row, plane) in bands.iter_mut().zip(planes.as_flattened()) {
            let means = plane.as_chunks().0.iter().map(|band| mean_above(band, floor_db));
            row.iter_mut().zip(means).for_each(|(out, mean)| *out = scaled(mean));
        }
        let registers: [f32; REGISTERS] = std::array::from_fn(|register| {
            (1.0 - key.abs_diff(register * KEYS_PER_REGISTER) as f32 / KEYS_PER_REGISTER as f32)
                .max(0.0)
        });
        let ages: [f32; AGES] = std::array::from_fn(|at| f32::from(at == age));
        let velocity = touch.velocity[key];
        let own = [
            (level_db - heard.reference_db) / 10.0 + 1.0,
            (velocity - touch.velocity_per_db * level_db) / 20.0,
            struck,
            heard.sounding[1][key],
            touch.pedal[0],
        ];
        let inputs = joined(&[
            partials.as_flattened(),
            bands.as_flattened(),
            chord(heard, touch, key, age).as_flattened(),
            &registers,
            &ages,
            &own,
        ]);
        Attack { key, age, velocity, inputs }
    }
}

/// By key, the probability of an onset of one of these ages.
fn onsets(heard: &Activations, ages: Range<usize>) -> [f32; KEYS] {
    let add =
        |sums: [f32; KEYS], row: &[f32; KEYS]| std::array::from_fn(|key| sums[key] + row[key]);
    heard.onset[ages].iter().fold([0.0; KEYS], add)
}

fn likeliest_age(heard: &Activations, key: usize) -> usize {
    let at = |age: usize| heard.onset[age][key];
    (0..AGES).max_by(|a, b| at(*a).total_cmp(&at(*b))).unwrap_or_default()
}

/// The loudest of three bins, since upper partials lie sharp, and tunings differ.
fn peak(plane: &[f32; BINS], key: usize, place: isize) -> f32 {
    match (3 * key).checked_add_signed(place).and_then(|first| plane.get(first..first + 3)) {
        Some([below, at, above]) => below.max(*at).max(*above),
        _ => f32::MIN,
    }
}

fn mean_above(band: &[f32; BAND_BINS], floor_db: f32) -> f32 {
    band.iter().map(|db| db.max(floor_db)).sum::<f32>() / BAND_BINS as f32
}

/// For each group of neighbours: how many were struck with the note, and how much harder.
fn chord(
    heard: &Activations,
    touch: &Touch,
    key: usize,
    age: usize,
) -> [[f32; 2]; NEIGHBOURS.len()] {
    let struck = onsets(heard, age.saturating_sub(CHORD_FRAMES)..age + CHORD_FRAMES + 1);
    NEIGHBOURS.map(|intervals| {
        let [first, end] =
            [intervals.start, intervals.end].map(|at| key.saturating_add_signed(at).min(KEYS));
        let (count, harder) = (first..end).fold((0.0, 0.0), |(count, harder), other| {
            (
                count + struck[other],
                harder + struck[other] * (touch.velocity[other] - touch.velocity[key]),
            )
        });
        [2.0 * count / (count + 2.0), harder / (count + 0.5) / 10.0]
    })
}
