//! The recordings that the named files and folders stand for.

use std::path::{Path, PathBuf};

use overhear_engine::files::AudioReader;
use overhear_engine::internals::{AUDIO_EXTENSIONS, has_extension};

/// Also returns a message for each folder that gave none.
pub fn expand(named: &[PathBuf]) -> (Vec<PathBuf>, Vec<String>) {
    let (mut recordings, mut failures) = (Vec::new(), Vec::new());
    for path in named {
        match path.is_dir().then(|| recordings_in(path)) {
            None => recordings.push(path.clone()),
            Some(Ok(found)) => recordings.extend(found),
            Some(Err(cause)) => failures.push(format!("{}: {cause}", path.display())),
        }
    }
    (recordings, failures)
}

/// By name, so that outputs which need a number get the same one every time.
fn recordings_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    let entries = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut paths = entries.collect::<std::io::Result<Vec<_>>>()?;
    paths.retain(|path| is_recording(path));
    paths.sort();
    match paths.is_empty() {
        true => Err(std::io::Error::other(
            "this folder holds no audio files; folders in it are not searched",
        )),
        false => Ok(paths),
    }
}

/// A file that is named as audio counts even if it is damaged, so that its failure is reported.
fn is_recording(path: &Path) -> bool {
    // macOS leaves a `._take.wav` beside each file on a memory card.
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    !is_hidden
        && !path.is_dir()
        && (has_extension(path, &AUDIO_EXTENSIONS) || is_unnamed_audio(path))
}

/// Only without an extension: `take.wav.bak` and `take.part` are audio too, and are not wanted.
fn is_unnamed_audio(path: &Path) -> bool {
    path.extension().is_none() && AudioReader::open(path).is_ok()
}
