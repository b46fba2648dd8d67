//! Writes the embedded library to a file, since only a file can be loaded.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use overhear_onnxruntime::{FILE_NAME, FOLDER_NAME, LIBRARY};
use tempfile::{NamedTempFile, TempDir};

/// Without a writable cache, a private temporary folder holds the library while it loads.
pub fn somewhere() -> io::Result<(PathBuf, Option<TempDir>)> {
    // Windows cannot delete a loaded library, and would gain a copy with each start. Its temporary
    // folder belongs to the user, so one copy can stay there.
    let lasting = dirs::cache_dir().into_iter().chain(cfg!(windows).then(std::env::temp_dir));
    for folder in lasting {
        if let Ok(path) = unpack(LIBRARY, &folder.join("overhear").join(FOLDER_NAME)) {
            return Ok((path, None));
        }
    }
    let scratch = tempfile::Builder::new().prefix("overhear").tempdir()?;
    Ok((unpack(LIBRARY, scratch.path())?, Some(scratch)))
}

/// The file appears whole or not at all, so other processes may unpack at the same time.
fn unpack(library: &[u8], folder: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(folder)?;
    // On Windows, this is the form of a path that may be longer than 260 characters.
    let folder = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
    let path = folder.join(FILE_NAME);
    if holds(&path, library) {
        return Ok(path);
    }
    let mut partial = NamedTempFile::new_in(folder)?;
    partial.write_all(library)?;
    // Windows loads no file that is open for writing, so it is closed first. A whole copy is not
    // replaced, since another process may be loading it.
    if let Err(taken) = partial.into_temp_path().persist_noclobber(&path)
        && !holds(&path, library)
        && let Err(refused) = taken.path.persist(&path)
        && !holds(&path, library)
    {
        return Err(refused.error);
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
