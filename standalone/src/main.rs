//! Overhear in a window of its own, between a microphone and a MIDI port.
//!
//! It hosts the plugin's audio thread, worker and editor. `supervisor` keeps the devices of `audio`
//! and `midi` open, their callback runs `processor`, `window` shows it all, and `store` saves it.

mod arguments;
mod audio;
mod choices;
mod device_bar;
mod midi;
mod processor;
mod session;
mod store;
mod supervisor;
mod window;

use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::Parser;
use overhear_plugin::take::journal::Journal;
use parking_lot::Mutex;

use arguments::Arguments;
use session::Session;
use store::Store;
use supervisor::Supervisor;

/// A window that is minimised or stuck may never hear that it should close.
const WINDOW_GRACE: Duration = Duration::from_secs(2);

/// Dropped in this order: the notes end and the take gets its last ones before it is saved.
type Threads = (Supervisor, Journal, Option<store::Saver>);

fn run(arguments: &Arguments) -> Result<(), String> {
    let session = Arc::new(Session::new());
    let store = Store::open_default(&session);
    session.choices.lock().overrule(|choices| arguments.apply(choices));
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
    let threads = Arc::new(Mutex::new(Some(threads)));
    // The lock is held meanwhile, so that whoever comes second waits for the end.
    let stop = move || *threads.lock() = None;
    let (closer, on_signal) = (window::Closer::default(), stop.clone());
    let closes = closer.clone();
    ctrlc::set_handler(move || {
        on_signal();
        closes.close();
        std::thread::sleep(WINDOW_GRACE);
        std::process::exit(0);
    })
    .map_err(|cause| format!("Ctrl+C could not be caught: {cause}"))?;
    let shown = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        window::show(session, arguments.dpi_scale, closer)
    }));
    stop();
    shown.unwrap_or_else(|_| Err("the window failed; the take is saved".into()))
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("overhear-standalone: {message}");
            ExitCode::FAILURE
        }
    }
}
