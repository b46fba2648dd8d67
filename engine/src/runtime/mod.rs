//! ONNX Runtime: embedded in the program, unpacked once to the user's cache, and loaded from there.
//! In: a model's bytes. Out: a session. Uses only `shared`.

mod unpack;
#[cfg(windows)]
mod visual_cpp;

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::Session;

use crate::Error;

/// Names another copy of the library, for systems where no writable folder may hold programs.
const OVERRIDE: &str = "OVERHEAR_ONNXRUNTIME";

/// Unpacks and loads the library, unless this process has done so.
pub fn load() -> Result<(), Error> {
    environment().map(drop)
}

/// A session that runs on the calling thread and starts no other.
pub fn session(model: &[u8]) -> Result<Session, Error> {
    let configure = |environment: &Environment| -> ort::Result<Session> {
        Session::builder(environment)?
            .with_intra_threads(1)?
            .with_inter_threads(1)?
            .commit_from_memory(model)
    };
    Ok(configure(&environment()?)?)
}

/// Checks one of the constants that the engine and the trainer share.
pub fn expect_metadata(session: &Session, key: &str, wanted: impl ToString) -> Result<(), Error> {
    let (found, wanted) = (session.metadata()?.custom(key), wanted.to_string());
    match found {
        Some(found) if found == wanted => Ok(()),
        Some(found) => Err(Error::Model(format!("its `{key}` is {found}, and must be {wanted}"))),
        None => Err(Error::Model(format!("its metadata has no `{key}`, which must be {wanted}"))),
    }
}

/// The size of a recurrent model's state.
pub fn cells(session: &Session) -> Result<usize, Error> {
    let cells = session.metadata()?.custom("cells").and_then(|cells| cells.parse().ok());
    cells.ok_or_else(|| Error::Model("it does not state its size".into()))
}

fn environment() -> Result<Environment, Error> {
    /// `ort` allows one for the life of the process. A failure is not kept, so it can be mended.
    static ENVIRONMENT: Mutex<Option<Environment>> = Mutex::new(None);
    let mut slot = ENVIRONMENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(environment) = &*slot {
        return Ok(environment.clone());
    }
    let (path, _scratch) = match std::env::var_os(OVERRIDE) {
        Some(path) => (PathBuf::from(path), None),
        None => {
            #[cfg(windows)]
            visual_cpp::check().map_err(Error::Runtime)?;
            unpack::somewhere().map_err(failure)?
        }
    };
    let builder = ort::init_from(&path).map_err(failure)?;
    let environment = builder.with_telemetry(false).build().map_err(failure)?;
    environment.set_log_level(LogLevel::Fatal);
    Ok(slot.insert(environment).clone())
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Runtime(format!("{cause}; {OVERRIDE} can name a copy of version 1.22 or later"))
}
