//! Defines what a user can say about a passage's bars.

use crate::notation::bars::Bars;
use crate::notation::key::Key;
use crate::notation::metre::Metre;

/// Constraints under which a [`BarFinder`](crate::notation::BarFinder) finds everything else. The
/// default has none.
///
/// The lists of times may be in any order. A time that is more than 4 seconds outside the passage
/// is ignored, and so is a tempo that is not a positive number.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Corrections {
    /// The time signature. It may have up to 16 beats.
    pub metre: Option<Metre>,
    /// The key.
    pub key: Option<Key>,
    /// The rough tempo, in quarter notes whatever the metre. It chooses the note value that counts
    /// as the beat, and the beats still follow the playing.
    pub near_quarters_per_minute: Option<f64>,
    /// Times at which a bar starts. A time within 50 ms of a chord means that chord. The bar lines
    /// around the mark move with it, up to the next mark or the next bar of another length.
    pub downbeat_seconds: Vec<f64>,
    /// Times at which a beat lies exactly. A bar line that was dragged is in both lists.
    pub beat_seconds: Vec<f64>,
    /// Times at which the user tapped successive beats. Each means the nearest chord, if one is
    /// close. Three or more also set the rough tempo, unless that is given.
    pub tap_seconds: Vec<f64>,
}

impl Corrections {
    /// Asks for `factor` times the tempo of the `current` bars: 0.5 halves it and 2 doubles it.
    /// The fixed beats and taps are removed, since they counted the old beat.
    pub fn scale_tempo(&mut self, current: &Bars, factor: f64) {
        self.near_quarters_per_minute = Some(factor * current.quarters_per_minute());
        self.beat_seconds.clear();
        self.tap_seconds.clear();
    }
}
