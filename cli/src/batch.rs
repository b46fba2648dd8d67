//! Transcribes the inputs, one per core, and reports on each.

use std::error::Error;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use overhear_engine::files::{self, AudioReader, Performance, Tempo, Transcription};
use overhear_engine::{Model, Pedal, Profile, Setup};
use overhear_support::{counted, printable};

use crate::arguments::{TranscribeRequest, VelocityGain};
use crate::inputs::{self, Inputs};
use crate::notation::Playing;
use crate::part::Passage;
use crate::{advice, outputs};

/// Returns how many inputs failed. An error means that the request itself is wrong.
pub fn run(request: &TranscribeRequest) -> Result<usize, Box<dyn Error>> {
    request.settings().check()?;
    request.notation.check()?;
    request.part.check()?;
    let Inputs { recordings: inputs, failures: empty_folders, skipped } =
        inputs::expand(&request.files);
    let (output, folder) = (request.output.as_deref(), request.output_folder());
    let outputs = outputs::plan(&inputs, output, folder, request.part.passages)?;
    for given in [&request.model, &request.profile].into_iter().flatten() {
        outputs.iter().try_for_each(|output| outputs::refuse_same(output, given))?;
    }
    let mut setup = Setup::default();
    setup.model = request.model.as_deref().map(Model::open).transpose()?;
    setup.profile = request.profile.as_deref().map(Profile::open).transpose()?;
    setup.check(&request.settings())?;
    skipped.iter().for_each(|note| eprintln!("note: {}", printable(note)));
    empty_folders.iter().for_each(|error| eprintln!("error: {}", printable(error)));
    let (next, failures) = (AtomicUsize::new(0), AtomicUsize::new(empty_folders.len()));
    let bars = MultiProgress::new();
    let work = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some((input, output)) = inputs.get(index).zip(outputs.get(index)) else {
                break;
            };
            // A decoder that panics on one strange file must not take the others with it.
            let attempt =
                std::panic::AssertUnwindSafe(|| transcribe(request, &setup, input, output, &bars));
            let outcome = std::panic::catch_unwind(attempt).unwrap_or_else(|_| {
                Err(format!("{}: the file could not be decoded", input.display()).into())
            });
            if let Err(error) = outcome {
                failures.fetch_add(1, Ordering::Relaxed);
                bars.suspend(|| eprintln!("error: {}", printable(error)));
            }
        }
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..cores.min(outputs.len())).for_each(|_| drop(scope.spawn(work))));
    Ok(failures.into_inner())
}

fn transcribe(
    request: &TranscribeRequest,
    setup: &Setup,
    input: &Path,
    output: &Path,
    bars: &MultiProgress,
) -> Result<(), Box<dyn Error>> {
    let (started, name) = (Instant::now(), printable(input.display()));
    let mut audio = AudioReader::open(input)?;
    request.part.trim(&mut audio)?;
    let folder = request.output_folder();
    let is_named = request.output.is_some() && folder.is_none();
    let kept = (!is_named && !request.part.passages)
        .then(|| outputs::kept_file_message(input, folder))
        .flatten();
    let folder = match folder {
        Some(folder) => std::fs::create_dir_all(folder).map_err(|cause| (folder, cause)),
        None => output
            .parent()
            .filter(|parent| *parent != "")
            .map_or(Ok(()), |parent| parent.metadata().map(drop).map_err(|cause| (output, cause))),
    };
    folder.map_err(|(path, cause)| format!("{}: could not be written: {cause}", path.display()))?;

    let (bar, template) = match audio.stated_frames() {
        Some(frames) => (ProgressBar::new(frames), "{bar:30} {percent:>3}% {eta:>3} {wide_msg}"),
        None => (ProgressBar::no_length(), "{spinner} {wide_msg}"),
    };
    let bar = bar.with_style(ProgressStyle::with_template(template)?).with_message(name.clone());
    let (bar, channels) = (bars.add(bar), audio.channels());
    let result = files::transcribe_with(audio, request.settings(), setup, |block| {
        bar.inc((block.len() / channels) as u64);
        ControlFlow::Continue(())
    });
    bar.finish_and_clear();
    let mut found = result.map_err(|error| inputs::blame(input, error))?;
    let auto_gain_db =
        found.suggested_velocity_gain_db.filter(|_| request.velocity_gain == VelocityGain::Auto);
    if let Some(gain_db) = auto_gain_db {
        found.set_velocity_gain(gain_db);
    }
    let mut warnings = advice::warnings(&found, request.velocity_gain);
    let written = match request.part.passages {
        true => write_passages(request, &found, [input, output], &mut warnings)?,
        false => {
            printable(output.display()) + &write(request, &found, [input, output], &mut warnings)?
        }
    };

    warnings.extend(request.part.warning(&found).into_iter().chain(found.warnings));
    let gain =
        auto_gain_db.map_or(String::new(), |gain_db| format!(", with --velocity-gain {gain_db}"));
    let (notes, seconds, elapsed) =
        (counted(found.notes.len(), "note"), found.seconds, started.elapsed().as_secs_f64());
    let (summary, details) = written.split_at(written.find('\n').unwrap_or(written.len()));
    bars.suspend(|| {
        kept.iter().for_each(|note| eprintln!("note: {}", printable(note)));
        warnings.iter().for_each(|warning| eprintln!("warning: {name}: {warning}"));
        // The notes are saved, so a closed pipe is no failure.
        let _ = writeln!(
            std::io::stdout(),
            "{name}: {notes} in {seconds:.1} s of audio{gain} -> {summary} ({elapsed:.1} s){details}"
        );
    });
    Ok(())
}

/// Writes one file, and returns a line break and a line for each passage that has bars.
fn write(
    request: &TranscribeRequest,
    found: &Transcription,
    [input, output]: [&Path; 2],
    warnings: &mut Vec<String>,
) -> Result<String, String> {
    let settings = &request.settings();
    let keys = found.keys_and_pedal(settings.channel);
    let written = match settings.pedal == Pedal::Controller {
        true => keys.clone(),
        false => Performance::new(found.notes.clone()),
    };
    let title = &inputs::stem(input).to_string_lossy();
    let playing = Playing { keys, written, tempo: Tempo::default(), title, settings };
    let remarks =
        request.notation.write(playing, output).map_err(|error| inputs::blame(input, error))?;
    warnings.extend(remarks.warnings);
    Ok(remarks.details)
}

/// Writes a file for each passage. Returns their count, followed by a line about each.
fn write_passages(
    request: &TranscribeRequest,
    found: &Transcription,
    [input, pattern]: [&Path; 2],
    warnings: &mut Vec<String>,
) -> Result<String, String> {
    let passages = request.part.split(found);
    let (mut report, mut strays) = (counted(passages.len(), "passage"), found.notes.len());
    for (number, Passage { found, position }) in (1..).zip(&passages) {
        let output = outputs::of_passage(pattern, number, passages.len());
        let mut own_warnings = Vec::new();
        let bars =
            write(request, found, [input, &output], &mut own_warnings)?.replace('\n', "\n  ");
        warnings.extend(own_warnings.iter().map(|warning| format!("passage {number}, {warning}")));
        strays -= found.notes.len();
        let notes = counted(found.notes.len(), "note");
        report += &format!("\n  {position}: {notes} -> {}{bars}", printable(output.display()));
    }
    if strays > 0 {
        report += &format!("\n  left out: {} in the pauses", counted(strays, "stray note"));
    }
    Ok(report)
}
