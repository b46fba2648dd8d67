//! Runs Overhear in its own window, between a microphone and a MIDI port.
//!
//! The program hosts the plugin's audio thread, worker and editor. `supervisor` keeps the `audio`
//! and `midi` devices open, the audio callback runs `processor`, `window` shows the editor and the
//! device menus, and `store` saves the session.
#![windows_subsystem = "windows"]

mod arguments;
mod audio;
mod choices;
#[cfg(windows)]
mod console;
mod device_bar;
mod metronome;
mod midi;
mod playing_menus;
mod presets;
mod processor;
mod session;
mod shutdown;
mod store;
mod supervisor;
mod window;

use std::process::ExitCode;
use std::sync::Arc;

use clap::Parser;
use overhear_plugin::take::journal::Journal;
use parking_lot::Mutex;

use arguments::Arguments;
use session::Session;
use store::Store;
use supervisor::Supervisor;

/// The drop order matters: the notes must end and reach the take before the take is saved.
type Threads = (Supervisor, Journal, Option<store::Saver>);

fn run(arguments: &Arguments) -> Result<(), String> {
    let _first_midi_client = midi::first_client();
    let session = Arc::new(Session::new());
    let store = Store::open_default(&session);
    session.choices.lock().overrule(|choices| arguments.apply(choices));
    session
        .metronome
        .set(arguments.beat(session.remembered_beat.lock().unwrap_or_default()), false);
    if let Some(listing) = arguments.listing(session.choices.lock().current()) {
        return Err(listing);
    }
    window::prepare();
    let start = || -> std::io::Result<Threads> {
        Ok((
            Supervisor::start(session.clone(), arguments.options())?,
            Journal::start(session.parameters.library.0.clone())?,
            store.map(|store| store.keep_saving(session.clone())).transpose()?,
        ))
    };
    let threads = start().map_err(|cause| format!("its threads could not start: {cause}"))?;
    let (threads, closer) = (Mutex::new(Some(threads)), window::Closer::default());
    let closes = closer.clone();
    // The lock is held while the threads stop, so a second caller waits until they have.
    shutdown::install(move || *threads.lock() = None, move || closes.close())?;
    let show = || window::show(session, arguments, closer);
    let shown = std::panic::catch_unwind(std::panic::AssertUnwindSafe(show));
    shutdown::run_stop();
    shown.unwrap_or_else(|_| Err("the window failed; the take is saved".into()))
}

fn main() -> ExitCode {
    #[cfg(windows)]
    console::attach();
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("overhear-standalone: {message}");
            #[cfg(windows)]
            console::show_if_unprinted(&message);
            ExitCode::FAILURE
        }
    }
}
