//! A tuning that is far from the setting.

use std::fmt;

/// The piano is 35 cents or more from the tuning that is set. A flat piano sounds the same as one
/// that is sharp of the key below, so both readings are given.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mistuning {
    /// How flat the piano is, if it is flat: from 35 to 65 cents.
    pub flat_cents: f32,
    /// The piano's A4, if it is flat.
    pub flat_hz: f32,
    /// How sharp the piano is, if it is sharp. This and `flat_cents` add up to 100.
    pub sharp_cents: f32,
    /// The piano's A4, if it is sharp.
    pub sharp_hz: f32,
}

impl Mistuning {
    const LEAST_CENTS: f32 = 35.0;

    /// Returns `None` if the piano is near the setting. `cents` is its offset from `setting_hz`,
    /// modulo a semitone.
    pub(crate) fn new(setting_hz: f32, cents: f32) -> Option<Self> {
        let sharp_cents = cents.rem_euclid(100.0);
        let (flat_cents, hz) =
            (100.0 - sharp_cents, |cents: f32| setting_hz * (cents / 1200.0).exp2());
        (sharp_cents.min(flat_cents) >= Self::LEAST_CENTS).then(|| Self {
            flat_cents,
            flat_hz: hz(-flat_cents),
            sharp_cents,
            sharp_hz: hz(sharp_cents),
        })
    }
}

impl fmt::Display for Mistuning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { flat_cents, flat_hz, sharp_cents, sharp_hz } = self;
        write!(f, "the piano is {flat_cents:.0} cents flat (A4 = {flat_hz:.1} Hz), ")?;
        write!(f, "or {sharp_cents:.0} cents sharp (A4 = {sharp_hz:.1} Hz)")
    }
}
