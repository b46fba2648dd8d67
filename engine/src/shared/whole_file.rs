//! Small files that are read or written in one piece.

use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use crate::Error;

/// `kind` is what the file should be, with its article.
pub fn read_whole(path: &Path, largest_bytes: u64, kind: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(largest_bytes + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::file(path, format!("could not be read ({})", cause.kind())))?;
    match bytes.len() as u64 {
        0 => Err(Error::file(path, format!("it is empty, and should be {kind}"))),
        size if size > largest_bytes => {
            Err(Error::file(path, format!("it is too large to be {kind}")))
        }
        _ => Ok(bytes),
    }
}

/// An existing file is replaced only once the new one is whole.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let buffered = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        write(&mut out).and_then(|()| out.flush())
    };
    replace(path, buffered).map_err(|cause| {
        if is_open_elsewhere(path) {
            Error::file(path, "another program has it open; close it there, or choose another name")
        } else {
            Error::file(path, format!("could not be written ({})", cause.kind()))
        }
    })
}

/// Windows replaces no such file, and reports that as a lack of permission.
#[cfg(windows)]
fn is_open_elsewhere(path: &Path) -> bool {
    use std::os::windows::fs::OpenOptionsExt;
    use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;

    let alone = std::fs::OpenOptions::new().read(true).share_mode(0).open(path);
    alone.is_err_and(|cause| cause.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
}

#[cfg(not(windows))]
fn is_open_elsewhere(_: &Path) -> bool {
    false
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    // A device or a pipe is written to, and a link is followed. Renaming would destroy them.
    let existing = path.metadata().ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return write(&mut std::fs::OpenOptions::new().write(true).open(path)?);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| std::fs::File::create_new(path);
    let mut partial = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    write(partial.as_file_mut())?;
    if let Some(existing) = existing {
        partial.as_file().set_permissions(existing.permissions())?;
    }
    partial.as_file().sync_all()?;
    // Not `persist`, which on Windows fails for a path of more than 260 characters.
    let mut partial = partial.into_temp_path();
    std::fs::rename(&partial, path)?;
    partial.disable_cleanup(true);
    Ok(())
}
