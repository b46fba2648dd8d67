//! Builds warnings that name the flag which would help.

use overhear_engine::Mistuning;
use overhear_engine::files::Transcription;

use crate::arguments::VelocityGain;

/// A suggested gain this large points to the recording level, and not to soft or loud playing: 36
/// of the benchmark's 37 recordings need -7 to 15 dB.
const WRONG_GAIN_DB: f32 = 20.0;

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
    if suggested_db.abs() < WRONG_GAIN_DB {
        return None;
    }
    let (recording, velocities) =
        if suggested_db > 0.0 { ("quiet", "low") } else { ("loud", "high") };
    Some(format!(
        "the recording is very {recording}, so its velocities are all {velocities}; use \
         --velocity-gain auto, or --velocity-gain {suggested_db}"
    ))
}
