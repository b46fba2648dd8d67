//! A small CLAP host, which plays audio through the built plugin as a DAW would.

mod handlers;
mod plugin;
mod session;
pub mod synthetic;

pub use plugin::{Plugin, Sent, Setup, Transport};
pub use session::{Audio, Played, bundled, pair, play, process_status, repository};
