//! Estimates how hard a candidate was played. A model on contract 2 outputs the velocity itself.
//! With contract 1 it is derived from the level, by a curve that was tuned on 13 of the benchmark's
//! recordings.

use crate::decode::candidate::Candidate;
use crate::shared::MIDDLE_C;
use crate::shared::strength::{Curve, Strength};

/// The loudness of a note with velocity 127, in dBFS.
const FULL_VELOCITY_DB: f32 = -17.5;
/// Ten times the velocity is this much louder, which is how General MIDI synths play it back.
const DB_PER_DECADE: f32 = 40.0;
/// A model on contract 1 overestimates soft notes after loud playing, so their level is corrected
/// by this share of the drop from the recent peak, for drops up to `LARGEST_DROP_DB`.
const DROP_SHARE: f32 = 0.33;
const LARGEST_DROP_DB: f32 = 12.0;

/// Returns the candidate's strength. `treble_db_per_key` is how much quieter each higher key is, at
/// the same velocity.
pub fn strength(candidate: &Candidate, treble_db_per_key: f32) -> Strength {
    candidate.strength.unwrap_or_else(|| {
        let level_db = candidate.level_db
            - DROP_SHARE * candidate.drop_from_peak_db.min(LARGEST_DROP_DB)
            + treble_db_per_key * (candidate.key as f32 - MIDDLE_C as f32);
        let velocity = 127.0 * 10f32.powf((level_db - FULL_VELOCITY_DB) / DB_PER_DECADE);
        Strength { velocity, curve: Curve::Power { db_per_decade: DB_PER_DECADE } }
    })
}
