//! Transcribes a recording in the background.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread::JoinHandle;

use overhear_engine::files::{self, AudioReader, Transcription};
use overhear_engine::internals::printable;
use overhear_engine::{Settings, Setup, Timing};

use crate::playback::recording::{Recording, Spool};

pub type Outcome = Result<(Transcription, Option<Recording>), String>;

#[derive(Default)]
struct Progress {
    thousandths: AtomicU32,
    cancelled: AtomicBool,
}

/// Dropping it cancels the work.
pub struct Opening {
    pub name: String,
    progress: Arc<Progress>,
    thread: Option<JoinHandle<Outcome>>,
}

impl Opening {
    pub fn start(path: PathBuf, settings: Settings, setup: Setup) -> Self {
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

    pub fn outcome(&mut self) -> Option<Outcome> {
        let finished = self.thread.take_if(|thread| thread.is_finished())?;
        Some(
            finished
                .join()
                .unwrap_or_else(|_| Err(format!("{}: the file could not be decoded", self.name))),
        )
    }
}

impl Drop for Opening {
    fn drop(&mut self) {
        self.progress.cancelled.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn open(path: &Path, mut settings: Settings, setup: &Setup, progress: &Progress) -> Outcome {
    let audio = AudioReader::open(path).map_err(|error| error.to_string())?;
    let (channels, stated_frames) = (audio.channels(), audio.stated_frames());
    settings.timing = Timing::Aligned;
    settings.input_channel = settings.input_channel.filter(|channel| *channel < channels);
    let (mut spool, mut frames) = (Spool::new(audio.sample_rate(), channels), 0);
    let mut transcription = files::transcribe_with(audio, settings, setup, |block| {
        if let Ok(Err(cause)) = spool.as_mut().map(|spool| spool.write(block)) {
            spool = Err(cause);
        }
        frames += (block.len() / channels) as u64;
        progress
            .thousandths
            .store(stated_frames.map_or(0, |all| (1000 * frames / all.max(1)) as u32), Relaxed);
        if progress.cancelled.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })
    .map_err(|error| error.to_string())?;
    let sound = spool.and_then(Spool::finish);
    transcription
        .warnings
        .extend(sound.as_ref().err().map(|cause| format!("its sound cannot be played: {cause}")));
    Ok((transcription, sound.ok()))
}
