//! Computes the reported latency. `docs/latency.md` explains its terms.

use overhear_engine::{Timing, Transcriber};

use crate::bridge::Format;

/// The time that Aligned allows for one host block and for the worker to process it.
const ALIGNED_HAND_OVER_SECONDS: f64 = 0.078;

/// Returns the minimum delay between a note's decision and its position in the host's stream.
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
