//! The velocity curve, which spreads a pianist's own dynamics over a chosen range of velocities.

use overhear_engine::velocity_with_gain;

/// A bend of 1 takes this power of a velocity's share of the range, and -1 takes its reciprocal.
const FULL_BEND_POWER: f32 = 1.0 / 3.0;
/// Fewer notes do not show a pianist's range.
const FEWEST_NOTES: usize = 16;
/// The range that is learnt leaves out this share of the notes at each end, which may be false.
const OUTLIER_SHARE: f32 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct VelocityCurve {
    pub gain_db: f32,
    /// The softest and the loudest playing, as velocities after the gain.
    pub played: (f32, f32),
    /// The velocities that are sent for the softest and the loudest playing.
    pub sent: (f32, f32),
    /// The bend is from -1 to 1. Above 0 it raises the velocities between the two ends.
    pub bend: f32,
    /// One velocity for every note, in place of the curve.
    pub fixed: Option<u8>,
}

impl Default for VelocityCurve {
    fn default() -> Self {
        Self { gain_db: 0.0, played: (1.0, 127.0), sent: (1.0, 127.0), bend: 0.0, fixed: None }
    }
}

/// Maps `value` from one range to another, through `power`.
fn rescale(value: f32, from: (f32, f32), to: (f32, f32), power: f32) -> f32 {
    let share = ((value - from.0) / (from.1 - from.0).max(1.0)).clamp(0.0, 1.0);
    to.0 + (to.1 - to.0) * if power == 1.0 { share } else { share.powf(power) }
}

impl VelocityCurve {
    /// Returns the MIDI velocity for an exact velocity that already has the gain.
    pub fn after_gain(&self, velocity: f32) -> u8 {
        self.fixed.unwrap_or_else(|| self.shape(velocity).round() as u8)
    }

    /// Returns the MIDI velocity for an exact velocity as it was played.
    pub fn apply(&self, played: f32) -> u8 {
        self.after_gain(velocity_with_gain(played, self.gain_db))
    }

    /// Returns the played velocity whose MIDI velocity is `steps` higher, within the curve's ends.
    pub fn raised(&self, played: f32, steps: i32) -> f32 {
        let sent = self.shape(velocity_with_gain(played, self.gain_db)) + steps as f32;
        velocity_with_gain(rescale(sent, self.sent, self.played, 1.0 / self.power()), -self.gain_db)
    }

    /// Returns the softest and the loudest of these velocities, or `None` if they are too few.
    pub fn range_of(velocities: impl Iterator<Item = f32>) -> Option<(f32, f32)> {
        let mut sorted: Vec<f32> = velocities.collect();
        sorted.sort_by(f32::total_cmp);
        let outliers = (OUTLIER_SHARE * sorted.len() as f32) as usize;
        (sorted.len() >= FEWEST_NOTES)
            .then(|| (sorted[outliers], sorted[sorted.len() - 1 - outliers]))
    }

    fn shape(&self, velocity: f32) -> f32 {
        rescale(velocity, self.played, self.sent, self.power())
    }

    fn power(&self) -> f32 {
        if self.bend == 0.0 { 1.0 } else { FULL_BEND_POWER.powf(self.bend) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_curve_changes_no_velocity() {
        assert!((1..=127).all(|played| VelocityCurve::default().apply(played.into()) == played));
    }

    #[test]
    fn the_played_range_is_stretched_over_the_sent_one_and_a_bend_keeps_its_ends() {
        let curve =
            VelocityCurve { played: (23.0, 89.0), sent: (28.0, 101.0), ..Default::default() };
        let sent = |bend| {
            [5.0, 23.0, 45.0, 89.0, 120.0]
                .map(|played| VelocityCurve { bend, ..curve }.apply(played))
        };
        assert_eq!(sent(0.0), [28, 28, 52, 101, 101]);
        assert_eq!(sent(1.0), [28, 28, 79, 101, 101]);
        assert_eq!(sent(-1.0), [28, 28, 31, 101, 101]);
    }

    #[test]
    fn an_edit_moves_the_sent_velocity_by_its_own_steps() {
        let curve = VelocityCurve {
            gain_db: 20.0,
            played: (23.0, 89.0),
            sent: (10.0, 120.0),
            bend: 0.5,
            fixed: None,
        };
        assert_eq!(curve.apply(curve.raised(30.0, -25)), curve.apply(30.0) - 25);
        assert_eq!(curve.apply(curve.raised(30.0, 200)), 120);
    }
}
