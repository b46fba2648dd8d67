//! Writes the notes of a MIDI file as a score, or as MIDI or CSV with new bars.

use std::error::Error;
use std::io::Write;

use overhear_engine::Settings;
use overhear_engine::files::{AudioReader, is_midi, read_midi_with_warnings};
use overhear_support::{counted, has_extension, printable};

use crate::arguments::ConvertRequest;
use crate::notation::Playing;
use crate::{inputs, outputs};

/// Returns 1 if the file failed, and 0 otherwise. An error means that the request itself is wrong.
pub fn run(request: &ConvertRequest) -> Result<usize, Box<dyn Error>> {
    request.notation.check()?;
    outputs::check_named(&request.output, std::slice::from_ref(&request.file))?;
    let outcome = convert(request).inspect_err(|error| eprintln!("error: {}", printable(error)));
    Ok(outcome.is_err().into())
}

fn convert(
    ConvertRequest { file, output, notation }: &ConvertRequest,
) -> Result<(), Box<dyn Error>> {
    let name = printable(file.display());
    if has_extension(file, AudioReader::EXTENSIONS) && !is_midi(file) {
        return Err(format!(
            "{name}: this command reads MIDI; use `overhear transcribe` for audio"
        )
        .into());
    }
    let (mut keys, tempo, mut warnings) = read_midi_with_warnings(file)?;
    keys.pedal.take_if(|presses| presses.is_empty());
    if keys.notes.is_empty() {
        warnings.push("it has no notes".into());
    }
    let (notes, title) = (counted(keys.notes.len(), "note"), inputs::stem(file).to_string_lossy());
    let playing = Playing {
        written: keys.clone(),
        keys,
        tempo,
        title: &title,
        settings: &Settings::default(),
    };
    let remarks = notation.write(playing, output).map_err(|error| inputs::blame(file, error))?;
    warnings
        .iter()
        .chain(&remarks.warnings)
        .for_each(|warning| eprintln!("warning: {name}: {warning}"));
    // The notes are saved, so a closed pipe is no failure.
    let (output, details) = (printable(output.display()), remarks.details);
    let _ = writeln!(std::io::stdout(), "{name}: {notes} -> {output}{details}");
    Ok(())
}
