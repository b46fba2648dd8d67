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

use super::ClipEditor;
use crate::editor::app::Tab;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::pedal::Press;
use crate::take::sound::SoundWriter;
use crate::take::{Clip, Library, Measures, Note, Origin, OwnTempo, Recording};

/// The clip, and what was wrong with the file.
type Outcome = Result<(Clip, Vec<String>), Error>;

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

/// The parameters, less those that have no say in a recording's notes.
pub fn settings(parameters: &Parameters) -> Settings {
    let mut settings = parameters.settings();
    // The key releases and the pedal come in either case, and `Notes` suits every model.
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
}

impl Drop for Import {
    fn drop(&mut self) {
        self.progress.cancelled.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl ClipEditor {
    /// Once a file has been read, replaces the opened recording with it and shows that tab.
    pub(super) fn finish_import(&mut self, library: &mut Library, tab: &mut Tab) {
        let is_done =
            |import: &mut Import| import.thread.as_ref().is_some_and(JoinHandle::is_finished);
        let Some(mut import) = self.import.take_if(is_done) else { return };
        let name = &import.name;
        let (mut clip, warnings) = match import.thread.take().and_then(|thread| thread.join().ok())
        {
            Some(Ok(opened)) => opened,
            Some(Err(problem)) => return self.messages.error(printable(problem)),
            None => return self.messages.error(format!("{name}: the file could not be decoded")),
        };
        match warnings.as_slice() {
            [] => self.messages.success(format!("{name}: {}", widgets::notes(clip.notes.len()))),
            warnings => self.messages.error(format!("{name}: {}", warnings.join("; "))),
        }
        let (old, path) = (library.recording.clip(), |clip: &Clip| {
            clip.origin().map(|origin| origin.path.clone())
        });
        if path(&clip).is_some() && path(&clip) == path(old) {
            clip.rhythm = old.rhythm;
        }
        library.recording.replace(clip);
        *tab = Tab::Recording;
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

/// The clip of a recording that was transcribed with these settings.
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
    let note = |files::Note { onset_seconds, end_seconds, note, velocity, channel }| Note {
        id: 0,
        onset_seconds,
        end_seconds,
        note,
        velocity,
        channel,
    };
    let press = |PedalPress { down_seconds, up_seconds, channel, .. }| Press {
        id: 0,
        down_seconds,
        up_seconds,
        channel,
    };
    let mut clip = Clip::default();
    (clip.notes, clip.pedal) =
        (notes.into_iter().map(note).collect(), pedal.into_iter().map(press).collect());
    clip.recording = Some(recording);
    clip
}
