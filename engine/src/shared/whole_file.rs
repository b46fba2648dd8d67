//! Small files that are read or written in one piece.

use std::io::{self, Read, Write};
use std::path::Path;

use crate::Error;

/// Reads a file that is neither empty nor too large. `kind` names what it should be, with its
/// article, for the error message.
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

/// Writes a file. An existing file is replaced only once the new one is whole.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    overhear_support::write_whole(path, write).map_err(|cause| Error::file(path, cause))
}
