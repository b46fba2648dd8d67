//! A piano's profile: opens and saves it, and fills in the keys that were not played.

use std::path::Path;
use std::sync::Arc;

use super::format::{self, Learnt};
use super::loudness::LoudnessModel;
use super::pattern::Pattern;
use crate::shared::MIDDLE_C;
use crate::shared::whole_file::{read_whole, write_whole};
use crate::{Error, KEYS, LOWEST_NOTE};

/// A key's own pattern, or one borrowed from its neighbours.
pub struct Key {
    pub pattern: Pattern,
    /// The level at which the key is as loud as middle C at level one.
    pub equal_loudness: f32,
    /// The distance to the nearest key that was played, in semitones.
    pub distance: usize,
}

/// The sound of one piano in one room, as [`Calibrator`] measured it. Clones share their data.
#[derive(Clone)]
pub struct Profile(pub(super) Arc<Learnt>);

impl Profile {
    /// Reads a file that [`save`](Self::save) wrote, in this release or an earlier one.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let bytes = read_whole(path, format::LARGEST_BYTES, "a profile")?;
        format::read(&bytes)
            .map(|learnt| Self(learnt.into()))
            .map_err(|cause| Error::file(path, cause))
    }

    /// Writes the profile. An existing file is replaced only once the new one is whole.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        write_whole(path, |out| out.write_all(&format::write(&self.0)))
    }

    /// Returns the piano's A4.
    pub fn tuning_hz(&self) -> f32 {
        self.0.tuning_hz
    }

    /// Returns the MIDI notes that have a pattern of their own, rising. The others borrow their
    /// neighbours'.
    pub fn learnt_notes(&self) -> Vec<u8> {
        self.0.patterns.iter().map(|(key, _)| LOWEST_NOTE + *key as u8).collect()
    }

    /// Returns all 88 keys, with borrowed patterns for those that were not played.
    pub(super) fn keys(&self) -> Vec<Key> {
        let learnt = &self.0.patterns;
        let fill = |key: usize| {
            let distance = learnt.iter().map(|(other, _)| other.abs_diff(key)).min().unwrap_or(0);
            // A borrowed pattern also uses keys one semitone further away, to cover both sides of a
            // small gap.
            let near = learnt
                .iter()
                .filter(|(other, _)| other.abs_diff(key) <= distance + distance.min(1));
            let sources: Vec<_> =
                near.map(|(other, pattern)| (pattern, key as isize - *other as isize)).collect();
            (Pattern::borrowed(&sources), distance)
        };
        let (loudness, (middle_c, _)) = (LoudnessModel::new(), fill(MIDDLE_C));
        let key = |(pattern, distance)| Key {
            equal_loudness: loudness.matching_gain(&pattern, &middle_c),
            pattern,
            distance,
        };
        (0..KEYS).map(fill).map(key).collect()
    }
}
