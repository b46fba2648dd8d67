//! The tabs of the take and of an opened recording: a piano roll with playback, import and export.

mod earlier;
mod export;
mod follow;
mod import;
mod transport;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Button, Context, Key, Modifiers, Ui};
use overhear_engine::files::Tempo;
use overhear_support::printable;

use super::browser::{Answer, Browser, Purpose};
use super::drag_and_drop::DragAndDrop;
use super::messages::Messages;
use super::roll::{Clipboard, Roll};
use super::tab::Tab;
use super::widgets;
use crate::params::Parameters;
use crate::shared::playback::Playback;
use crate::take::{Clip, Document, Library, journal};
use earlier::EarlierTakes;
use export::Exporter;
use follow::Follower;
use import::Import;
use transport::Transport;

pub struct ClipEditor {
    parameters: Arc<Parameters>,
    /// The take's roll, then the recording's.
    pub(super) rolls: [Roll; 2],
    clipboard: Clipboard,
    last_tab: Tab,
    /// The serial numbers of the rolls' clips. A roll is reset when its clip is replaced.
    serials: [u64; 2],
    loads: u64,
    pub transport: Transport,
    pub import: Option<Import>,
    pub follower: Follower,
    browser: Option<Browser>,
    exporter: Exporter,
    earlier: Option<EarlierTakes>,
    folder: Option<PathBuf>,
    pub messages: Messages,
    /// This is `None` on unsupported systems, and while the window is closed.
    pub drag_and_drop: Option<DragAndDrop>,
}

fn document(library: &mut Library, tab: Tab) -> &mut Document {
    if tab == Tab::Recording { &mut library.recording } else { &mut library.take }
}

impl ClipEditor {
    pub fn new(parameters: Arc<Parameters>, playback: Arc<Playback>) -> Self {
        Self {
            rolls: Default::default(),
            clipboard: Clipboard::default(),
            last_tab: Tab::Listen,
            serials: [0; 2],
            loads: 0,
            transport: Transport::new(playback),
            import: None,
            follower: Follower::new(parameters.clone()),
            browser: None,
            exporter: Exporter::new(parameters.clone()),
            earlier: None,
            folder: None,
            messages: Messages::default(),
            drag_and_drop: None,
            parameters,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.import.is_some() || self.follower.is_decoding() || self.transport.is_playing()
    }

    pub fn has_dialog(&self) -> bool {
        self.browser.is_some() || self.earlier.is_some()
    }

    pub fn choose_recording(&mut self) {
        self.browser = Some(Browser::new(Purpose::Open, self.folder.clone(), String::new()));
    }

    pub fn open(&mut self, path: PathBuf) {
        self.import = Some(Import::start(path, &self.parameters));
    }

    /// Handles a loaded project, a dropped file, a finished transcription and a change of tab.
    pub fn update(&mut self, tab: &mut Tab) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        if std::mem::replace(&mut self.loads, library.loads) != library.loads
            && library.unreadable.is_some()
        {
            self.messages.error("This project holds a take that is damaged or from a newer Overhear. It stays saved as it is.");
        }
        if let Some(warning) = library.journal.warning.take() {
            self.messages.warning(warning);
        }
        if let Some(path) = self.drag_and_drop.as_ref().and_then(DragAndDrop::dropped_file) {
            self.open(path);
        }
        if let Some(import) = self.import.take_if(|import| import.is_finished())
            && let Some(clip) = import.finish(library.recording.clip(), &mut self.messages)
        {
            library.recording.replace(clip);
            *tab = Tab::Recording;
        }
        if *tab == Tab::Recording || self.follower.is_decoding() {
            self.follower.update(&mut library.recording, self.import.is_some());
        }
        for (index, document) in [&library.take, &library.recording].into_iter().enumerate() {
            if std::mem::replace(&mut self.serials[index], document.serial()) != document.serial() {
                self.rolls[index] = Roll::default();
                self.transport.stop();
            }
        }
        if *tab == Tab::Recording && library.recording.clip().recording.is_none() {
            *tab = Tab::Take;
        }
        if std::mem::replace(&mut self.last_tab, *tab) != *tab {
            self.transport.pause();
        }
    }

    /// Shows the tab. It ignores the keyboard while a dialog covers it.
    pub fn show(&mut self, ui: &mut Ui, tab: Tab, is_covered: bool) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        let (host, index) = (library.host_time.tempo(), usize::from(tab == Tab::Recording));
        let document = document(&mut library, tab);
        let has_sound = document.clip().recording.as_ref().is_some_and(|file| file.sound.is_some());
        let mut shows_earlier = false;
        let playing_at = self.transport.position_seconds();
        let has_keys = !is_covered && !ui.ctx().text_edit_focused();
        let mut toggles =
            has_keys && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Space));

        ui.spacing_mut().item_spacing.y = 0.0;
        widgets::toolbar(ui, |ui| {
            toggles |= widgets::play_button(ui, playing_at.is_some()).clicked();
            self.rolls[index].show_transport(ui, document.clip());
            ui.add_space(10.0);
            self.transport.show_outputs(ui, has_sound);
            widgets::right_aligned(ui, |ui| {
                self.show_saving(ui, document.clip(), host, index);
                shows_earlier = tab == Tab::Take && ui.button("Earlier takes…").clicked();
            });
        });
        let roll = &mut self.rolls[index];
        let requests =
            roll.show(ui, document, host, playing_at, has_keys.then_some(&mut self.clipboard));
        requests.audition.into_iter().for_each(|note| self.transport.audition(note));
        if let Err(problem) =
            self.transport.update(document, host, roll, toggles, requests.seek_seconds)
        {
            self.messages.error(problem);
        }
        let saves = has_keys && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::S));
        if saves && !document.notes().is_empty() {
            self.ask_where_to_save(Purpose::SaveAll, document.clip());
        }
        if shows_earlier {
            self.earlier = Some(EarlierTakes::new(&library));
        }
    }

    /// Shows the buttons that save and drag out, from right to left.
    fn show_saving(&mut self, ui: &mut Ui, clip: &Clip, host: Tempo, index: usize) {
        let save = ui.add_enabled(!clip.notes.is_empty(), widgets::primary("Save MIDI…"));
        if save.on_hover_text("Ctrl+S").clicked() {
            self.ask_where_to_save(Purpose::SaveAll, clip);
        }
        let has_selection = self.rolls[index].selected_notes(clip).next().is_some();
        if ui.add_enabled(has_selection, Button::new("Save selection…")).clicked() {
            self.ask_where_to_save(Purpose::SaveSelection, clip);
        }
        if let Some(system) = &mut self.drag_and_drop
            && let Err(problem) =
                self.exporter.show_drag_handle(ui, clip, host, &self.rolls[index], system)
        {
            self.messages.error(problem);
        }
    }

    fn ask_where_to_save(&mut self, purpose: Purpose, clip: &Clip) {
        self.browser = Some(Browser::new(purpose, self.folder.clone(), export::file_name(clip)));
    }

    fn save(&mut self, path: &Path, tab: Tab, only_selection: bool) {
        let (host, clip) = {
            let mut library = self.parameters.library.0.lock();
            (library.host_time.tempo(), document(&mut library, tab).clip().clone())
        };
        let selection =
            only_selection.then_some(&self.rolls[usize::from(tab == Tab::Recording)].selection);
        match self.exporter.write(path, &clip, host, selection) {
            Ok(count) => self.messages.success(format!(
                "Saved {} to {}",
                widgets::notes(count),
                printable(path.display())
            )),
            Err(problem) => self.messages.error(problem),
        }
    }

    pub fn show_dialogs(&mut self, context: &Context, tab: Tab) {
        self.show_earlier(context);
        self.show_browser(context, tab);
    }

    fn show_earlier(&mut self, context: &Context) {
        let Some(earlier) = self.earlier.take() else { return };
        match earlier.show(context) {
            Answer::Pending => self.earlier = Some(earlier),
            Answer::Cancelled => {}
            Answer::Chosen(path) => match journal::read(&path) {
                Some(entry) => {
                    self.messages
                        .success(format!("Opened the take of {}", earlier::describe(&entry)));
                    self.parameters.library.0.lock().take.replace(entry.clip);
                }
                None => self.messages.error("That take is no longer in the folder."),
            },
        }
    }

    fn show_browser(&mut self, context: &Context, tab: Tab) {
        let Some(mut browser) = self.browser.take() else { return };
        let saves = browser.purpose != Purpose::Open;
        match browser.show(context, |ui| {
            if saves {
                self.exporter.show_choices(ui)
            }
        }) {
            Answer::Pending => self.browser = Some(browser),
            Answer::Cancelled => self.folder = Some(browser.folder),
            Answer::Chosen(path) => {
                self.folder = path.parent().filter(|folder| folder.is_dir()).map(Path::to_owned);
                match browser.purpose {
                    Purpose::Open => self.open(path),
                    purpose => self.save(&path, tab, purpose == Purpose::SaveSelection),
                }
            }
        }
    }
}
