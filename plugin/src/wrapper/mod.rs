//! The CLAP and VST3 entry points: a thin layer round the framework's wrappers.
//!
//! In: the host's calls, most of which go on to the framework unchanged. Out: the `HostLink`, for what
//! the framework lacks or gets wrong: the dirty flag, the render mode, the tail and CLAP's latency.
//! `buffers` makes any host's audio safe for the framework, and no panic is let through to the host.
#![allow(unsafe_code)]

mod buffers;
mod clap;
mod vst3;

/// Infinite, in both formats. Notes end after their sound, and the take plays back into silence.
const TAIL_SAMPLES: u32 = u32::MAX;

#[cfg(test)]
mod tests;
