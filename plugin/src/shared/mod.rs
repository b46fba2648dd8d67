//! The state that an instance's threads share, which outlives an activation.
//!
//! Each part has one job, and a thread is given only the parts that it needs where that is simple.
//! The audio thread touches only the atomics. This module imports none of the threads.

pub mod health;
pub mod host;
pub mod monitor;
pub mod playback;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::SyncSender;

use parking_lot::Mutex;

use crate::bridge::Format;
use health::Health;
use host::HostLink;
use monitor::Display;
use playback::Playback;

/// A block of interleaved input, with its format.
pub type Block = (Format, Vec<f32>);
/// The worker copies the input here during calibration. It waits for room only in a bounce.
pub type Tap = Mutex<Option<SyncSender<Block>>>;

#[derive(Default)]
pub struct Shared {
    pub host: Arc<HostLink>,
    pub health: Arc<Health>,
    pub display: Arc<Display>,
    pub playback: Arc<Playback>,
    pub tap: Arc<Tap>,
    /// Set by the editor's Panic button, and cleared by the audio thread.
    pub panic_requested: AtomicBool,
    /// Makes the editor's advice refer to devices instead of tracks.
    pub is_standalone: bool,
}
