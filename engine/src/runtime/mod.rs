//! ONNX Runtime: embedded in the program, unpacked once to the user's cache, and loaded from there.
//!
//! Ensembles, calibrated pianos and users' own models need it, and load it by themselves. The first
//! time can take a second, so a program that runs in real time calls [`load`] on another thread first.

mod unpack;
#[cfg(windows)]
mod visual_cpp;

use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};

use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::Session;

use crate::Error;

/// Names another copy of the library, for systems where no writable folder may hold programs.
const OVERRIDE: &str = "OVERHEAR_ONNXRUNTIME";

/// `ort` allows one environment for the life of the process. A failure is not kept, so it can be mended.
static ENVIRONMENT: OnceLock<Environment> = OnceLock::new();

/// Whether this process has loaded the library. It never waits.
pub fn is_loaded() -> bool {
    ENVIRONMENT.get().is_some()
}

/// Unpacks and loads the library, unless this process has done so.
pub fn load() -> Result<(), Error> {
    environment().map(drop)
}

/// A session that runs on the calling thread and starts no other.
pub(crate) fn session(model: &[u8]) -> Result<Session, Error> {
    let configure = |environment: &Environment| -> ort::Result<Session> {
        Session::builder(environment)?
            .with_intra_threads(1)?
            .with_inter_threads(1)?
            .commit_from_memory(model)
    };
    Ok(configure(&environment()?)?)
}

/// Checks one of the constants that the engine and the trainer share.
pub(crate) fn expect_metadata(
    session: &Session,
    key: &str,
    wanted: impl ToString,
) -> Result<(), Error> {
    let (found, wanted) = (session.metadata()?.custom(key), wanted.to_string());
    match found {
        Some(found) if found == wanted => Ok(()),
        Some(found) => Err(Error::Model(format!("its `{key}` is {found}, and must be {wanted}"))),
        None => Err(Error::Model(format!("its metadata has no `{key}`, which must be {wanted}"))),
    }
}

/// The size of a recurrent model's state.
pub(crate) fn cells(session: &Session) -> Result<usize, Error> {
    let cells = session.metadata()?.custom("cells").and_then(|cells| cells.parse().ok());
    cells.ok_or_else(|| Error::Model("it does not state its size".into()))
}

fn environment() -> Result<Environment, Error> {
    static LOADING: Mutex<()> = Mutex::new(());
    let _only_this_thread = LOADING.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(environment) = ENVIRONMENT.get() {
        return Ok(environment.clone());
    }
    let open = |path: &Path| ort::init_from(path).map_err(|cause| cause.to_string());
    let builder = match std::env::var_os(OVERRIDE) {
        Some(path) => open(path.as_ref()),
        None => {
            #[cfg(windows)]
            visual_cpp::check().map_err(Error::Runtime)?;
            unpack::and_open(open)
        }
    };
    let environment = builder.map_err(failure)?.with_telemetry(false).build().map_err(failure)?;
    environment.set_log_level(LogLevel::Fatal);
    Ok(ENVIRONMENT.get_or_init(|| environment).clone())
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Runtime(format!("{cause}; {OVERRIDE} can name a copy of version 1.22 or later"))
}
