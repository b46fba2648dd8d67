//! Overhear as CLAP and VST3. Start at `plugin`, which holds the life cycle.
//!
//! The crate is public only for the standalone and the benchmarks. Its interface is not stable.

#![doc(hidden)]

// A module uses only those above it, which a test checks. The blank lines keep rustfmt from sorting them.
mod guard;

pub mod zones;

pub mod take;

pub mod params;

pub mod bridge;

pub mod shared;

pub mod audio_thread;

mod worker;

mod playback;

pub mod activation;

pub mod editor;

mod plugin;

mod wrapper;

#[cfg(test)]
mod testing;

pub use plugin::Overhear;
pub use worker::priority::Priority;
