//! Chooses each input's output, so that no two share one and nobody's work is overwritten unasked.

use std::collections::HashSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use overhear_engine::internals::{AUDIO_EXTENSIONS, has_extension};

/// The track's name, by which this command knows its own earlier outputs.
pub const TITLE: &str = "Overhear transcription";

/// The folder that `output` names, if it names one. `named` are the inputs as they were given.
pub fn folder<'a>(named: &[PathBuf], output: Option<&'a Path>) -> Option<&'a Path> {
    output.filter(|path| {
        named.len() > 1
            || named.iter().any(|input| input.is_dir())
            || path.is_dir()
            || path.to_string_lossy().ends_with(std::path::is_separator)
    })
}

pub fn plan(
    inputs: &[PathBuf],
    output: Option<&Path>,
    folder: Option<&Path>,
) -> Result<Vec<PathBuf>, String> {
    let mut taken: HashSet<String> = inputs.iter().map(|input| identity(input)).collect();
    match (output, folder) {
        (Some(file), None)
            if taken.contains(&identity(file)) || has_extension(file, &AUDIO_EXTENSIONS) =>
        {
            return Err(format!(
                "{}: that would overwrite audio; name a .mid or .csv file",
                file.display()
            ));
        }
        (Some(file), None) => return Ok(vec![file.to_owned()]),
        (_, Some(folder))
            if !folder.is_dir()
                && (folder.exists() || has_extension(folder, &["mid", "midi", "csv"])) =>
        {
            return Err(format!(
                "{}: with several inputs or a folder, the output must be a folder",
                folder.display()
            ));
        }
        _ => {}
    }
    let choose = |input: &PathBuf| {
        let stem = input.file_stem().unwrap_or_default();
        let names = (1..).map(|copy| {
            let mut name = stem.to_owned();
            name.push(if copy == 1 { ".mid".to_owned() } else { format!("-{copy}.mid") });
            folder.map_or_else(|| input.with_file_name(&name), |folder| folder.join(&name))
        });
        let mut free = names.filter(|path| folder.is_some() || !is_other_work(path));
        free.find(|path| taken.insert(identity(path))).expect("the names never run out")
    };
    Ok(inputs.iter().map(choose).collect())
}

/// A MIDI file beside a recording is often its score, or a take that someone has edited.
fn is_other_work(path: &Path) -> bool {
    let mut header = Vec::new();
    let _ = std::fs::File::open(path).and_then(|file| file.take(64).read_to_end(&mut header));
    path.exists() && !header.windows(TITLE.len()).any(|window| window == TITLE.as_bytes())
}

pub fn refuse_same(output: &Path, input: &Path) -> Result<(), String> {
    match identity(output) == identity(input) {
        true => {
            Err(format!("{}: that would overwrite an input; name another file", output.display()))
        }
        false => Ok(()),
    }
}

/// Equal for paths that may be one file. Case is ignored, as on macOS and Windows.
fn identity(path: &Path) -> String {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let in_real_folder =
        || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    let resolved = path.canonicalize().ok().or_else(in_real_folder).unwrap_or(absolute);
    resolved.to_string_lossy().to_lowercase()
}
