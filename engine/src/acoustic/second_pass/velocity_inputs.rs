//! Computes the velocity net's inputs for a note that has just begun: its partials and the whole
//! spectrum around its attack, the ConvNet's last layer, and the notes that were struck with it and
//! before it. Every level is relative to the note's own, so a gain changes none of them.

use super::attack::{Attack, CHORD_FRAMES, VELOCITY_AGES};
use super::frames::Frames;
use super::strikes::Strikes;
use crate::features::cqt::{BINS, PLANES};
use crate::shared::activations::Activations;
use crate::shared::activations::CHANNELS;
use crate::shared::encoding::{Mean, REGISTERS, group, key_at, knots, register, saturated};
use crate::shared::linear::joined;

/// The frames that are read, counted from the onset.
const PARTIAL_FRAMES: [isize; 8] = [-3, 0, 1, 2, 3, 5, 7, 11];
const BAND_FRAMES: [isize; 4] = [-3, 1, 2, 5];
/// The places that are read, in bins from the fundamental: partials 1 to 8, 10, 12 and 15, then
/// three places where the note has none, and only its hammer is heard.
const PLACES: [isize; 14] = [0, 36, 57, 72, 84, 93, 101, 108, 120, 129, 141, 21, 48, -36];
/// The planes that are sharp in time are also averaged over bands of seven semitones.
const BAND_PLANES: [usize; 2] = [1, 3];
const BAND_BINS: usize = 21;
const BANDS: usize = BINS / BAND_BINS;
/// The intervals, in semitones, to the keys that share the most partials with a note.
const RIVALS: [isize; 8] = [-24, -19, -12, -7, 7, 12, 19, 24];
/// The other notes are grouped by their interval, and by how many frames before this one they came.
/// The first span is for later notes, and the second for the chord. A pianist plays a line evenly,
/// so the notes just before, on the keys nearby, predict the most.
const INTERVALS: [isize; 8] = [-12, -6, -2, 0, 1, 3, 7, 13];
const GAPS: [f64; 6] = [-(CHORD_FRAMES as f64), CHORD_FRAMES as f64, 14.0, 30.0, 70.0, 300.0];
/// The last group holds all the intervals together.
const GROUPS: usize = INTERVALS.len() + 2;
const SPANS: usize = GAPS.len() + 1;

const LEVELS: usize =
    PARTIAL_FRAMES.len() * PLANES * PLACES.len() + BAND_FRAMES.len() * BAND_PLANES.len() * BANDS;
/// The number of inputs of the velocity net.
pub const VELOCITY_INPUTS: usize =
    LEVELS + 2 * RIVALS.len() + 3 * GROUPS * SPANS + REGISTERS + VELOCITY_AGES + 5 + CHANNELS;

pub fn compute(
    attack: &Attack,
    activations: &Activations,
    frames: &Frames,
    strikes: &Strikes,
) -> [f32; VELOCITY_INPUTS] {
    let &Attack { key, age, probability, level_db, velocity, .. } = attack;
    let scaled = |db: f32| (db - level_db) / 30.0 + 1.0;
    let mut partials = [[0.0; PLACES.len()]; PARTIAL_FRAMES.len() * PLANES];
    let planes = PARTIAL_FRAMES.into_iter().flat_map(|after| frames.spectrum(attack, after));
    for (row, plane) in partials.iter_mut().zip(planes) {
        for (out, place) in row.iter_mut().zip(PLACES) {
            *out = scaled(frames.peak_db(plane, key, place));
        }
    }
    let mut bands = [[0.0; BANDS]; BAND_FRAMES.len() * BAND_PLANES.len()];
    let planes = BAND_FRAMES.map(|after| BAND_PLANES.map(|at| &frames.spectrum(attack, after)[at]));
    for (row, plane) in bands.iter_mut().zip(planes.as_flattened()) {
        let means = plane.as_chunks().0.iter().map(|band| mean_above(band, frames.floor_db));
        row.iter_mut().zip(means).for_each(|(out, mean)| *out = scaled(mean));
    }
    let chord = attack.chord(activations);
    let rivals = RIVALS.map(|interval| {
        key_at(key, interval).zip(activations.touch.as_ref()).map_or([0.0; 2], |(other, touch)| {
            [chord[other], chord[other] * (touch.velocity[other] - velocity) / 10.0]
        })
    });
    let velocity_per_db = activations.touch.as_ref().map_or(0.0, |touch| touch.velocity_per_db);
    let own = [
        (level_db - activations.reference_db) / 10.0 + 1.0,
        (velocity - velocity_per_db * level_db) / 20.0,
        probability,
        activations.sounding[1][key],
        activations.pedal()[0],
    ];
    joined(&[
        partials.as_flattened(),
        bands.as_flattened(),
        rivals.as_flattened(),
        other_notes(attack, strikes).as_flattened().as_flattened(),
        &register(key),
        &knots::<VELOCITY_AGES>(age as f32),
        &own,
        &frames.steps_ago(0).channels(key),
    ])
}

fn mean_above(band: &[f32; BAND_BINS], floor_db: f32) -> f32 {
    band.iter().map(|db| db.max(floor_db)).sum::<f32>() / BAND_BINS as f32
}

/// Returns, for each span and group, how many notes were struck, and how much harder and louder
/// than the attack.
fn other_notes(attack: &Attack, strikes: &Strikes) -> [[[f32; 3]; GROUPS]; SPANS] {
    let mut means = [[[Mean::default(); 2]; GROUPS]; SPANS];
    for other in strikes.others(attack) {
        let groups = &mut means[GAPS.partition_point(|gap| *gap < attack.onset - other.onset)];
        for at in [group(&INTERVALS, attack.key, other.key), GROUPS - 1] {
            let [harder, louder] = &mut groups[at];
            harder.add((other.velocity - attack.velocity) / 10.0, other.probability);
            louder.add((other.level_db - attack.level_db) / 8.0, other.probability);
        }
    }
    let encoded =
        |[harder, louder]: [Mean; 2]| [saturated(harder.weight), harder.get(), louder.get()];
    means.map(|groups| groups.map(encoded))
}
