//! The reported latency, from its parts. `docs/latency.md` explains them.

use overhear_engine::{Timing, Transcriber};

use crate::bridge::Format;

/// Aligned's allowance for one host block and the worker's time over it.
const ALIGNED_HAND_OVER_SECONDS: f64 = 0.078;

/// The least time from a note's decision to its place in the host's stream.
pub fn hand_over_samples(timing: Timing, format: Format) -> u64 {
    match timing {
        Timing::Live => Transcriber::live_hand_over_samples(format.sample_rate),
        Timing::Aligned => format.samples(ALIGNED_HAND_OVER_SECONDS),
    }
}

pub fn reported_samples(timing: Timing, format: Format) -> u64 {
    match timing {
        Timing::Live => 0,
        Timing::Aligned => {
            Transcriber::aligned_delay_samples(format.sample_rate)
                + hand_over_samples(timing, format)
        }
    }
}
