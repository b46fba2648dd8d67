//! Saves the choices, the parameters and the take between runs. It saves continually, because
//! closing the window cannot be delayed. `docs/formats.md` describes the file.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nice_plug::prelude::{GuiContextInner, PluginState};
use overhear_plugin::params::hostless::Hostless;
use overhear_support::write_whole;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::choices::Choices;
use crate::metronome::Beat;
use crate::session::{Session, say};

const VERSION: u64 = 2;
const INTERVAL: Duration = Duration::from_secs(1);
/// Each pause is this many times as long as the last save, so a long take is saved less often.
const PAUSE_FACTOR: u32 = 50;
const UNSAVED: &str = "Nothing is being saved";

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    devices: Choices,
    /// Version 2 added this. A file without it is saved as version 1, which every release opens.
    #[serde(skip_serializing_if = "Option::is_none")]
    metronome: Option<Beat>,
    plugin: PluginState,
}

pub struct Store {
    path: PathBuf,
    fingerprint: Value,
    _lock: File,
}

/// Returns a cheap summary that changes whenever the state to be saved does.
fn fingerprint(session: &Session) -> Value {
    let revisions = {
        let library = session.parameters.library.0.lock();
        [library.take.revision(), library.recording.revision()]
    };
    let (files, devices) =
        (session.parameters.chosen_files.revision(), session.choices.lock().remembered().clone());
    json!([
        revisions,
        files,
        devices,
        *session.remembered_beat.lock(),
        Hostless(session.parameters.clone()).values()
    ])
}

fn warn(session: &Session, fault: String) {
    if session.store_fault.lock().replace(fault.clone()).as_ref() != Some(&fault) {
        say(&fault);
    }
}

impl Store {
    /// Loads the session from the user's data folder. A failure is reported in `store_fault`.
    pub fn open_default(session: &Session) -> Option<Self> {
        let opened =
            session.folder.clone().ok_or("there is no data folder".into()).and_then(|folder| {
                let fault = |cause: io::Error| {
                    format!("{} cannot be used ({})", folder.display(), cause.kind())
                };
                Self::open(&folder, session).map_err(fault)
            });
        opened.map_err(|cause| warn(session, format!("{UNSAVED}: {cause}"))).ok()
    }

    /// Opens the first file that is neither locked by another instance nor from a newer Overhear.
    fn open(folder: &Path, session: &Session) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let mut number = 0;
        loop {
            number += 1;
            let suffix = if number == 1 { String::new() } else { format!("-{number}") };
            let path = folder.join(format!("standalone{suffix}.json"));
            let lock = File::create(path.with_extension("lock"))?;
            // If the file system has no locks, saving matters more than excluding a second instance.
            if !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) && load(&path, session)? {
                return Ok(Self { path, fingerprint: fingerprint(session), _lock: lock });
            }
        }
    }

    fn save_if_changed(&mut self, session: &Session) {
        let fingerprint = fingerprint(session);
        if fingerprint == self.fingerprint {
            return;
        }
        let devices = session.choices.lock().remembered().clone();
        let plugin = Hostless(session.parameters.clone()).get_state();
        let metronome = *session.remembered_beat.lock();
        let stored =
            Stored { version: metronome.map_or(1, |_| VERSION), devices, metronome, plugin };
        match write_whole(&self.path, |out| Ok(serde_json::to_writer(out, &stored)?)) {
            Ok(()) => {
                self.fingerprint = fingerprint;
                session.store_fault.lock().take_if(|fault| fault.starts_with(UNSAVED));
            }
            Err(cause) => warn(session, format!("{UNSAVED}: {}: {cause}", self.path.display())),
        }
    }

    pub fn keep_saving(mut self, session: Arc<Session>) -> io::Result<Saver> {
        let (running, is_running) = channel::<()>();
        let run = move || {
            let (mut rest, mut is_last) = (INTERVAL, false);
            while !is_last {
                is_last = is_running.recv_timeout(rest) != Err(RecvTimeoutError::Timeout);
                let started = Instant::now();
                self.save_if_changed(&session);
                rest = (PAUSE_FACTOR * started.elapsed()).clamp(INTERVAL, 5 * INTERVAL);
            }
        };
        let thread = std::thread::Builder::new().name("overhear-store".into()).spawn(run)?;
        Ok(Saver { running: Some(running), thread: Some(thread) })
    }
}

/// Loads the file into the session, and returns whether the file may be overwritten.
fn load(path: &Path, session: &Session) -> io::Result<bool> {
    let value: Value = match fs::read(path) {
        Ok(bytes) => {
            serde_json::from_slice(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes))
                .unwrap_or_default()
        }
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(true),
        Err(cause) => return Err(cause),
    };
    if value["version"].as_u64().is_some_and(|version| version > VERSION) {
        warn(session, format!("{} is from a newer Overhear, and is left alone", path.display()));
        return Ok(false);
    }
    if let Ok(Stored { devices, metronome, plugin, .. }) = serde_json::from_value(value) {
        *session.remembered_beat.lock() = metronome;
        session.choices.lock().change(|choices| choices.clone_from(&devices));
        Hostless(session.parameters.clone()).set_state(plugin);
    } else {
        let places = (1..).map(|number| path.with_extension(format!("damaged-{number}")));
        let aside =
            places.take(1000).find(|place| !place.exists()).ok_or(ErrorKind::AlreadyExists)?;
        fs::rename(path, &aside)?;
        let kept = aside.display();
        warn(
            session,
            format!(
                "The saved settings were damaged, and are kept as {kept}. The take is under Earlier takes"
            ),
        );
    }
    Ok(true)
}

/// Owns the saving thread. Dropping it saves one last time.
pub struct Saver {
    running: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Saver {
    fn drop(&mut self) {
        self.running = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests;
