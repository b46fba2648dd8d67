//! Opens a recording: transcribes it in the background, and puts its notes into their tab.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::JoinHandle;

use overhear_engine::files::{self, AudioReader, Transcription};
use overhear_engine::internals::printable;
use overhear_engine::{Settings, Setup, Timing};

use super::ClipEditor;
use crate::editor::app::Tab;
use crate::editor::roll::Roll;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::sound::{Sound, SoundWriter};
use crate::take::{Library, Note};

type Outcome = Result<(Transcription, Option<Sound>), String>;

#[derive(Default)]
struct Progress {
    thousandths: AtomicU32,
    cancelled: AtomicBool,
}

/// Dropping it cancels the work.
pub struct Import {
    pub name: String,
    progress: Arc<Progress>,
    thread: Option<JoinHandle<Outcome>>,
}

impl Import {
    pub fn start(path: PathBuf, parameters: &Parameters) -> Self {
        let (settings, setup) = (parameters.settings(), parameters.chosen_files.files().setup());
        let name = printable(path.file_name().unwrap_or_default().display());
        let progress = Arc::<Progress>::default();
        let shared = progress.clone();
        Self {
            name,
            progress,
            thread: Some(std::thread::spawn(move || open(&path, settings, &setup, &shared))),
        }
    }

    pub fn share_done(&self) -> f32 {
        self.progress.thousandths.load(Relaxed) as f32 / 1000.0
    }

    fn outcome(&mut self) -> Option<Outcome> {
        let finished = self.thread.take_if(|thread| thread.is_finished())?;
        Some(
            finished
                .join()
                .unwrap_or_else(|_| Err(format!("{}: the file could not be decoded", self.name))),
        )
    }
}

impl Drop for Import {
    fn drop(&mut self) {
        self.progress.cancelled.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn open(path: &Path, mut settings: Settings, setup: &Setup, progress: &Progress) -> Outcome {
    let audio = AudioReader::open(path).map_err(|error| error.to_string())?;
    let (channels, stated_samples) = (audio.channels(), audio.stated_frames());
    settings.timing = Timing::Aligned;
    settings.input_channel = settings.input_channel.filter(|channel| *channel < channels);
    let (mut writer, mut samples) = (SoundWriter::new(audio.sample_rate(), channels), 0);
    let mut transcription = files::transcribe_with(audio, settings, setup, |block| {
        if let Ok(Err(cause)) = writer.as_mut().map(|writer| writer.write(block)) {
            writer = Err(cause);
        }
        samples += (block.len() / channels) as u64;
        progress
            .thousandths
            .store(stated_samples.map_or(0, |all| (1000 * samples / all.max(1)) as u32), Relaxed);
        if progress.cancelled.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })
    .map_err(|error| error.to_string())?;
    let sound = writer.and_then(SoundWriter::finish);
    transcription
        .warnings
        .extend(sound.as_ref().err().map(|cause| format!("its sound cannot be played: {cause}")));
    Ok((transcription, sound.ok()))
}

impl ClipEditor {
    /// Once a transcription has finished, replaces the opened recording with it and shows that tab.
    pub(super) fn finish_import(&mut self, library: &mut Library, tab: &mut Tab) {
        let Some(import) = &mut self.import else { return };
        let Some(outcome) = import.outcome() else { return };
        let name = std::mem::take(&mut import.name);
        self.import = None;
        let (transcription, sound) = match outcome {
            Ok(opened) => opened,
            Err(problem) => return self.messages.error(problem),
        };
        let recording = &mut library.recording;
        let with_id = |&files::Note { onset_seconds, end_seconds, note, velocity, channel }| Note {
            id: recording.new_id(),
            onset_seconds,
            end_seconds,
            note,
            velocity,
            channel,
        };
        let notes = transcription.notes.iter().map(with_id).collect();
        recording.edit(|_| true, notes);
        match transcription.warnings.as_slice() {
            [] => self
                .messages
                .success(format!("{name}: {}", widgets::notes(transcription.notes.len()))),
            warnings => self.messages.error(format!("{name}: {}", warnings.join("; "))),
        }
        self.transport.stop();
        (self.sound, self.rolls[1]) = (sound.map(Arc::new), Roll::default());
        (library.recording_name, *tab) = (Some(name), Tab::Recording);
    }
}
