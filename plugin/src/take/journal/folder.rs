//! The folder of journals, which all instances share.

use std::path::{Path, PathBuf};

pub const PREFIX: &str = "take-";
pub const SUFFIX: &str = ".jsonl";
/// The suffix of a file while it is being written in full. A crash can leave such a file behind.
pub const PARTIAL_SUFFIX: &str = ".partial";
pub const MOST_BYTES: u64 = 100_000_000;
pub const MOST_FILES: usize = 1_000;

/// Returns the journals' paths, newest first.
pub fn list(folder: &Path) -> Vec<PathBuf> {
    newest_first(folder, &[SUFFIX]).into_iter().map(|(path, _)| path).collect()
}

/// Deletes the oldest journals that are over the limits. Other files are left alone.
pub fn prune(folder: &Path, keep: &Path) {
    let mut total_bytes = 0;
    for (index, (path, bytes)) in newest_first(folder, &[SUFFIX, PARTIAL_SUFFIX]).iter().enumerate()
    {
        total_bytes += bytes;
        if (total_bytes > MOST_BYTES || index >= MOST_FILES) && path != keep {
            // Another instance may have deleted it first.
            let _ = std::fs::remove_file(path);
        }
    }
}

/// Returns the path and size in bytes of each matching file.
fn newest_first(folder: &Path, suffixes: &[&str]) -> Vec<(PathBuf, u64)> {
    let describe = |entry: std::fs::DirEntry| {
        let (name, metadata) = (entry.file_name().into_string().ok()?, entry.metadata().ok()?);
        let is_ours =
            name.starts_with(PREFIX) && suffixes.iter().any(|suffix| name.ends_with(suffix));
        (is_ours && metadata.is_file()).then_some((
            metadata.modified().ok()?,
            entry.path(),
            metadata.len(),
        ))
    };
    let mut files: Vec<_> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().filter_map(describe).collect();
    files.sort();
    files.into_iter().rev().map(|(_, path, bytes)| (path, bytes)).collect()
}
