//! The CLAP and VST3 entry points: a thin layer around the framework's wrappers.
//!
//! Most host calls are forwarded to the framework unchanged. The `HostLink` handles what the
//! framework lacks or gets wrong: the dirty flag, the render mode, the tail and CLAP's latency.
//! `buffers` makes any host's audio safe for the framework, and no panic reaches the host.
#![allow(unsafe_code)]

mod buffers;
mod clap;
mod vst3;

/// The tail is infinite in both formats: notes outlast their sound, and playback needs no input.
const TAIL_SAMPLES: u32 = u32::MAX;

#[cfg(test)]
mod tests;
