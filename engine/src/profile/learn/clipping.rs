//! Notices clipping at any level: a dying note never reaches the same crest twice, unless it is cut.

/// Crests this near to the peak so far are at the same height.
const SAME: f32 = 1e-4;
/// Quieter samples of a 16-bit file are equal by rounding.
const LEAST_CEILING: f32 = 0.05;

/// For one channel.
#[derive(Clone, Default)]
pub struct ClipDetector {
    peak: f32,
    is_at_peak: bool,
}

impl ClipDetector {
    /// Whether the sample is at full scale, or comes back to the highest so far without passing it.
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
