//! The tab of the take or of an opened recording: a piano roll, with playback and files in and out.

mod export;
mod import;
mod transport;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Context, Key, Modifiers, Ui};

use super::app::Tab;
use super::browser::{Answer, Browser, Purpose};
use super::footer::Messages;
use super::roll::Roll;
use super::widgets;
use crate::params::Parameters;
use crate::shared::Shared;
use crate::take::sound::Sound;
use crate::take::{Document, Library};
use import::Import;
use transport::Transport;

pub struct ClipEditor {
    parameters: Arc<Parameters>,
    /// The take's, and the recording's.
    pub(super) rolls: [Roll; 2],
    last_tab: Tab,
    generation: u64,
    pub transport: Transport,
    sound: Option<Arc<Sound>>,
    pub import: Option<Import>,
    browser: Option<Browser>,
    /// Where the file browser was last.
    folder: Option<PathBuf>,
    pub messages: Messages,
}

fn document(library: &mut Library, tab: Tab) -> &mut Document {
    if tab == Tab::Recording { &mut library.recording } else { &mut library.take }
}

impl ClipEditor {
    pub fn new(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Self {
        Self {
            parameters,
            rolls: Default::default(),
            last_tab: Tab::Live,
            generation: 0,
            transport: Transport::new(shared),
            sound: None,
            import: None,
            browser: None,
            folder: None,
            messages: Messages::default(),
        }
    }

    pub fn is_busy(&self) -> bool {
        self.import.is_some() || self.transport.is_playing()
    }

    pub fn has_dialog(&self) -> bool {
        self.browser.is_some()
    }

    pub fn choose_recording(&mut self) {
        self.browser = Some(Browser::new(Purpose::Open, self.folder.clone(), String::new()));
    }

    /// Catches up with a loaded project, a finished transcription and a change of tab.
    pub fn update(&mut self, tab: &mut Tab) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        if std::mem::replace(&mut self.generation, library.generation) != library.generation {
            (self.rolls, self.sound) = Default::default();
            self.transport.stop();
            if library.unreadable.is_some() {
                self.messages.error("This project holds a take that is damaged or from a newer Overhear. It stays saved as it is.");
            }
        }
        self.finish_import(&mut library, tab);
        if *tab == Tab::Recording && library.recording_name.is_none() {
            *tab = Tab::Take;
        }
        if std::mem::replace(&mut self.last_tab, *tab) != *tab {
            self.transport.pause();
        }
    }

    /// While another dialog covers the tab, the keys belong to that.
    pub fn show(&mut self, ui: &mut Ui, tab: Tab, is_covered: bool) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        let name = library.recording_name.clone().filter(|_| tab == Tab::Recording);
        let (document, index) = (document(&mut library, tab), usize::from(tab == Tab::Recording));
        let sound = self.sound.clone().filter(|_| tab == Tab::Recording);
        let playing_at = self.transport.position_seconds();
        let has_keys = !is_covered && !self.has_dialog() && !ui.ctx().text_edit_focused();
        let mut toggles =
            has_keys && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Space));

        ui.spacing_mut().item_spacing.y = 0.0;
        widgets::toolbar(ui, |ui| {
            toggles |= widgets::play_button(ui, playing_at.is_some()).clicked();
            self.rolls[index].show_transport(ui, document);
            ui.add_space(10.0);
            self.transport.show_outputs(ui, sound.is_some());
            widgets::right_aligned(ui, |ui| self.show_saving(ui, document, index, name));
        });
        let roll = &mut self.rolls[index];
        let sought = roll.show(ui, document, playing_at, has_keys);
        if let Err(problem) = self.transport.update(document, sound, roll, toggles, sought) {
            self.messages.error(problem);
        }
    }

    pub fn show_dialog(&mut self, context: &Context, tab: Tab) {
        let Some(mut browser) = self.browser.take() else { return };
        match browser.show(context) {
            Answer::Pending => self.browser = Some(browser),
            Answer::Cancelled => self.folder = Some(browser.folder),
            Answer::Chosen(path) => {
                self.folder = path.parent().filter(|folder| folder.is_dir()).map(Path::to_owned);
                match browser.purpose {
                    Purpose::Open => self.import = Some(Import::start(path, &self.parameters)),
                    purpose => self.save(&path, tab, purpose == Purpose::SaveAll),
                }
            }
        }
    }
}
