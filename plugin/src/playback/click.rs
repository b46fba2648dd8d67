//! Synthesises the click that marks a beat: a short, decaying sine.

use std::f32::consts::TAU;

const DOWNBEAT_HZ: f32 = 1760.0;
const BEAT_HZ: f32 = 1320.0;
const LEVEL: f32 = 0.3;
const DECAY_SECONDS: f32 = 0.008;
/// By this time the click has decayed by more than 60 dB.
const LENGTH_SECONDS: f32 = 0.06;

#[derive(Default)]
pub struct Click {
    /// The frequency of the click that is sounding, and the time since it began.
    sounding: Option<(f32, f32)>,
}

impl Click {
    pub fn start(&mut self, is_downbeat: bool) {
        self.sounding = Some((if is_downbeat { DOWNBEAT_HZ } else { BEAT_HZ }, 0.0));
    }

    pub fn next_sample(&mut self, sample_rate: u32) -> f32 {
        let Some((hz, seconds)) = self.sounding else { return 0.0 };
        self.sounding =
            (seconds < LENGTH_SECONDS).then(|| (hz, seconds + 1.0 / sample_rate as f32));
        LEVEL * (-seconds / DECAY_SECONDS).exp() * (TAU * hz * seconds).sin()
    }
}
