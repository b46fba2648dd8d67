//! Detects clipping at any level: a decaying note never reaches the same peak twice, unless it is
//! clipped.

/// Peaks within this share of the highest so far count as equal to it.
const SAME: f32 = 1e-4;
/// Lower peaks are ignored, since a 16-bit file's rounding can make them equal.
const LEAST_CEILING: f32 = 0.05;

/// Detects clipping in one channel.
#[derive(Clone, Default)]
pub struct ClipDetector {
    peak: f32,
    is_at_peak: bool,
}

impl ClipDetector {
    /// Returns whether the sample is at full scale, or comes back to the highest so far without
    /// passing it.
    pub fn is_hit(&mut self, sample: f32) -> bool {
        let (size, was_at_peak) = (sample.abs(), self.is_at_peak);
        self.is_at_peak = size >= self.peak * (1.0 - SAME);
        let returns = self.is_at_peak
            && !was_at_peak
            && size <= self.peak * (1.0 + SAME)
            && size > LEAST_CEILING;
        self.peak = self.peak.max(size.min(2.0));
        returns || (0.999..=1.0).contains(&size)
    }
}
