//! Small helpers that several of Overhear's crates share: files, text and interpolation.
//! This crate is not a stable interface.

pub mod interpolation;

use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Replaces control characters. A file's name can hold them, and a terminal would obey them.
pub fn printable(text: impl ToString) -> String {
    text.to_string().replace(char::is_control, "\u{fffd}")
}

/// Formats a time as `m:ss`, with `decimals` decimal places.
pub fn clock(seconds: f64, decimals: usize) -> String {
    let scale = 10f64.powi(decimals as i32);
    let rounded = (seconds.max(0.0) * scale).round() / scale;
    let width = if decimals == 0 { 2 } else { 3 + decimals };
    format!("{}:{:0width$.decimals$}", (rounded / 60.0) as u64, rounded % 60.0)
}

/// Formats a count with its noun, as in `1 note` and `2 notes`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Returns whether the path ends in one of the `known` extensions, in upper or lower case.
pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    path.extension()
        .is_some_and(|found| known.iter().any(|wanted| found.eq_ignore_ascii_case(wanted)))
}

/// Writes a file, and replaces an existing one only once the new one is complete. The error is a
/// message for the user, without the file's name.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), String> {
    let buffered = |out: &mut dyn Write| {
        let mut out = BufWriter::new(out);
        write(&mut out).and_then(|()| out.flush())
    };
    replace(path, buffered).map_err(|cause| match is_open_elsewhere(path) {
        true => "another program has it open; close it there, or choose another name".into(),
        false => format!("could not be written ({})", cause.kind()),
    })
}

/// Windows cannot replace a file that is open elsewhere, and reports that as a lack of permission.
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
    // `persist` would fail on Windows for a path of more than 260 characters.
    let mut partial = partial.into_temp_path();
    std::fs::rename(&partial, path)?;
    partial.disable_cleanup(true);
    Ok(())
}
