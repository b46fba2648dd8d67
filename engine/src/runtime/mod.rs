//! Loads ONNX Runtime, which is embedded in the program and unpacked once to the user's cache.
//!
//! Ensembles, calibrated pianos and users' own models need it, and load it on demand. The first
//! load can take a second, so a real-time program calls [`load`] on another thread beforehand.

mod unpack;
#[cfg(windows)]
mod visual_cpp;

use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};

use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::Session;

use crate::Error;

/// This environment variable names another copy of the library, for systems where no writable
/// folder may hold programs.
const OVERRIDE: &str = "OVERHEAR_ONNXRUNTIME";

/// `ort` allows one environment for the life of the process. A failure is not cached, so loading
/// can be tried again.
static ENVIRONMENT: OnceLock<Environment> = OnceLock::new();

/// Returns whether this process has loaded the library. It never blocks.
pub fn is_loaded() -> bool {
    ENVIRONMENT.get().is_some()
}

/// Unpacks and loads the library, unless this process has done so.
pub fn load() -> Result<(), Error> {
    environment().map(drop)
}

/// Creates a session that runs on the calling thread and starts no other.
pub(crate) fn session(model: &[u8]) -> Result<Session, Error> {
    let configure = |environment: &Environment| -> ort::Result<Session> {
        Session::builder(environment)?
            .with_intra_threads(1)?
            .with_inter_threads(1)?
            .commit_from_memory(model)
    };
    Ok(configure(&environment()?)?)
}

/// Checks that a model's metadata has the value of a constant that the engine and the trainer
/// share.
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

/// Returns the size of a recurrent model's state.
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
