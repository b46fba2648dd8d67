//! The tabs of the take and of an opened recording: a piano roll and its passages, with playback,
//! import, export and the score.

mod analyst;
mod dialogs;
mod earlier;
mod export;
mod follow;
mod import;
mod job;
mod order;
mod passage_list;
mod passage_sound;
mod prompts;
mod scope;
mod score_pane;
mod transport;

use std::path::PathBuf;
use std::sync::Arc;

use egui::{Context, Key, Modifiers, RichText, Ui};
use nice_plug::prelude::ParamSetter;
use overhear_support::has_extension;

use super::drag_and_drop::DragAndDrop;
use super::messages::Messages;
use super::roll::{self, Clipboard, Roll};
use super::tab::Tab;
use super::{theme, widgets};
use crate::params::Parameters;
use crate::shared::playback::Playback;
use crate::take::{Clip, Rendition};
use analyst::Analyst;
use dialogs::Dialogs;
use follow::Follower;
use job::Job;
use passage_list::PassageList;
use scope::Scope;
use score_pane::ScorePane;
use transport::Transport;

pub struct ClipEditor {
    parameters: Arc<Parameters>,
    /// The take's roll, then the recording's.
    pub(super) rolls: [Roll; 2],
    clipboard: Clipboard,
    analyst: Analyst,
    pub(super) score: ScorePane,
    last_tab: Tab,
    /// The serial numbers of the rolls' clips. A roll is reset when its clip is replaced.
    serials: [u64; 2],
    loads: u64,
    /// The serial of the last recording whose file was looked for.
    searched_serial: u64,
    /// Makes the take's roll choose its last passage when it is next shown.
    pub shows_last_played: bool,
    pub transport: Transport,
    pub job: Option<Job>,
    pub follower: Follower,
    pub dialogs: Dialogs,
    pub messages: Messages,
    /// This is `None` on unsupported systems, and while the window is closed.
    pub drag_and_drop: Option<DragAndDrop>,
}

impl ClipEditor {
    pub fn new(parameters: Arc<Parameters>, playback: Arc<Playback>) -> Self {
        Self {
            rolls: Default::default(),
            clipboard: Clipboard::default(),
            analyst: Analyst::default(),
            score: ScorePane::default(),
            last_tab: Tab::Listen,
            serials: [0; 2],
            loads: 0,
            searched_serial: 0,
            shows_last_played: false,
            transport: Transport::new(playback),
            job: None,
            follower: Follower::new(parameters.clone()),
            dialogs: Dialogs::new(parameters.clone()),
            messages: Messages::default(),
            drag_and_drop: None,
            parameters,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
            || self.follower.is_decoding()
            || self.transport.is_playing()
            || self.analyst.is_busy()
            || self.score.is_busy()
    }

    pub fn open(&mut self, path: PathBuf) {
        self.job = Some(import::open(path, &self.parameters));
    }

    /// Handles a loaded project, a dropped file, a finished job and a change of tab.
    pub fn update(&mut self, tab: &mut Tab) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        if std::mem::replace(&mut self.loads, library.loads) != library.loads
            && library.unreadable.is_some()
        {
            self.messages.error("This project holds a take that is damaged or from a newer Overhear. It stays saved as it is.");
        }
        if let Some(warning) = library.warning.take() {
            self.messages.warning(warning);
        }
        if let Some(path) = self.drag_and_drop.as_ref().and_then(DragAndDrop::dropped_file) {
            self.open(path);
        }
        if let Some(job) = self.job.take_if(|job| job.is_finished()) {
            *tab = job.finish(&mut library, &mut self.messages).unwrap_or(*tab);
        }
        if let Err(problem) = self.analyst.collect(&mut library) {
            self.messages.error(problem);
        }
        self.score.update();
        let recording = &mut library.recording;
        if *tab == Tab::Recording || self.follower.is_decoding() {
            self.follower.update(recording, self.job.is_some());
        }
        if *tab == Tab::Recording
            && self.job.is_none()
            && std::mem::replace(&mut self.searched_serial, recording.serial())
                != recording.serial()
            && let (Some(file), None) = (recording.clip().file(), recording.clip().origin())
            && file.path.is_file()
        {
            self.job = Some(import::relink(file.path.clone(), recording, &self.parameters));
        }
        for (index, document) in [&library.take, &library.recording].into_iter().enumerate() {
            if std::mem::replace(&mut self.serials[index], document.serial()) != document.serial() {
                self.rolls[index] = Roll::default();
                self.transport.stop();
                self.score.clear();
            }
        }
        if *tab == Tab::Recording && library.recording.clip().recording.is_none() {
            *tab = Tab::Take;
        }
        if std::mem::replace(&mut self.last_tab, *tab) != *tab {
            self.transport.pause();
            self.score.clear();
        }
    }

    /// If the recording's file is missing, shows a button to locate it, and returns the explanation.
    pub fn offer_to_locate(&mut self, ui: &mut Ui) -> Option<RichText> {
        let recording = self.parameters.library.0.lock().recording.clip().recording.clone()?;
        if recording.origin.is_some() || has_extension(recording.name.as_ref(), &["mid", "midi"]) {
            return None;
        }
        let text = match recording.file {
            Some(file) => {
                format!("{} is missing, so its sound cannot be played.", file.path.display())
            }
            None => format!(
                "This project does not say where {} is, so its sound cannot be played.",
                recording.name
            ),
        };
        if ui.small_button("Locate…").clicked() {
            self.dialogs.locate_recording(recording.name);
        }
        Some(RichText::new(overhear_support::printable(text)).color(theme::ACCENT))
    }

    /// Shows the tab. It ignores the keyboard while a dialog covers it.
    pub fn show(&mut self, ui: &mut Ui, tab: Tab, is_covered: bool, setter: &ParamSetter) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        let conditions = dialogs::conditions(&library, &self.parameters);
        let (document, index) = (tab.document(&mut library), usize::from(tab == Tab::Recording));
        let shown = self.rolls[index].refresh(ui, document, conditions);
        if std::mem::take(&mut self.shows_last_played) {
            self.rolls[index].choose_last(&shown);
        }
        let playing_at = self.transport.position_seconds();
        let has_keys = !is_covered && !ui.ctx().text_edit_focused();
        let pressed = |ui: &Ui, modifiers, key| {
            has_keys && ui.input_mut(|input| input.consume_key(modifiers, key))
        };
        let (mut toggles, saves) =
            (pressed(ui, Modifiers::NONE, Key::Space), pressed(ui, Modifiers::COMMAND, Key::S));

        ui.spacing_mut().item_spacing.y = 0.0;
        widgets::toolbar(ui, |ui| {
            toggles |= widgets::play_button(ui, playing_at.is_some()).clicked();
            self.rolls[index].show_transport(ui, &shown);
            let has_sound = document.clip().sound.has_any_in(&(0.0..shown.span_seconds.1));
            self.transport.show_outputs(ui, has_sound);
            widgets::right_aligned(ui, |ui| self.show_saving(ui, document.clip(), &shown, saves));
        });
        let (roll, whole) = (&mut self.rolls[index], ui.available_rect_before_wrap());
        let exporter = &mut self.dialogs.exporter;
        exporter.suggest(&shown, roll.chosen(&shown));
        if !roll.shows_score {
            widgets::right_aligned(&mut widgets::row(ui, roll::row_area(whole, 0)), |ui| {
                exporter.show_placement(ui);
                exporter.show_fitted_tempo(ui, &shown);
            });
        }
        let list = PassageList { roll, document, shown: &shown, request: None };
        let request = list.show(ui, roll::list_area(whole), &self.parameters, setter);
        let (can_drag_out, clipboard) =
            (self.drag_and_drop.is_some(), has_keys.then_some(&mut self.clipboard));
        let requests = roll.show(
            ui,
            document,
            roll::Inputs { conditions, playing_at, can_drag_out, clipboard },
        );
        requests.audition.into_iter().for_each(|note| self.transport.audition(note));
        if let Err(problem) =
            self.transport.update(document.clip(), roll, toggles, requests.seek_seconds)
        {
            self.messages.error(problem);
        }
        let latest = roll.refresh(ui, document, conditions);
        if let Some(focus) = roll.focus_passage(&latest) {
            self.analyst.request(tab, document, &latest, focus, ui.input(|input| input.time));
        }
        if roll.shows_score {
            self.score.show(ui, roll::canvas_area(whole), document.clip(), &latest, roll, exporter);
        }
        if requests.saves_selection || requests.drags_selection {
            let (scope, is_score) =
                (Scope::selection(document.clip(), roll.selection.clone()), roll.shows_score);
            match requests.saves_selection {
                true => self.dialogs.save_notes(scope, roll.selected_count(), is_score),
                false => self.drag_out(document.clip(), &latest, scope, is_score),
            }
        }
        if let Some(job) =
            request.and_then(|request| self.dialogs.handle(request, &mut library, tab, &shown))
        {
            self.job = Some(job);
        }
    }

    /// Shows the buttons that save and drag out the chosen passage, or else the whole clip.
    fn show_saving(&mut self, ui: &mut Ui, clip: &Clip, shown: &Arc<Rendition>, saves: bool) {
        let roll = &self.rolls[usize::from(clip.recording.is_some())];
        let (chosen, is_score) = (roll.chosen(shown), roll.shows_score);
        let scope = || Scope::chosen(clip, shown, chosen);
        let count = shown.sent_count_of(chosen);
        let what = chosen.map_or("everything".into(), |index| shown.passages[index].title(index));
        let save = ui.add_enabled(
            count > 0,
            widgets::primary(if is_score { "Save score…" } else { "Save MIDI…" }),
        );
        let about = format!("Saves {what}: {} (Ctrl+S)", widgets::notes(count));
        if save.on_hover_text(about).clicked() || (saves && count > 0) {
            self.dialogs.save_notes(scope(), count, is_score);
        }
        let (label, about) = match is_score {
            true => ("Drag out score".into(), format!("Drag {what} into a notation program")),
            false => (
                format!("Drag out {}", widgets::notes(count)),
                format!("Drag {what} onto a track of your DAW"),
            ),
        };
        if self.drag_and_drop.is_some() && widgets::drag_handle(ui, count > 0, label, &about) {
            self.drag_out(clip, shown, scope(), is_score);
        }
    }

    fn drag_out(&mut self, clip: &Clip, shown: &Arc<Rendition>, scope: Scope, is_score: bool) {
        let exporter = &mut self.dialogs.exporter;
        if let Some(system) = &mut self.drag_and_drop
            && let Err(problem) =
                exporter.drag_out(exporter.order(clip, shown, scope, is_score), system)
        {
            self.messages.error(problem);
        }
    }

    pub fn show_dialogs(&mut self, context: &Context, tab: Tab) {
        let shown = self.rolls[usize::from(tab == Tab::Recording)].shown();
        if let Some(job) = self.dialogs.show(context, tab, shown, &mut self.messages) {
            self.job = Some(job);
        }
    }
}
