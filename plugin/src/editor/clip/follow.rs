//! Updates an opened recording's notes when the controls change.
//!
//! Most controls act after the acoustic model, so its stored output is decoded again at once. The
//! user must confirm first if that would replace edits, or if the whole file has to be read again.

use std::sync::Arc;

use egui::{RichText, Ui};
use overhear_engine::Settings;

use super::import;
use super::job::Job;
use crate::editor::task::Task;
use crate::editor::theme;
use crate::params::Parameters;
use crate::take::{Clip, Document};

/// A decoding on a background thread.
struct Decoding {
    serial: u64,
    /// Whether the user requested this decoding, which makes it an undo step.
    is_requested: bool,
    task: Task<Option<Clip>>,
}

impl Decoding {
    /// Starts decoding. Returns `None` if these settings require reading the file again.
    fn start(document: &Document, settings: Settings, is_requested: bool) -> Option<Self> {
        let recording = document.clip().recording.clone()?;
        let origin = recording
            .origin
            .as_ref()
            .filter(|origin| origin.settings.input_channel == settings.input_channel)?;
        let replay = origin.replay.clone().filter(|replay| replay.can_decode(&settings))?;
        let sound = document.clip().sound.clone();
        let task = Task::spawn(move |_| {
            Some(import::of_recording(&replay.decode(settings).ok()?, settings, recording, sound))
        });
        Some(Self { serial: document.serial(), is_requested, task })
    }
}

pub struct Follower {
    parameters: Arc<Parameters>,
    decoding: Option<Decoding>,
}

impl Follower {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self { parameters, decoding: None }
    }

    pub fn is_decoding(&self) -> bool {
        self.decoding.is_some()
    }

    /// Returns the current settings if they differ from the recording's and no job is running.
    fn changed_settings(&self, document: &Document, is_importing: bool) -> Option<Settings> {
        let (settings, origin) = (import::settings(&self.parameters), document.clip().origin()?);
        let is_idle = self.decoding.is_none() && !is_importing;
        (is_idle && settings != origin.settings).then_some(settings)
    }

    /// Call on every repaint while the recording is in view or being decoded.
    pub fn update(&mut self, document: &mut Document, is_importing: bool) {
        let is_done = |decoding: &mut Decoding| decoding.task.is_finished();
        if let Some(decoding) =
            self.decoding.take_if(is_done).filter(|done| done.serial == document.serial())
        {
            match decoding.task.join().flatten() {
                Some(mut clip) if decoding.is_requested => {
                    clip.keep_layout_of(document.clip());
                    document.replace(clip);
                }
                Some(clip) => document.refresh(clip),
                None => document.forget_replay(),
            }
        }
        if let Some(settings) =
            self.changed_settings(document, is_importing).filter(|_| !document.is_edited())
        {
            self.decoding = Decoding::start(document, settings, false);
        }
    }

    /// If the recording is waiting for the user, shows the button and returns the question.
    pub fn offer(&mut self, ui: &mut Ui, job: &mut Option<Job>) -> Option<RichText> {
        let library = self.parameters.library.0.clone();
        let document = &library.lock().recording;
        let settings = self.changed_settings(document, job.is_some())?;
        let path = &document.clip().file()?.path;
        if ui.small_button("Transcribe again").clicked() {
            self.decoding = Decoding::start(document, settings, true);
            *job = self.decoding.is_none().then(|| import::open(path.clone(), &self.parameters));
        }
        let text = match document.is_edited() {
            true => {
                "The controls have changed. Transcribing again replaces your edits, and Undo brings them back."
            }
            false => "This change applies once the recording is transcribed again.",
        };
        Some(RichText::new(text).color(theme::ACCENT))
    }
}
