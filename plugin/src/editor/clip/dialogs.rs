//! The dialogs of the take's and the recording's tabs, and what each does when it is answered.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::Context;
use overhear_engine::files::is_score_name;
use overhear_support::printable;

use super::earlier::{self, EarlierTakes};
use super::export::Exporter;
use super::job::{Finish, Job};
use super::order::Order;
use super::passage_list::Request;
use super::scope::Scope;
use super::{import, passage_sound, prompts};
use crate::editor::browser::{Answer, Browser, Purpose};
use crate::editor::messages::Messages;
use crate::editor::tab::Tab;
use crate::editor::widgets;
use crate::params::Parameters;
use crate::take::markers::Label;
use crate::take::sound::MARGIN_SECONDS;
use crate::take::{Conditions, Library, Passage, Rendition, journal};

/// A file of more notes is saved in the background, if it needs their bars or hands.
const MOST_NOTES_SAVED_AT_ONCE: usize = 3_000;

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
    pub fn save_notes(&mut self, scope: Scope, count: usize, is_score: bool) {
        let (purpose, extension) = match is_score {
            true => (Purpose::SaveScore { count }, "musicxml"),
            false => (Purpose::SaveNotes { count }, "mid"),
        };
        self.browse(purpose, scope.file_name(extension), FileUse::SaveNotes(scope));
    }

    /// Opens the dialog for a request of the passage list, or returns a job if it needs none.
    pub fn handle(
        &mut self,
        request: Request,
        library: &mut Library,
        tab: Tab,
        shown: &Arc<Rendition>,
    ) -> Option<Job> {
        let document = tab.document(library);
        let clip = document.clip();
        match request {
            Request::Rename(index) => {
                let passage = index.map(|index| shown.passages[index].clone());
                let name =
                    passage.as_ref().map_or(&clip.markers.name, |passage| &passage.name).clone();
                self.open = Some(Dialog::Name(passage, name));
            }
            Request::SaveNotes(index) | Request::SaveScore(index) => {
                let (scope, count) =
                    (Scope::passage(clip, shown, index), shown.sent_count_of(Some(index)));
                self.save_notes(scope, count, matches!(request, Request::SaveScore(_)))
            }
            Request::SaveSound(index) => {
                let (scope, passage) = (Scope::passage(clip, shown, index), &shown.passages[index]);
                let export = self.exporter.order(clip, shown, scope.clone(), false).export().ok();
                let start =
                    export.and_then(|export| export.start_seconds).unwrap_or(passage.start_seconds);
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

    /// Shows the open dialog. `shown` is the tab's rendition. Returns a job if the answer starts one.
    pub fn show(
        &mut self,
        context: &Context,
        tab: Tab,
        shown: Option<&Arc<Rendition>>,
        messages: &mut Messages,
    ) -> Option<Job> {
        let (mut dialog, library) = (self.open.take()?, self.parameters.library.0.clone());
        match &mut dialog {
            Dialog::File(browser, file_use) => match self.show_browser(context, browser, shown) {
                Answer::Pending => self.open = Some(dialog),
                Answer::Cancelled => self.folder = Some(browser.folder.clone()),
                Answer::Chosen(path) => return self.use_file(path, file_use, tab, shown, messages),
            },
            Dialog::Earlier(earlier) => match earlier.show(context) {
                Answer::Pending => self.open = Some(dialog),
                Answer::Cancelled => {}
                Answer::Chosen(path) => match journal::read(&path) {
                    Some(entry) => {
                        messages
                            .success(format!("Opened the take of {}", earlier::describe(&entry)));
                        library.lock().take.put_aside_for(entry.clip);
                    }
                    None => messages.error("That take is no longer in the folder."),
                },
            },
            Dialog::Name(passage, name) => match prompts::name(context, name) {
                Answer::Pending => self.open = Some(dialog),
                Answer::Cancelled => {}
                Answer::Chosen(()) => {
                    let (library, name) = (&mut *library.lock(), name.trim().to_owned());
                    let document = tab.document(library);
                    match passage {
                        Some(passage) => {
                            document.label_passage(passage, Label { name, ..passage.label() })
                        }
                        None => document.mark(|markers| markers.name = name),
                    }
                }
            },
            Dialog::ReplaceEdits(passage) => match prompts::replace_edits(context) {
                Answer::Pending => self.open = Some(dialog),
                Answer::Cancelled => {}
                Answer::Chosen(()) => {
                    let library = &mut *library.lock();
                    let document = tab.document(library);
                    return Some(passage_sound::transcribe_again(
                        passage,
                        document,
                        tab,
                        &self.parameters,
                    ));
                }
            },
        }
        None
    }

    fn show_browser(
        &mut self,
        context: &Context,
        browser: &mut Browser,
        shown: Option<&Arc<Rendition>>,
    ) -> Answer {
        let purpose = browser.purpose;
        browser.show(context, |ui| match (purpose, shown) {
            (Purpose::SaveNotes { .. }, Some(shown)) => self.exporter.show_choices(ui, shown),
            (Purpose::SaveScore { .. }, _) => {
                ui.label(widgets::quiet(
                    "The file is MusicXML. End its name in .mxl to compress it.",
                ));
            }
            _ => {}
        })
    }

    fn use_file(
        &mut self,
        path: PathBuf,
        file_use: &FileUse,
        tab: Tab,
        shown: Option<&Arc<Rendition>>,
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
                return Some(passage_sound::save(path, sound, seconds.clone()));
            }
            FileUse::SaveNotes(scope) => scope.clone(),
        };
        let conditions = conditions(&library, &self.parameters);
        let clip = tab.document(&mut library).clip();
        let shown = shown.cloned().unwrap_or_else(|| Rendition::new(clip, conditions).into());
        let order = self.exporter.order(clip, &shown, scope, is_score_name(&path));
        drop(library);
        if order.needs_analysis() && order.note_count() > MOST_NOTES_SAVED_AT_ONCE {
            return Some(save_in_background(order, path));
        }
        match order.write(&path) {
            Ok(message) => messages.success(message),
            Err(problem) => messages.error(problem),
        }
        None
    }
}

fn save_in_background(mut order: Order, path: PathBuf) -> Job {
    let title = format!("Saving {}", printable(path.display()));
    Job::start(title, move |progress| -> Result<Finish, String> {
        order.analyse();
        let message = progress.report(0.5).is_continue().then(|| order.write(&path)).transpose()?;
        Ok(Box::new(move |_, messages| {
            message.into_iter().for_each(|message| messages.success(message));
            None
        }))
    })
}

pub fn conditions(library: &Library, parameters: &Parameters) -> Conditions {
    Conditions { host: library.host_time.tempo(), zones: parameters.zones() }
}
