//! Updates an opened recording's notes when the controls change.
//!
//! Most controls act after the acoustic model, so its stored output is decoded again at once. The
//! user must confirm first if that would replace edits, or if the whole file has to be read again.

use std::sync::Arc;
use std::thread::JoinHandle;

use egui::{RichText, Ui};
use overhear_engine::Settings;

use super::import::{self, Import};
use crate::editor::theme;
use crate::params::Parameters;
use crate::take::{Clip, Document};

/// A decoding on a background thread. Dropping it joins the thread.
struct Decoding {
    serial: u64,
    /// Whether the user requested this decoding, which makes it an undo step.
    is_requested: bool,
    thread: Option<JoinHandle<Option<Clip>>>,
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
        let decode =
            move || Some(import::transcribed(&replay.decode(settings).ok()?, settings, recording));
        Some(Self {
            serial: document.serial(),
            is_requested,
            thread: Some(std::thread::spawn(decode)),
        })
    }
}

impl Drop for Decoding {
    fn drop(&mut self) {
        let _ = self.thread.take().map(JoinHandle::join);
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
        let is_done =
            |decoding: &mut Decoding| decoding.thread.as_ref().is_some_and(JoinHandle::is_finished);
        if let Some(mut decoding) =
            self.decoding.take_if(is_done).filter(|done| done.serial == document.serial())
        {
            match decoding.thread.take().and_then(|thread| thread.join().ok().flatten()) {
                Some(mut clip) if decoding.is_requested => {
                    clip.rhythm = document.clip().rhythm;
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
    pub fn offer(&mut self, ui: &mut Ui, import: &mut Option<Import>) -> Option<RichText> {
        let library = self.parameters.library.0.clone();
        let document = &library.lock().recording;
        let settings = self.changed_settings(document, import.is_some())?;
        let path = &document.clip().origin()?.path;
        if ui.small_button("Transcribe again").clicked() {
            self.decoding = Decoding::start(document, settings, true);
            *import =
                self.decoding.is_none().then(|| Import::start(path.clone(), &self.parameters));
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
