//! Warnings that name the flag which would help.

use overhear_engine::Mistuning;
use overhear_engine::files::Transcription;

use crate::arguments::VelocityGain;

/// The median note then has a velocity of about 20, well below a real pianissimo.
const TOO_QUIET_DB: f32 = 20.0;
/// Half of the notes are then at the top of the range.
const TOO_LOUD_DB: f32 = -12.0;

pub fn warnings(found: &Transcription, gain: VelocityGain) -> Vec<String> {
    let level = found.suggested_velocity_gain_db.and_then(|suggested_db| match gain {
        VelocityGain::Decibels(0.0) => level(suggested_db),
        _ => None,
    });
    found.mistuning.map(tuning).into_iter().chain(level).collect()
}

fn tuning(mistuning: Mistuning) -> String {
    let Mistuning { flat_hz, sharp_hz, .. } = mistuning;
    format!(
        "{mistuning}, so notes may be wrong; use --tuning {flat_hz:.1} if each key is flat of its \
         note, or --tuning {sharp_hz:.1} if it is sharp of the one below"
    )
}

fn level(suggested_db: f32) -> Option<String> {
    let (recording, velocities) = match suggested_db {
        TOO_QUIET_DB.. => ("quiet", "low"),
        ..=TOO_LOUD_DB => ("loud", "high"),
        _ => return None,
    };
    Some(format!(
        "the recording is very {recording}, so its velocities are all {velocities}; use \
         --velocity-gain auto, or --velocity-gain {suggested_db}"
    ))
}
