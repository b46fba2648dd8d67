//! Opens a recording or a MIDI file in the background, and puts its notes into their tab.

use std::ops::{ControlFlow, Range};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::JoinHandle;

use overhear_engine::files::Replay;
use overhear_engine::files::{self, AudioReader, PedalPress, Transcription};
use overhear_engine::{Error, Pedal, Settings, Setup, Timing};
use overhear_support::printable;

use crate::editor::messages::Messages;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::sound::SoundWriter;
use crate::take::{Clip, Measures, Note, Origin, OwnTempo, Press, Recording};

/// The imported clip, and any warnings about the file.
type Outcome = Result<(Clip, Vec<String>), Error>;

#[derive(Default)]
struct Progress {
    thousandths: AtomicU32,
    cancelled: AtomicBool,
}

/// An import on a background thread. Dropping it cancels the import.
pub struct Import {
    pub name: String,
    progress: Arc<Progress>,
    thread: Option<JoinHandle<Outcome>>,
}

/// Returns the settings for a recording, on which Timing and Pedal have no effect.
pub fn settings(parameters: &Parameters) -> Settings {
    let mut settings = parameters.settings();
    // Both pedal modes report key releases and the pedal, and `Notes` works with every model.
    (settings.timing, settings.pedal) = (Timing::Aligned, Pedal::Notes);
    settings
}

impl Import {
    pub fn start(path: PathBuf, parameters: &Parameters) -> Self {
        let (settings, chosen) = (settings(parameters), parameters.chosen_files.files());
        let (name, progress) = (name(&path), Arc::<Progress>::default());
        let shared = progress.clone();
        let open = move || match files::is_midi(&path) {
            true => open_midi(&path),
            false => open_audio(&path, settings, &chosen.setup(), &shared),
        };
        Self { name, progress, thread: Some(std::thread::spawn(open)) }
    }

    pub fn share_done(&self) -> f32 {
        self.progress.thousandths.load(Relaxed) as f32 / 1000.0
    }

    pub fn is_finished(&self) -> bool {
        self.thread.as_ref().is_some_and(JoinHandle::is_finished)
    }

    /// Reports the outcome to the user, and returns the clip if the file could be read. A reopened
    /// file keeps the rhythm of `old`.
    pub fn finish(mut self, old: &Clip, messages: &mut Messages) -> Option<Clip> {
        let name = &self.name;
        let outcome = match self.thread.take().and_then(|thread| thread.join().ok()) {
            Some(outcome) => outcome.map_err(printable),
            None => Err(format!("{name}: the file could not be decoded")),
        };
        let (mut clip, warnings) = outcome.map_err(|problem| messages.error(problem)).ok()?;
        match warnings.as_slice() {
            [] => messages.success(format!("{name}: {}", widgets::notes(clip.notes.len()))),
            warnings => messages.error(format!("{name}: {}", warnings.join("; "))),
        }
        let path = |clip: &Clip| clip.origin().map(|origin| origin.path.clone());
        if path(&clip).is_some() && path(&clip) == path(old) {
            clip.rhythm = old.rhythm;
        }
        Some(clip)
    }
}

impl Drop for Import {
    fn drop(&mut self) {
        self.progress.cancelled.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn name(path: &Path) -> String {
    printable(path.file_name().unwrap_or_default().display())
}

fn open_midi(path: &Path) -> Outcome {
    let (performance, tempo, warnings) = files::read_midi_with_warnings(path)?;
    let recording = Recording { name: name(path), ..Recording::default() };
    let mut clip = clip(performance.notes, performance.pedal.unwrap_or_default(), recording);
    clip.rhythm.tempo = Some(OwnTempo { tempo, downbeat_seconds: 0.0 });
    Ok((clip, warnings))
}

fn open_audio(path: &Path, settings: Settings, setup: &Setup, progress: &Progress) -> Outcome {
    let audio = AudioReader::open(path)?;
    let (channels, stated_samples) = (audio.channels(), audio.stated_frames());
    let mut for_file = settings;
    for_file.input_channel = settings.input_channel.filter(|channel| *channel < channels);
    let (mut writer, mut samples) = (SoundWriter::new(audio.sample_rate(), channels), 0);
    let (mut transcription, replay) = Replay::record(audio, for_file, setup, |block| {
        if let Ok(Err(cause)) = writer.as_mut().map(|writer| writer.write(block)) {
            writer = Err(cause);
        }
        samples += (block.len() / channels) as u64;
        let thousandths = stated_samples.map_or(0, |all| 1000 * samples / all.max(1));
        progress.thousandths.store(thousandths as u32, Relaxed);
        if progress.cancelled.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    let (sound, mut warnings) =
        (writer.and_then(SoundWriter::finish), std::mem::take(&mut transcription.warnings));
    warnings
        .extend(sound.as_ref().err().map(|cause| format!("its sound cannot be played: {cause}")));
    let origin = Origin {
        path: path.to_owned(),
        settings,
        replay: replay.map(Arc::new),
        measures: Measures::default(),
    };
    let recording =
        Recording { name: name(path), sound: sound.ok().map(Arc::new), origin: Some(origin) };
    Ok((transcribed(&transcription, settings, recording), warnings))
}

pub fn transcribed(
    transcription: &Transcription,
    settings: Settings,
    mut recording: Recording,
) -> Clip {
    let Transcription { mistuning, suggested_velocity_gain_db, .. } = *transcription;
    if let Some(origin) = &mut recording.origin {
        (origin.settings, origin.measures) =
            (settings, Measures { mistuning, suggested_velocity_gain_db });
    }
    let held =
        |(note, release): (&files::Note, &f64)| files::Note { end_seconds: *release, ..*note };
    let press = |down: &Range<f64>| PedalPress::new(down.start, down.end, settings.channel);
    let notes =
        transcription.notes.iter().zip(&transcription.key_release_seconds).map(held).collect();
    clip(notes, transcription.pedal_seconds.iter().map(press).collect(), recording)
}

fn clip(notes: Vec<files::Note>, pedal: Vec<PedalPress>, recording: Recording) -> Clip {
    let mut clip = Clip::default();
    clip.notes = notes.into_iter().map(Note::unnumbered).collect();
    clip.pedal = pedal.into_iter().map(Press::unnumbered).collect();
    clip.recording = Some(recording);
    clip
}
