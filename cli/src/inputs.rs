//! Expands the named files and folders into a list of recordings.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use overhear_engine::Error;
use overhear_engine::files::AudioReader;
use overhear_support::has_extension;

const LONGEST_EXTENSION: usize = 10;

#[derive(Default)]
pub struct Inputs {
    pub recordings: Vec<PathBuf>,
    /// A message for each folder that gave no recording.
    pub failures: Vec<String>,
    /// Messages that name everything in the folders that is not transcribed.
    pub skipped: Vec<String>,
}

pub fn expand(named: &[PathBuf]) -> Inputs {
    let mut inputs = Inputs::default();
    for path in named {
        if !path.is_dir() {
            inputs.recordings.push(path.clone());
        } else if let Err(cause) = inputs.add_folder(path) {
            inputs.failures.push(format!("{}: {cause}", path.display()));
        }
    }
    inputs
}

impl Inputs {
    fn add_folder(&mut self, folder: &Path) -> std::io::Result<()> {
        let entries = folder.read_dir()?.map(|entry| Ok(entry?.path()));
        let mut paths = entries.collect::<std::io::Result<Vec<_>>>()?;
        // The paths are sorted so that outputs which need a number get the same one every time.
        paths.sort();
        let (count_before, mut skipped) = (self.recordings.len(), BTreeMap::<_, Vec<_>>::new());
        for path in paths {
            let name = path.file_name().unwrap_or_default().display().to_string();
            match reason_to_skip(&path, &name) {
                Some(reason) => skipped.entry(reason).or_default().push(name),
                None => self.recordings.push(path),
            }
        }
        for (reason, names) in skipped {
            let names = names.join(", ");
            self.skipped.push(format!("{}: skipped {reason}: {names}", folder.display()));
        }
        match self.recordings.len() > count_before {
            true => Ok(()),
            false => Err(std::io::Error::other("this folder holds no audio files")),
        }
    }
}

/// A visible file with an audio extension is never skipped, so that any damage to it is reported.
fn reason_to_skip(path: &Path, name: &str) -> Option<&'static str> {
    if path.is_dir() {
        Some("the folders inside it, which are searched only if you name them")
    } else if name.starts_with('.') {
        // macOS leaves a `._take.wav` beside each file on a memory card.
        Some("hidden files")
    } else if has_extension(path, AudioReader::EXTENSIONS) {
        None
    } else if has_real_extension(path) {
        // `take.wav.bak` and `take.part` hold audio too, and are not wanted.
        Some("files without an audio extension")
    } else {
        AudioReader::open(path).err().map(|_| "files that hold no readable audio")
    }
}

/// Returns whether the text after the name's last dot is an extension. In `Op. 27 No. 1` it is not.
fn has_real_extension(path: &Path) -> bool {
    path.extension().map(OsStr::as_encoded_bytes).is_some_and(|extension| {
        extension.len() <= LONGEST_EXTENSION
            && extension.iter().any(u8::is_ascii_alphabetic)
            && !extension.contains(&b' ')
    })
}

/// Returns the file's name without its extension, if it has one.
pub fn stem(path: &Path) -> &OsStr {
    if has_real_extension(path) { path.file_stem() } else { path.file_name() }.unwrap_or_default()
}

/// Returns the error's message, with the input's name unless it already names a file.
pub fn blame(input: &Path, error: Error) -> String {
    match error {
        Error::File { .. } => error.to_string(),
        _ => format!("{}: {error}", input.display()),
    }
}
