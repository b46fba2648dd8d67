//! The dialogs of the take's and the recording's tabs, and what each does when it is answered.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::Context;
use overhear_support::printable;

use super::earlier::{self, EarlierTakes};
use super::export::{Exporter, Scope};
use super::job::Job;
use super::passage_list::Request;
use super::{import, passage_sound, prompts};
use crate::editor::browser::{Answer, Browser, Purpose};
use crate::editor::messages::Messages;
use crate::editor::tab::Tab;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::markers::Label;
use crate::take::sound::MARGIN_SECONDS;
use crate::take::{Clip, Conditions, Library, Passage, Rendition, journal};

enum FileUse {
    Open,
    Locate,
    SaveNotes(Scope),
    /// Saves this range of the clip's sound.
    SaveSound(Range<f64>),
}

enum Dialog {
    File(Browser, FileUse),
    Earlier(EarlierTakes),
    /// Asks for the name of a passage, or else of the whole clip.
    Name(Option<Passage>, String),
    ReplaceEdits(Passage),
}

pub struct Dialogs {
    parameters: Arc<Parameters>,
    open: Option<Dialog>,
    folder: Option<PathBuf>,
    pub exporter: Exporter,
}

impl Dialogs {
    pub fn new(parameters: Arc<Parameters>) -> Self {
        Self { open: None, folder: None, exporter: Exporter::new(parameters.clone()), parameters }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }

    fn browse(&mut self, purpose: Purpose, suggestion: String, file_use: FileUse) {
        self.open =
            Some(Dialog::File(Browser::new(purpose, self.folder.clone(), suggestion), file_use));
    }

    pub fn choose_recording(&mut self) {
        self.browse(Purpose::Open, String::new(), FileUse::Open);
    }

    pub fn locate_recording(&mut self, name: String) {
        self.browse(Purpose::Locate, name, FileUse::Locate);
    }

    /// `count` is the number of MIDI notes that the scope gives.
    pub fn save_notes(&mut self, scope: Scope, count: usize) {
        self.browse(
            Purpose::SaveNotes { count },
            scope.file_name("mid"),
            FileUse::SaveNotes(scope),
        );
    }

    /// Opens the dialog for a request of the passage list, or returns a job if it needs none.
    pub fn handle(
        &mut self,
        request: Request,
        library: &mut Library,
        tab: Tab,
        shown: &Rendition,
    ) -> Option<Job> {
        let conditions = conditions(library, &self.parameters);
        let document = tab.document(library);
        let clip = document.clip();
        match request {
            Request::Rename(index) => {
                let passage = index.map(|index| shown.passages[index].clone());
                let name =
                    passage.as_ref().map_or(&clip.markers.name, |passage| &passage.name).clone();
                self.open = Some(Dialog::Name(passage, name));
            }
            Request::SaveNotes(index) => self
                .save_notes(Scope::passage(clip, shown, index), shown.sent_count_of(Some(index))),
            Request::SaveSound(index) => {
                let (scope, passage) = (Scope::passage(clip, shown, index), &shown.passages[index]);
                let export = self.exporter.export(clip, conditions, &scope, false);
                let start = export.start_seconds.unwrap_or(passage.start_seconds);
                let seconds = start..passage.end_seconds + MARGIN_SECONDS;
                self.browse(
                    Purpose::SaveSound,
                    scope.file_name("wav"),
                    FileUse::SaveSound(seconds),
                );
            }
            Request::TranscribeAgain(index) => {
                let passage = &shown.passages[index];
                if !clip.is_edited_in(&passage.bounds) {
                    return Some(passage_sound::transcribe_again(
                        passage,
                        document,
                        tab,
                        &self.parameters,
                    ));
                }
                self.open = Some(Dialog::ReplaceEdits(passage.clone()));
            }
            Request::ShowEarlierTakes => {
                self.open = Some(Dialog::Earlier(EarlierTakes::new(library)))
            }
        }
        None
    }

    /// Shows the open dialog. Returns a job if its answer starts one.
    pub fn show(&mut self, context: &Context, tab: Tab, messages: &mut Messages) -> Option<Job> {
        let mut dialog = self.open.take()?;
        let answer = match &mut dialog {
            Dialog::File(browser, FileUse::SaveNotes(_)) => {
                browser.show(context, |ui| self.exporter.show_choices(ui))
            }
            Dialog::File(browser, _) => browser.show(context, |_| {}),
            Dialog::Earlier(earlier) => earlier.show(context),
            Dialog::Name(_, name) => prompts::name(context, name).map(|()| PathBuf::new()),
            Dialog::ReplaceEdits(_) => prompts::replace_edits(context).map(|()| PathBuf::new()),
        };
        let library = self.parameters.library.0.clone();
        match (dialog, answer) {
            (dialog, Answer::Pending) => self.open = Some(dialog),
            (Dialog::File(browser, _), Answer::Cancelled) => self.folder = Some(browser.folder),
            (_, Answer::Cancelled) => {}
            (Dialog::File(_, file_use), Answer::Chosen(path)) => {
                return self.use_file(path, file_use, tab, messages);
            }
            (Dialog::Earlier(_), Answer::Chosen(path)) => match journal::read(&path) {
                Some(entry) => {
                    messages.success(format!("Opened the take of {}", earlier::describe(&entry)));
                    library.lock().take.put_aside_for(entry.clip);
                }
                None => messages.error("That take is no longer in the folder."),
            },
            (Dialog::Name(passage, name), _) => {
                let (library, name) = (&mut *library.lock(), name.trim().to_owned());
                match passage {
                    Some(passage) => tab
                        .document(library)
                        .label_passage(&passage, Label { name, ..passage.label() }),
                    None => tab.document(library).mark(|markers| markers.name = name),
                }
            }
            (Dialog::ReplaceEdits(passage), _) => {
                let library = &mut *library.lock();
                return Some(passage_sound::transcribe_again(
                    &passage,
                    tab.document(library),
                    tab,
                    &self.parameters,
                ));
            }
        }
        None
    }

    fn use_file(
        &mut self,
        path: PathBuf,
        file_use: FileUse,
        tab: Tab,
        messages: &mut Messages,
    ) -> Option<Job> {
        self.folder = path.parent().filter(|folder| folder.is_dir()).map(Path::to_owned);
        let mut library = self.parameters.library.0.lock();
        let scope = match file_use {
            FileUse::Open => return Some(import::open(path, &self.parameters)),
            FileUse::Locate => {
                return Some(import::relink(path, &library.recording, &self.parameters));
            }
            FileUse::SaveSound(seconds) => {
                let sound = tab.document(&mut library).clip().sound.clone();
                return Some(passage_sound::save(path, sound, seconds));
            }
            FileUse::SaveNotes(scope) => scope,
        };
        let conditions = conditions(&library, &self.parameters);
        let clip: Clip = tab.document(&mut library).clip().clone();
        drop(library);
        let export = self.exporter.export(&clip, conditions, &scope, false);
        let (notes, name) =
            (widgets::notes(export.performance.notes.len()), printable(path.display()));
        match self.exporter.write(&path, &export, &scope.name) {
            Ok(()) => messages.success(format!("Saved {notes} to {name}")),
            Err(problem) => messages.error(problem),
        }
        None
    }
}

pub fn conditions(library: &Library, parameters: &Parameters) -> Conditions {
    Conditions { host: library.host_time.tempo(), zones: parameters.zones() }
}
