//! Opens a recording or a MIDI file, and finds a reopened project's recording again.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use overhear_engine::files::{self, AudioReader, Replay, Transcription};
use overhear_engine::{Downmix, Error, Pedal, Settings, Setup, Timing};
use overhear_support::{clock, printable};

use super::job::{Finish, Job, Progress};
use crate::editor::tab::Tab;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::sound::{Segment, Sound, Store, to_16_bits};
use crate::take::{AudioFile, Clip, Document, Measures, Origin, OwnTempo, Played, Recording};
use crate::zones::VelocityCurve;

/// A file whose length differs by more than this is another recording. An encoder may pad one by less.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.25;

/// Returns the settings for a recording. Timing and Pedal have no effect on one, and the velocity gain
/// is applied to its notes afterwards.
pub fn settings(parameters: &Parameters) -> Settings {
    let mut settings = parameters.settings();
    // Both pedal modes report key releases and the pedal, and `Notes` works with every model.
    (settings.timing, settings.pedal, settings.velocity_gain_db) =
        (Timing::Aligned, Pedal::Notes, 0.0);
    settings
}

/// Opens the file in the recording's tab. A file that was already open keeps its bars and markers.
pub fn open(path: PathBuf, parameters: &Parameters) -> Job {
    let (settings, chosen, name) =
        (settings(parameters), parameters.chosen_files.files(), name(&path));
    Job::start(format!("Transcribing {name}"), move |progress| {
        let opened = match files::is_midi(&path) {
            true => open_midi(&path),
            false => open_audio(&path, settings, &chosen.setup(), &progress),
        };
        let (mut clip, warnings) = opened.map_err(printable)?;
        Ok(Box::new(move |library, messages| {
            match warnings.as_slice() {
                [] => messages.success(format!("{name}: {}", widgets::notes(clip.notes.len()))),
                warnings => messages.error(format!("{name}: {}", warnings.join("; "))),
            }
            let old = library.recording.clip();
            if clip.file().zip(old.file()).is_some_and(|(new, old)| new.path == old.path) {
                clip.keep_layout_of(old);
            }
            library.recording.replace(clip);
            Some(Tab::Recording)
        }))
    })
}

/// Reads the sound of the document's recording from `path`, and leaves its notes as they are.
pub fn relink(path: PathBuf, document: &Document, parameters: &Parameters) -> Job {
    let (settings, serial, name) = (settings(parameters), document.serial(), name(&path));
    let known_seconds = document.clip().file().map(|file| file.seconds);
    let last_onset = document.notes().last().map_or(0.0, |last| last.onset_seconds);
    Job::start(format!("Reading {name}"), move |progress| -> Result<Finish, String> {
        let mut audio = AudioReader::open(&path).map_err(printable)?;
        let mut copy = SoundCopy::of(&audio);
        while let Some(block) = audio.read().map_err(printable)?
            && progress.report(copy.write(block)).is_continue()
        {}
        let sound = copy
            .finish()
            .map_err(|cause| format!("{name}: its sound cannot be played: {cause}"))?;
        let seconds = sound.end_seconds();
        let is_same = |known: f64| (known - seconds).abs() < LENGTH_TOLERANCE_SECONDS;
        if !known_seconds.map_or(seconds > last_onset, is_same) {
            let [found, known] =
                [seconds, known_seconds.unwrap_or(last_onset)].map(|at| clock(at, 1));
            return Err(format!(
                "{name} is {found} long, but these notes are from {known} of sound"
            ));
        }
        Ok(Box::new(move |library, _| {
            let origin = Origin { settings, replay: None, measures: Measures::default() };
            if library.recording.serial() == serial {
                library.recording.relink(
                    AudioFile { path: absolute(&path), seconds },
                    origin,
                    sound,
                );
            }
            None
        }))
    })
}

fn name(path: &Path) -> String {
    printable(path.file_name().unwrap_or_default().display())
}

fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// Copies a file's audio, in mono, to a temporary store.
struct SoundCopy {
    downmix: Downmix,
    sample_rate: u32,
    channels: usize,
    samples: u64,
    stated_samples: Option<u64>,
    /// The store and the sound that it holds so far, or the first failure to write it.
    written: io::Result<(Arc<Store>, Sound)>,
}

impl SoundCopy {
    fn of(audio: &AudioReader) -> Self {
        let (sample_rate, channels) = (audio.sample_rate(), audio.channels());
        let written = Store::new(u64::MAX).map(|store| (Arc::new(store), Sound::default()));
        let (downmix, stated_samples) =
            (Downmix::new(sample_rate, channels), audio.stated_frames());
        Self { downmix, sample_rate, channels, samples: 0, stated_samples, written }
    }

    fn finish(self) -> io::Result<Sound> {
        self.written.map(|(_, sound)| sound)
    }

    /// Returns the share of the file that has been read.
    fn write(&mut self, interleaved: &[f32]) -> f64 {
        let mix = |sample| to_16_bits(self.downmix.mix(sample, None));
        let mono: Vec<_> = interleaved.chunks_exact(self.channels).map(mix).collect();
        let (sample_rate, from_seconds) =
            (self.sample_rate, self.samples as f64 / f64::from(self.sample_rate));
        if let Ok((store, sound)) = &mut self.written {
            match store.append(&mono) {
                Ok(positions) => sound.push(Segment {
                    store: store.clone(),
                    positions,
                    sample_rate,
                    from_seconds,
                }),
                Err(cause) => self.written = Err(cause),
            }
        }
        self.samples += mono.len() as u64;
        self.stated_samples.map_or(0.0, |all| self.samples as f64 / all.max(1) as f64)
    }
}

fn open_midi(path: &Path) -> Result<(Clip, Vec<String>), Error> {
    let (performance, tempo, warnings) = files::read_midi_with_warnings(path)?;
    let mut clip = Clip::of(performance);
    clip.recording = Some(Recording { name: name(path), ..Recording::default() });
    clip.rhythm.tempo = Some(OwnTempo { tempo, downbeat_seconds: 0.0 });
    Ok((clip, warnings))
}

fn open_audio(
    path: &Path,
    settings: Settings,
    setup: &Setup,
    progress: &Progress,
) -> Result<(Clip, Vec<String>), Error> {
    let audio = AudioReader::open(path)?;
    let (mut for_file, mut copy) = (settings, SoundCopy::of(&audio));
    for_file.input_channel = settings.input_channel.filter(|channel| *channel < audio.channels());
    let (mut transcription, replay) =
        Replay::record(audio, for_file, setup, |block| progress.report(copy.write(block)))?;
    let mut warnings = std::mem::take(&mut transcription.warnings);
    let sound = copy
        .finish()
        .map_err(|cause| warnings.push(format!("its sound cannot be played: {cause}")));
    let origin = Origin { settings, replay: replay.map(Arc::new), measures: Measures::default() };
    let file = AudioFile { path: absolute(path), seconds: transcription.seconds };
    let recording = Recording { name: name(path), file: Some(file), origin: Some(origin) };
    Ok((of_recording(&transcription, settings, recording, sound.unwrap_or_default()), warnings))
}

pub fn of_recording(
    transcription: &Transcription,
    settings: Settings,
    mut recording: Recording,
    sound: Sound,
) -> Clip {
    let Transcription { mistuning, suggested_velocity_gain_db, .. } = *transcription;
    let velocity_range = VelocityCurve::range_of(transcription.exact_velocities.iter().copied());
    if let Some(origin) = &mut recording.origin {
        (origin.settings, origin.measures) =
            (settings, Measures { mistuning, suggested_velocity_gain_db, velocity_range });
    }
    let mut clip = transcribed(transcription, 0.0);
    (clip.recording, clip.sound) = (Some(recording), sound);
    clip
}

/// Returns the notes and the pedal as played, in a clip where the audio begins at `start_seconds`.
pub fn transcribed(found: &Transcription, start_seconds: f64) -> Clip {
    let mut keys = found.keys_and_pedal(1);
    keys.move_times(|seconds| start_seconds + seconds);
    let mut clip = Clip::of(keys);
    for (index, note) in clip.notes.iter_mut().enumerate() {
        let (velocity, is_doubtful) = (found.exact_velocities[index], found.are_doubtful[index]);
        *note = note.as_played(Played { velocity, is_doubtful });
    }
    clip
}
