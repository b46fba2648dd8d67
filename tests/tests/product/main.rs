//! Tests the built products as their users run them. `cargo xtask test` builds them first.

mod ardour;
mod bars;
mod buffers;
mod calibration;
mod command_line;
mod command_notes;
mod common;
mod engine;
mod ensembles;
mod formats;
mod hosting;
mod hosts;
mod journal;
mod loudspeaker;
mod pedal;
mod protocol;
mod punctuality;
mod runtime;
mod standalone;
mod state;
mod touch;
mod tuning;
mod window;
