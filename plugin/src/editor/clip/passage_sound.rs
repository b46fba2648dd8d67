//! The jobs that use a passage's sound: transcribing it again, and saving it as a WAV file.

use std::io::{self, BufWriter, Seek};
use std::ops::Range;
use std::path::PathBuf;

use overhear_engine::files::{self, AudioReader};
use overhear_support::{printable, write_whole};

use super::import;
use super::job::{Finish, Job, Progress};
use crate::editor::tab::Tab;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::sound::{MARGIN_SECONDS, Sound, to_16_bits};
use crate::take::{Document, Passage};

const NO_SOUND: &str = "The sound of this passage is no longer kept.";

/// Replaces the passage's notes with a transcription under the current settings, model and profile.
/// Notes whose sound was not kept stay as they are.
pub fn transcribe_again(
    passage: &Passage,
    document: &Document,
    tab: Tab,
    parameters: &Parameters,
) -> Job {
    let (mut settings, chosen) = (import::settings(parameters), parameters.chosen_files.files());
    settings.input_channel = None;
    let (sound, revision) = (document.clip().sound.clone(), document.edit_revision());
    let bounds = passage.bounds.start.max(0.0)..passage.bounds.end;
    let seconds = bounds.start..passage.end_seconds + MARGIN_SECONDS;
    Job::start("Transcribing the passage".into(), move |progress| -> Result<Finish, String> {
        let rate = sound.sample_rate_in(&bounds).ok_or(NO_SOUND)?;
        let (all, mut done) = ((seconds.end - seconds.start) * f64::from(rate), 0);
        let audio = AudioReader::from_samples(
            "the passage",
            rate,
            sound.clone().into_samples(seconds, rate),
        );
        let found =
            files::transcribe_with(audio.map_err(printable)?, settings, &chosen.setup(), |block| {
                done += block.len();
                progress.report(done as f64 / all)
            });
        let mut new = import::transcribed(&found.map_err(printable)?, bounds.start);
        new.notes.retain(|note| bounds.contains(&note.onset_seconds));
        new.pedal.retain(|press| bounds.contains(&press.down_seconds));
        Ok(Box::new(move |library, messages| {
            let document = tab.document(library);
            if document.edit_revision() != revision {
                messages
                    .error("The notes were edited meanwhile, so they have been left as they are.");
                return None;
            }
            let (mut remove, mut before) = (document.clip().ids_in(&bounds), 0);
            for note in document.notes().iter().filter(|note| bounds.contains(&note.onset_seconds))
            {
                match sound.has_any_in(&(note.onset_seconds..note.onset_seconds + 0.001)) {
                    true => before += 1,
                    false => drop(remove.remove(&note.id)),
                }
            }
            messages.success(format!(
                "Found {} in place of {before}.",
                widgets::notes(new.notes.len())
            ));
            document.transcribe_again(bounds, &remove, new);
            None
        }))
    })
}

/// Saves this range of the sound as a mono WAV file of 16 bits.
pub fn save(path: PathBuf, sound: Sound, seconds: Range<f64>) -> Job {
    let name = printable(path.display());
    Job::start(format!("Saving {name}"), move |progress| -> Result<Finish, String> {
        let sample_rate = sound.sample_rate_in(&seconds).ok_or(NO_SOUND)?;
        let length = (seconds.end - seconds.start) * f64::from(sample_rate);
        let encoded =
            encode(sound.into_samples(seconds, sample_rate), sample_rate, length, &progress);
        let mut encoded =
            encoded.map_err(|cause| format!("{name}: could not be written ({cause})"))?;
        write_whole(&path, |out| io::copy(&mut encoded, out).map(drop))
            .map_err(|cause| format!("{name}: {cause}"))?;
        Ok(Box::new(move |_, messages| {
            messages.success(format!("Saved the sound to {name}"));
            None
        }))
    })
}

/// Encodes into a temporary file, since a WAV file's header is written last.
fn encode(
    samples: impl Iterator<Item = f32>,
    sample_rate: u32,
    length: f64,
    progress: &Progress,
) -> hound::Result<std::fs::File> {
    let sample_format = hound::SampleFormat::Int;
    let format = hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 16, sample_format };
    // A WAV file's header counts its bytes in 32 bits.
    if 2.0 * length > f64::from(u32::MAX - 100) {
        return Err(io::Error::from(io::ErrorKind::FileTooLarge).into());
    }
    let mut file = tempfile::tempfile()?;
    let mut writer = hound::WavWriter::new(BufWriter::new(&file), format)?;
    for (index, sample) in samples.enumerate() {
        if index % (1 << 16) == 0 && progress.report(index as f64 / length).is_break() {
            return Err(io::Error::from(io::ErrorKind::Interrupted).into());
        }
        writer.write_sample(to_16_bits(sample))?;
    }
    writer.finalize()?;
    file.rewind()?;
    Ok(file)
}
