//! The window, on the host's GUI thread.
//!
//! In: the parameters, the take, and what the worker publishes in its `Monitor`. Out: parameter
//! gestures to the host, edits to the take, sequences to `playback`, and files. It may use `params`,
//! `take`, `playback`, `shared` and the engine, and only `lib.rs` and the standalone use it.
//!
//! `app` lays the window out, and `plugin_window` connects it to the host.

mod advice;
mod app;
mod browser;
mod clip;
mod controls;
mod drag_and_drop;
mod footer;
mod guarded;
mod header;
#[cfg(windows)]
mod key_hook;
mod keyboard;
mod keys;
mod live;
mod param_widgets;
mod plugin_window;
mod roll;
mod routing;
mod slider;
mod source;
mod status;
pub mod theme;
mod widgets;
pub mod zoom;

pub use app::App;
pub use plugin_window::{Editor, PluginWindow};

/// With a title bar, a task bar and the host's toolbar or the standalone's bar of devices, this fits
/// a screen of 1280 by 720.
pub const SIZE: egui::Vec2 = egui::vec2(1160.0, 580.0);
pub const SMALLEST: egui::Vec2 = egui::vec2(1030.0, 520.0);

#[cfg(test)]
mod tests;
