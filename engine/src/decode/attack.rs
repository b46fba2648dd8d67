//! Measures how a candidate was struck: its partials and the whole spectrum around its onset, and
//! the rest of its chord. The note model finds the velocity from these. Every level is relative to
//! the note's own, so a gain changes none of them.

use super::candidate::{ATTACK_INPUTS, Attack, Candidate};
use super::history::History;
use crate::KEYS;
use crate::shared::activations::{AGES, Activations, CHORD_FRAMES};
use crate::shared::encoding::{Comparison, Fixed, group, key_at};
use crate::shared::linear::joined;
use crate::shared::spectrum::{BINS, BINS_PER_SEMITONE, PLANES, Spectrum};

/// The frames that are read, counted from the onset. The newest stands in for one that is to come.
const PARTIAL_FRAMES: [isize; 8] = [-3, 0, 1, 2, 3, 5, 7, 11];
const BAND_FRAMES: [isize; 4] = [-3, 1, 2, 5];
/// The places that are read, in bins from the fundamental: partials 1 to 8, 10, 12 and 15, then
/// three places where the note has none, and only its hammer is heard.
const PLACES: [isize; 14] = [0, 36, 57, 72, 84, 93, 101, 108, 120, 129, 141, 21, 48, -36];
/// The planes that are sharp in time are also averaged over bands of seven semitones.
const BAND_PLANES: [usize; 2] = [1, 3];
const BAND_BINS: usize = 21;
const BANDS: usize = BINS / BAND_BINS;
/// The spectrum's floor relative to the reference, as in the ConvNet.
const FLOOR_DB: f32 = -80.0;
const SILENCE: Spectrum = [[f32::MIN; BINS]; PLANES];
/// The chord is read when the onset is this many frames old, or sooner in Live.
const CHORD_AGE: usize = 8;
/// The intervals, in semitones, to the keys that share the most partials with a note.
const RIVALS: [isize; 8] = [-24, -19, -12, -7, 7, 12, 19, 24];
/// Other notes are grouped by their interval. Each of these starts a group.
pub const INTERVALS: [isize; 8] = [-12, -6, -2, 0, 1, 3, 7, 13];
/// The last group holds all the intervals together.
pub const GROUPS: usize = INTERVALS.len() + 2;

/// Measures the attack of an onset that is `age` frames old. Returns `None` unless the model is a
/// bundle's ConvNet.
pub fn measure(history: &History, candidate: &Candidate, age: usize) -> Option<Attack> {
    history.ago(0).detail.as_ref()?;
    let floor_db = candidate.reference_db + FLOOR_DB;
    let scaled = |db: f32| (db.max(floor_db) - candidate.level_db) / 30.0 + 1.0;
    let spectrum = |after: isize| {
        let detail = history.ago(age.saturating_add_signed(-after)).detail.as_ref();
        detail.map_or(&SILENCE, |detail| &*detail.spectrum_db)
    };
    let partials = PARTIAL_FRAMES.map(|after| {
        let planes = spectrum(after).each_ref();
        planes.map(|plane| PLACES.map(|place| scaled(peak_db(plane, candidate.key, place))))
    });
    let bands = BAND_FRAMES.map(|after| {
        BAND_PLANES.map(|plane| {
            let bands = spectrum(after)[plane].as_chunks::<BAND_BINS>().0;
            let sum = |band: usize| bands[band].iter().map(|db| db.max(floor_db)).sum::<f32>();
            std::array::from_fn::<_, BANDS, _>(|band| scaled(sum(band) / BAND_BINS as f32))
        })
    });
    let ago = age.saturating_sub(CHORD_AGE);
    let ago = ago + usize::from(candidate.live_age.is_none() && history.ago(ago).is_skipped);
    let inputs: [f32; ATTACK_INPUTS] = joined(&[
        partials.as_flattened().as_flattened(),
        bands.as_flattened().as_flattened(),
        &chord(history.ago(ago), candidate, age.saturating_sub(ago))?,
    ]);
    Some(inputs.map(Fixed::new))
}

/// Returns the level `place` bins from the key's fundamental. It takes the loudest of three bins,
/// since upper partials lie sharp, and tunings differ.
fn peak_db(plane: &[f32; BINS], key: usize, place: isize) -> f32 {
    let first = (BINS_PER_SEMITONE * key).checked_add_signed(place);
    let bins = first.and_then(|first| plane.get(first..first + BINS_PER_SEMITONE));
    bins.unwrap_or_default().iter().copied().fold(f32::MIN, f32::max)
}

/// Compares the candidate with the keys that were struck together with it, and just after it.
fn chord(
    frame: &Activations,
    candidate: &Candidate,
    age: usize,
) -> Option<[f32; 2 * RIVALS.len() + 2 * 3 * GROUPS]> {
    let (key, velocity) = (candidate.key, &frame.touch.as_ref()?.velocity);
    let together = age.saturating_sub(CHORD_FRAMES)..(age + CHORD_FRAMES + 1).min(AGES);
    let [later, together] = [0..together.start, together].map(|ages| {
        let struck = |key| frame.onset[ages.clone()].iter().map(|keys| keys[key]).sum::<f32>();
        std::array::from_fn::<_, KEYS, _>(|key| struck(key).min(1.0))
    });
    let rivals = RIVALS.map(|interval| {
        key_at(key, interval).map_or([0.0; 2], |other| {
            [together[other], together[other] * (velocity[other] - velocity[key]) / 10.0]
        })
    });
    let groups = [later, together].map(|struck| {
        let mut groups = [Comparison::default(); GROUPS];
        for other in (0..KEYS).filter(|other| *other != key && struck[*other] > 0.05) {
            let louder_db = frame.level_db[other] - frame.level_db[key];
            for at in [group(&INTERVALS, key, other), GROUPS - 1] {
                groups[at].add(velocity[other] - velocity[key], louder_db, struck[other]);
            }
        }
        groups.map(Comparison::encoded)
    });
    Some(joined(&[rivals.as_flattened(), groups.as_flattened().as_flattened()]))
}
