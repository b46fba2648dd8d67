//! The plugin's window. Its code runs on the GUI thread.
//!
//! It reads the parameters, the take and the worker's `Monitor`. It sends parameter gestures to the
//! host, edits to the take and sequences to `playback`, and it writes files. It may use `zones`,
//! `params`, `take`, `playback`, `shared`, `guard`, `bridge`, `audio_thread` and the engine. Only `plugin`
//! and the standalone use it.
//!
//! `app` lays the window out, and `plugin_window` connects it to the host.

mod advice;
mod app;
mod browser;
mod clip;
mod controls;
mod drag_and_drop;
#[cfg(target_os = "linux")]
mod first_frame;
mod footer;
mod guarded;
mod header;
#[cfg(windows)]
mod key_hook;
mod keyboard;
mod keys;
mod listen;
mod messages;
mod param_widgets;
mod passage_text;
mod plugin_window;
mod roll;
mod routing;
mod sheet;
mod slider;
mod source;
mod status;
mod tab;
mod task;
pub mod theme;
mod velocity_curve;
mod widgets;
pub mod zoom;

pub use app::{App, SIZE, SMALLEST};
pub use plugin_window::{Editor, PluginWindow};
pub use roll::SIGNATURES;

#[cfg(test)]
mod tests;
