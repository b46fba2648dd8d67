//! The models' activation functions, in a form that vectorises and gives the same bits on every system.

/// Adding this rounds a float, and leaves the integer in its low bits. Unlike a cast, it vectorises.
pub const ROUNDER: f32 = (3 << 22) as f32;

/// Approximates e to the `power` within one part in 100,000. The power is clamped to ±80.
#[inline(always)]
pub fn exp(power: f32) -> f32 {
    let octaves = power.clamp(-80.0, 80.0) * std::f32::consts::LOG2_E;
    let rounded = octaves + ROUNDER;
    let x = (octaves - (rounded - ROUNDER)) * std::f32::consts::LN_2;
    let series =
        1.0 + x * (1.0 + x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * (1.0 / 120.0)))));
    f32::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[inline(always)]
pub fn sigmoid(log_odds: f32) -> f32 {
    1.0 / (1.0 + exp(-log_odds))
}

/// Returns the inverse of `sigmoid`, up to about ±9.
pub fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(1e-4, 1.0 - 1e-4);
    libm::logf(probability / (1.0 - probability))
}

#[inline(always)]
pub fn tanh(value: f32) -> f32 {
    2.0 * sigmoid(2.0 * value) - 1.0
}

/// Returns the logarithm of `sigmoid`.
pub fn log_sigmoid(log_odds: f32) -> f32 {
    log_odds.min(0.0) - libm::log1pf(exp(-log_odds.abs()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_near_the_standard_librarys_and_stays_finite() {
        for x in (-8000..=8000).map(|step| step as f32 / 100.0) {
            assert!((exp(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
            assert!((tanh(x) - x.tanh()).abs() < 1e-5, "{x}");
            assert!((log_sigmoid(x) + (-x).exp().ln_1p()).abs() < 1e-5, "{x}");
        }
        assert!(exp(f32::MAX).is_finite() && exp(f32::MIN) > 0.0);
    }
}
