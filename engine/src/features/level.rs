//! Tracks the level causally, and applies no gain. The ConvNet subtracts the level in decibels, so
//! no gain ramp smears the spectrum and a note's true level can be recovered.

use crate::shared::{FRAMES_PER_SECOND, HOP, Hop};

const QUIETEST_DB: f32 = -75.0;
const RELEASE_DB_PER_SECOND: f32 = 2.0;
const SMOOTHING_SECONDS: f32 = 0.1;

pub fn power(hop: &Hop) -> f32 {
    hop.iter().map(|sample| sample * sample).sum::<f32>() / HOP as f32
}

pub struct Level {
    power: f32,
    reference_db: f32,
}

impl Default for Level {
    fn default() -> Self {
        Self { power: 0.0, reference_db: QUIETEST_DB }
    }
}

impl Level {
    /// Takes a hop's power, and returns the recent peak loudness in dBFS.
    pub fn follow(&mut self, power: f32) -> f32 {
        let step = 1.0 / (SMOOTHING_SECONDS * FRAMES_PER_SECOND as f32);
        self.power = (self.power + step * (power - self.power)).max(1e-12);
        // A burst far over full scale is a fault upstream, and must not mask the audio after it.
        let released_db =
            self.reference_db.min(0.0) - RELEASE_DB_PER_SECOND / FRAMES_PER_SECOND as f32;
        self.reference_db = (10.0 * libm::log10f(self.power)).max(released_db).max(QUIETEST_DB);
        self.reference_db
    }
}
