//! Transcribes a whole file.

use std::ops::ControlFlow;

use super::audio::AudioReader;
use super::transcription::{Collector, Transcription};
use crate::{Error, Settings, Setup, Transcriber};

/// Audio that peaks below this level is under the level control's floor, even in a loud note.
const TOO_QUIET_DB: f32 = -70.0;

pub fn check_channel(audio: &AudioReader, settings: &Settings) -> Result<(), Error> {
    match (settings.input_channel, audio.channels()) {
        (Some(wanted), channels) if wanted >= channels => Err(Error::file(
            audio.path(),
            format!("it has no channel {}, only {channels}", wanted + 1),
        )),
        _ => Ok(()),
    }
}

/// Streams the file through a [`Transcriber`]. `progress` is called with each block of interleaved
/// samples. If it breaks, the notes so far are returned.
pub fn transcribe(
    audio: AudioReader,
    settings: Settings,
    progress: impl FnMut(&[f32]) -> ControlFlow<()>,
) -> Result<Transcription, Error> {
    transcribe_with(audio, settings, &Setup::default(), progress)
}

/// Works like [`transcribe`], with another model or a profile. In Aligned timing, a profile's
/// patterns are fitted to the sound, and its LSTM replaces the decoder.
pub fn transcribe_with(
    audio: AudioReader,
    settings: Settings,
    setup: &Setup,
    progress: impl FnMut(&[f32]) -> ControlFlow<()>,
) -> Result<Transcription, Error> {
    let mut transcriber = transcriber_for(&audio, settings, setup)?;
    run(audio, &mut transcriber, settings, progress)
}

pub fn transcriber_for(
    audio: &AudioReader,
    settings: Settings,
    setup: &Setup,
) -> Result<Transcriber, Error> {
    check_channel(audio, &settings)?;
    Transcriber::for_recording(audio.sample_rate(), audio.channels(), settings, setup.clone())
}

pub fn run(
    mut audio: AudioReader,
    transcriber: &mut Transcriber,
    settings: Settings,
    mut progress: impl FnMut(&[f32]) -> ControlFlow<()>,
) -> Result<Transcription, Error> {
    let (sample_rate, channels) = (audio.sample_rate(), audio.channels());
    let mut collector = Collector::new(sample_rate, &settings);
    let (mut samples, mut peak) = (0, 0f32);
    while let Some(block) = audio.read()? {
        transcriber.process(block, &mut collector)?;
        samples += (block.len() / channels) as u64;
        if collector.is_empty() {
            let selected = block.iter().skip(settings.input_channel.unwrap_or(0));
            let step = settings.input_channel.map_or(1, |_| channels);
            peak = selected.step_by(step).fold(peak, |peak, sample| peak.max(sample.abs()));
        }
        if progress(block).is_break() {
            break;
        }
    }
    let mistuning = transcriber.mistuning();
    transcriber.finish(&mut collector)?;

    let (seconds, mut warnings) = (samples as f64 / f64::from(sample_rate), Vec::new());
    if audio.is_damaged() {
        warnings.push(format!("the file is truncated or damaged; these notes are from the {seconds:.1} s that it holds"));
    }
    if collector.is_empty() {
        warnings.push(format!("no notes were found: {}", why_no_notes(seconds, peak, &settings)));
    }
    Ok(collector.finish(seconds, mistuning, warnings))
}

fn why_no_notes(seconds: f64, peak: f32, settings: &Settings) -> String {
    let (peak_db, usual) = (20.0 * peak.log10(), Settings::default());
    if peak == 0.0 {
        "the audio is silent".into()
    } else if peak_db < TOO_QUIET_DB {
        format!("the audio is too quiet, with peaks at {peak_db:.0} dBFS")
    } else if seconds < 0.1 {
        format!("the audio is too short, at {:.0} ms", 1000.0 * seconds)
    } else if settings.lowest_note > usual.lowest_note || settings.highest_note < usual.highest_note
    {
        "the note range may leave out what was played".into()
    } else if settings.ensemble.is_some() {
        "the audio does not sound like these instruments; if it is, raise the sensitivity".into()
    } else {
        "the audio does not sound like a piano; if it is one, raise the sensitivity".into()
    }
}
