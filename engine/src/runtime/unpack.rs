//! Writes the embedded library to a file, since only a file can be loaded.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use overhear_onnxruntime::{FILE_NAME, FOLDER_NAME, LIBRARY};
use tempfile::NamedTempFile;

/// Unpacks the library to the first folder that can be written and from which `open` can load it.
/// A folder that is mounted `noexec` passes the first test and fails the second.
pub fn and_open<T>(open: impl Fn(&Path) -> Result<T, String>) -> Result<T, String> {
    let try_in = |folder: &Path| match unpack(LIBRARY, folder) {
        Ok(path) => open(&path),
        Err(cause) => Err(format!("{}: {cause}", folder.display())),
    };
    // Windows cannot delete a loaded library, and would gain a copy with each start. Its temporary
    // folder belongs to the user, so one copy can stay there.
    let lasting = dirs::cache_dir().into_iter().chain(cfg!(windows).then(std::env::temp_dir));
    let lasting = lasting.map(|folder| try_in(&folder.join("overhear").join(FOLDER_NAME)));
    // If those folders fail, a private temporary folder holds the library only while it loads.
    let parents = [Some(std::env::temp_dir()), dirs::runtime_dir(), dirs::home_dir()];
    let temporary = parents.into_iter().flatten().map(|parent| {
        let folder = tempfile::Builder::new().prefix(".overhear").tempdir_in(parent);
        try_in(folder.map_err(|cause| cause.to_string())?.path())
    });
    let mut first_cause = None;
    for attempt in lasting.chain(temporary) {
        match attempt {
            Ok(opened) => return Ok(opened),
            Err(cause) => _ = first_cause.get_or_insert(cause),
        }
    }
    Err(first_cause.unwrap_or_default())
}

/// Writes the library atomically, so that other processes may unpack it at the same time.
fn unpack(library: &[u8], folder: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(folder)?;
    // Windows allows a canonical path to be longer than 260 characters.
    let folder = folder.canonicalize().or_else(|_| std::path::absolute(folder))?;
    let path = folder.join(FILE_NAME);
    if is_intact(&path, library) {
        return Ok(path);
    }
    let mut partial = NamedTempFile::new_in(folder)?;
    partial.write_all(library)?;
    // Windows loads no file that is open for writing, so the file is closed first. An intact copy
    // is not replaced, since another process may be loading it.
    if let Err(taken) = partial.into_temp_path().persist_noclobber(&path)
        && !is_intact(&path, library)
        && let Err(refused) = taken.path.persist(&path)
        && !is_intact(&path, library)
    {
        return Err(refused.error);
    }
    Ok(path)
}

/// Loading a damaged library would crash the host, so every byte is compared.
fn is_intact(path: &Path, library: &[u8]) -> bool {
    let Ok(mut file) = File::open(path) else { return false };
    let mut found = vec![0; 1 << 16];
    let same = library.chunks(found.len()).all(|wanted| {
        file.read_exact(&mut found[..wanted.len()]).is_ok() && found[..wanted.len()] == *wanted
    });
    same && matches!(file.read(&mut found), Ok(0))
}
