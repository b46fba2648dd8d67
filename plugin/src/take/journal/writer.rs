//! Keeps one journal file up to date with one take.

use std::fs::OpenOptions;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{folder, format};
use crate::take::rows::Rows;

/// Once this much has been appended, the file is rewritten as a single change.
pub const MOST_APPENDED_BYTES: usize = 500_000;

pub struct Writer {
    folder: PathBuf,
    path: Option<PathBuf>,
    /// The file's contents, or `None` after a failure, which may have left its last line incomplete.
    written: Option<Rows>,
    appended_bytes: usize,
}

impl Writer {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), path: None, written: None, appended_bytes: 0 }
    }

    /// Returns the file's path.
    pub fn write(&mut self, rows: Rows) -> io::Result<PathBuf> {
        let appended = self.written.take().and_then(|written| self.append(&written, &rows));
        let path = appended.map_or_else(|| self.write_whole(&rows), Ok)?;
        self.written = Some(rows);
        Ok(path)
    }

    /// Returns `None` if the file must be rewritten: it is too long, missing or not writable. There
    /// is no sync, since the system's cache survives a host's crash and a sync can take seconds.
    fn append(&mut self, written: &Rows, rows: &Rows) -> Option<PathBuf> {
        let (path, line) = (self.path.clone()?, format::change_line(written, rows));
        self.appended_bytes += line.len();
        (self.appended_bytes <= MOST_APPENDED_BYTES).then_some(())?;
        OpenOptions::new().append(true).open(&path).ok()?.write_all(&line).ok()?;
        Some(path)
    }

    /// Rewrites the file. The old file is replaced only once the new one is complete.
    fn write_whole(&mut self, rows: &Rows) -> io::Result<PathBuf> {
        std::fs::create_dir_all(&self.folder)?;
        // Windows needs the canonical form to `persist` to a path of more than 260 characters.
        let canonical = self.folder.canonicalize().unwrap_or_else(|_| self.folder.clone());
        let in_folder =
            |folder: &Path, path: &Path| folder.join(path.file_name().unwrap_or_default());
        let date = chrono::Local::now().format("%Y-%m-%d-%H%M%S");
        let mut partial = tempfile::Builder::new()
            .prefix(&format!("{}{date}-", folder::PREFIX))
            .suffix(folder::PARTIAL_SUFFIX)
            .tempfile_in(&canonical)?;
        partial.write_all(
            &[format::header_line(), format::change_line(&Rows::default(), rows)].concat(),
        )?;
        let path = match self.path.clone() {
            Some(path) => {
                partial.as_file().sync_data()?;
                partial.persist(in_folder(&canonical, &path)).map(|_| path)?
            }
            None => {
                // The name's random part keeps instances from colliding.
                let path = partial.path().with_extension(folder::SUFFIX.trim_start_matches('.'));
                partial.persist_noclobber(&path).map(|_| in_folder(&self.folder, &path))?
            }
        };
        (self.path, self.appended_bytes) = (Some(path.clone()), 0);
        folder::prune(&self.folder, &path);
        Ok(path)
    }
}
