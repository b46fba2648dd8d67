//! ONNX Runtime: embedded in the program, unpacked once to the user's cache, and loaded from there.
//! In: a model's bytes. Out: a session. Uses only `shared`.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use ort::environment::Environment;
use ort::logging::LogLevel;
use ort::session::Session;
use overhear_onnxruntime::{FILE_NAME, FOLDER_NAME, LIBRARY};

use crate::Error;

/// Names another copy of the library, for systems where no writable folder may hold programs.
const OVERRIDE: &str = "OVERHEAR_ONNXRUNTIME";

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
        None => unpack_somewhere().map_err(failure)?,
    };
    let builder = ort::init_from(&path).map_err(failure)?;
    let environment = builder.with_telemetry(false).build().map_err(failure)?;
    environment.set_log_level(LogLevel::Fatal);
    Ok(slot.insert(environment).clone())
}

fn failure(cause: impl std::fmt::Display) -> Error {
    Error::Runtime(format!("{cause}; {OVERRIDE} can name a copy of version 1.22 or later"))
}

/// Without a writable cache, a private temporary folder holds the library while it loads.
fn unpack_somewhere() -> io::Result<(PathBuf, Option<tempfile::TempDir>)> {
    let cache = dirs::cache_dir().map(|cache| cache.join("overhear").join(FOLDER_NAME));
    if let Some(Ok(path)) = cache.map(|folder| unpack(LIBRARY, &folder)) {
        return Ok((path, None));
    }
    let scratch = tempfile::Builder::new().prefix("overhear").tempdir()?;
    Ok((unpack(LIBRARY, scratch.path())?, Some(scratch)))
}

/// The file appears whole or not at all, so other processes may unpack at the same time.
fn unpack(library: &[u8], folder: &Path) -> io::Result<PathBuf> {
    let path = folder.join(FILE_NAME);
    if !holds(&path, library) {
        fs::create_dir_all(folder)?;
        let mut partial = tempfile::NamedTempFile::new_in(folder)?;
        partial.write_all(library)?;
        // Windows refuses to replace a library that another process has just loaded.
        if let Err(refused) = partial.persist(&path)
            && !holds(&path, library)
        {
            return Err(refused.error);
        }
    }
    Ok(path)
}

/// Loading a damaged library would crash the host, so every byte is compared.
fn holds(path: &Path, library: &[u8]) -> bool {
    let Ok(mut file) = File::open(path) else { return false };
    let mut found = vec![0; 1 << 16];
    let same = library.chunks(found.len()).all(|wanted| {
        file.read_exact(&mut found[..wanted.len()]).is_ok() && found[..wanted.len()] == *wanted
    });
    same && matches!(file.read(&mut found), Ok(0))
}
