//! Chooses each input's output, so that no two share one and nobody's work is overwritten unasked.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use overhear_engine::files::AudioReader;
use overhear_engine::files::is_unchanged;
use overhear_support::has_extension;

use crate::inputs;

/// The name of the MIDI file's first track.
pub const TITLE: &str = "Overhear transcription";
const NOTE_EXTENSIONS: [&str; 5] = ["mid", "midi", "csv", "musicxml", "mxl"];
/// A file with one of these extensions would mislead if it held something else.
const KNOWN_FORMATS: &str = "\
    mid midi csv profile onnx \
    musicxml mxl xml mscz mscx sib mus musx dorico ly abc mei krn gp gp5 gpx \
    als rpp flp cpr song ardour logicx band ptx bwproject aup3 sf2 sfz \
    pdf ps eps png jpg jpeg gif svg bmp tif tiff webp \
    txt text md rtf html htm doc docx odt tex tsv xls xlsx ods ppt pptx \
    json jsonl jams yaml yml toml npy npz pkl h5 parquet zip gz tar 7z rar exe";

/// Refuses a name whose extension belongs to a known format other than those in `written`.
/// `way_out` ends the message.
pub fn refuse_other_format(path: &Path, written: &[&str], way_out: &str) -> Result<(), String> {
    let known: Vec<_> = KNOWN_FORMATS.split(' ').collect();
    let fault = if has_extension(path, AudioReader::EXTENSIONS) {
        "that would overwrite audio".into()
    } else if has_extension(path, &known) && !has_extension(path, written) {
        format!(
            "this command does not write .{} files",
            path.extension().unwrap_or_default().display()
        )
    } else {
        return Ok(());
    };
    Err(format!("{}: {fault}; {way_out}", path.display()))
}

/// Refuses a named output that is an input, or whose extension belongs to another format.
pub fn check_named(output: &Path, inputs: &[PathBuf]) -> Result<(), String> {
    refuse_other_format(
        output,
        &NOTE_EXTENSIONS,
        "name a .mid or .csv file, or a .musicxml or .mxl score",
    )?;
    inputs.iter().try_for_each(|input| refuse_same(output, input))
}

/// Returns each input's output. Only a file that is named in `output`, or an unchanged output of
/// this command, is ever replaced. With `has_passages`, the paths are only patterns for `of_passage`.
pub fn plan(
    inputs: &[PathBuf],
    output: Option<&Path>,
    folder: Option<&Path>,
    has_passages: bool,
) -> Result<Vec<PathBuf>, String> {
    let mut taken: HashSet<String> = inputs.iter().map(|input| identity(input)).collect();
    match (output, folder) {
        (Some(file), None) => return check_named(file, inputs).map(|()| vec![file.to_owned()]),
        (_, Some(folder)) if !folder.is_dir() => {
            let is_named_as_file = refuse_other_format(folder, &[], "").is_err()
                && !folder.to_string_lossy().ends_with(std::path::is_separator);
            if folder.exists() || is_named_as_file {
                return Err(format!(
                    "{}: with several inputs, a folder or --passages, the output must be a folder",
                    folder.display()
                ));
            }
        }
        _ => {}
    }
    let mut claim = |input: &Path, copy: usize| {
        let path = numbered(input, folder, copy);
        ((has_passages || !is_other_work(&path)) && taken.insert(identity(&path))).then_some(path)
    };
    // The plain names are given out first, so that a numbered one never takes another input's.
    let plain: Vec<_> = inputs.iter().map(|input| claim(input, 1)).collect();
    let choose = |(input, plain): (&PathBuf, Option<PathBuf>)| {
        plain
            .or_else(|| (2..).find_map(|copy| claim(input, copy)))
            .expect("the names never run out")
    };
    Ok(inputs.iter().zip(plain).map(choose).collect())
}

/// Returns the path for a recording's passage with this number, out of `count`.
pub fn of_passage(pattern: &Path, number: usize, count: usize) -> PathBuf {
    let digits = count.to_string().len().max(2);
    let mut name = pattern.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-passage-{number:0digits$}"));
    let mut paths = (1..).map(|copy| pattern.with_file_name(with_copy_number(&name, copy)));
    paths.find(|path| !is_other_work(path)).expect("the names never run out")
}

/// Returns a message if the input's output is numbered in order to keep an existing file.
pub fn kept_file_message(input: &Path, folder: Option<&Path>) -> Option<String> {
    let plain = numbered(input, folder, 1);
    is_other_work(&plain).then(|| {
        format!("{} is kept, since it is not an unchanged output of this command", plain.display())
    })
}

fn numbered(input: &Path, folder: Option<&Path>, copy: usize) -> PathBuf {
    let name = with_copy_number(inputs::stem(input), copy);
    folder.map_or_else(|| input.with_file_name(&name), |folder| folder.join(&name))
}

fn with_copy_number(stem: &OsStr, copy: usize) -> OsString {
    let mut name = stem.to_owned();
    name.push(if copy == 1 { ".mid".to_owned() } else { format!("-{copy}.mid") });
    name
}

/// A MIDI file with a recording's name is often its score, or a transcription that has been edited.
fn is_other_work(path: &Path) -> bool {
    path.symlink_metadata().is_ok() && !is_unchanged(path)
}

pub fn refuse_same(output: &Path, input: &Path) -> Result<(), String> {
    match identity(output) == identity(input) {
        true => {
            Err(format!("{}: that would overwrite an input; name another file", output.display()))
        }
        false => Ok(()),
    }
}

/// Returns a key that is equal for paths that may be the same file. Case is ignored, as on macOS
/// and Windows.
fn identity(path: &Path) -> String {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let in_real_folder =
        || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    let resolved = path.canonicalize().ok().or_else(in_real_folder).unwrap_or(absolute);
    resolved.to_string_lossy().to_lowercase()
}
