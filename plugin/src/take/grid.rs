//! The host's transport, and the anchors that tie the take's own clock to it.

use overhear_engine::files::Tempo;

/// A transport this close to its expected position needs no new anchor.
const TOLERANCE_SECONDS: f64 = 0.001;
/// A transport this far from the position that its tempo predicts has jumped, even if its tempo varies.
pub const JUMP_QUARTERS: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HostTime {
    pub rolling: bool,
    /// The song position, while the transport rolls.
    pub quarters: Option<f64>,
    pub quarters_per_minute: f64,
    pub signature: (u8, u8),
}

impl Default for HostTime {
    fn default() -> Self {
        Self { rolling: false, quarters: None, quarters_per_minute: 120.0, signature: (4, 4) }
    }
}

impl HostTime {
    /// Returns a stopped transport. A missing or invalid value is replaced by the default.
    pub fn stopped(quarters_per_minute: Option<f64>, signature: Option<(i32, i32)>) -> Self {
        let defaults = Self::default();
        Self {
            quarters_per_minute: quarters_per_minute
                .filter(|tempo| (10.0..=999.0).contains(tempo))
                .unwrap_or(defaults.quarters_per_minute),
            signature: signature
                .and_then(|(beats, unit)| u8::try_from(beats).ok().zip(u8::try_from(unit).ok()))
                .filter(|(beats, unit)| *beats > 0 && unit.is_power_of_two())
                .unwrap_or(defaults.signature),
            ..defaults
        }
    }

    pub fn quarters_after(&self, seconds: f64) -> Option<f64> {
        Some(self.quarters? + seconds * self.quarters_per_minute / 60.0)
    }

    /// Returns whether this transport becomes `later` after `seconds`. Safe on the audio thread.
    pub fn predicts(&self, later: &Self, seconds: f64) -> bool {
        let in_place = match (self.quarters_after(seconds), later.quarters) {
            (Some(expected), Some(found)) => {
                (expected - found).abs() * 60.0 / self.quarters_per_minute < TOLERANCE_SECONDS
            }
            (expected, found) => expected == found,
        };
        in_place
            && self.signature == later.signature
            && (self.quarters_per_minute - later.quarters_per_minute).abs() < 0.01
    }

    /// Returns whether the transport must start, stop or jump to become `later` after `seconds`.
    pub fn jumps_to(&self, later: &Self, seconds: f64) -> bool {
        match (self.quarters_after(seconds), later.quarters) {
            (Some(expected), Some(found)) => (expected - found).abs() >= JUMP_QUARTERS,
            (expected, found) => expected != found,
        }
    }

    pub fn tempo(&self) -> Tempo {
        let (beats_per_bar, beat_unit) = self.signature;
        Tempo { quarters_per_minute: self.quarters_per_minute, beats_per_bar, beat_unit }
    }
}

/// The host's transport at `seconds` in the take. It is extrapolated until the next anchor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Anchor {
    pub seconds: f64,
    pub time: HostTime,
}
