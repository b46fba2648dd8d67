//! Interpolation between audio samples.

/// Returns the Catmull-Rom spline through four evenly spaced samples, from `b` at `t` = 0 to `c` at 1.
#[inline]
pub fn cubic([a, b, c, d]: [f32; 4], t: f32) -> f32 {
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}
