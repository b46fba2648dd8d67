//! Small CLAP and VST3 hosts, which play audio through the built plugin as a DAW would.

mod buses;
mod handlers;
pub mod loudspeaker;
mod output;
mod plugin;
mod session;
pub mod synthetic;
pub mod vst3;

pub use buses::{Bus, Buses};
pub use output::{Sent, SentPedal};
pub use plugin::{Plugin, Setup, Transport};
pub use session::{
    Audio, Played, TAIL_SECONDS, bundled, pair, pair_pedal, play, process_status, repository,
    sleep_until, worker_threads,
};
