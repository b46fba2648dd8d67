//! A note's level to its MIDI velocity. The curve was tuned on 13 of the benchmark's recordings.

use crate::decode::candidate::Candidate;
use crate::shared::MIDDLE_C;

/// The loudness of a note with velocity 127, in dBFS.
const FULL_VELOCITY_DB: f32 = -17.5;
/// Ten times the velocity is this much louder, which is how General MIDI synths play it back.
const DB_PER_DECADE: f32 = 40.0;
/// After loud playing the model overestimates soft notes, so their level is corrected by this share
/// of the drop from the recent peak, for drops up to `LARGEST_DROP_DB`.
const DROP_SHARE: f32 = 0.33;
const LARGEST_DROP_DB: f32 = 12.0;
/// Velocities above this are compressed, so that a hot recording's loud notes still differ.
const KNEE: f32 = 100.0;

#[derive(Clone, Copy)]
pub struct Options {
    /// Takes the place of the played velocity.
    pub fixed: Option<u8>,
    pub gain_db: f32,
    /// By how much the instrument grows quieter towards the treble, at one velocity.
    pub treble_db_per_key: f32,
}

pub fn of(candidate: &Candidate, options: &Options) -> u8 {
    options.fixed.unwrap_or_else(|| {
        let level_db = candidate.level_db + options.gain_db
            - DROP_SHARE * candidate.drop_from_peak_db.min(LARGEST_DROP_DB)
            + options.treble_db_per_key * (candidate.key as f32 - MIDDLE_C as f32);
        limit(127.0 * 10f32.powf((level_db - FULL_VELOCITY_DB) / DB_PER_DECADE))
    })
}

fn limit(velocity: f32) -> u8 {
    let room = 127.0 - KNEE;
    let limited =
        if velocity > KNEE { KNEE + room * ((velocity - KNEE) / room).tanh() } else { velocity };
    (limited.round() as u8).max(1)
}
