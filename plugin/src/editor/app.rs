//! The window's layout, and the state that is kept while the window is closed.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{CentralPanel, Key, Modifiers, Panel, Ui};
use nice_plug::prelude::ParamSetter;
use nice_plug_egui::Frame;

use super::clip::ClipEditor;
use super::controls::Controls;
use super::drag_and_drop::DragAndDrop;
use super::keys::ClaimedKeys;
use super::listen::ListenView;
use super::source::Source;
use super::status::Status;
use super::tab::Tab;
#[cfg(target_os = "linux")]
use super::{first_frame, task::Task};
use super::{footer, header, routing, theme};
use crate::params::Parameters;
use crate::shared::Shared;
use crate::shared::monitor::Monitor;

/// The default size. It fits a 1280 by 720 screen together with a title bar, a task bar and the
/// host's toolbar or the standalone's device bar.
pub const SIZE: egui::Vec2 = egui::vec2(1160.0, 580.0);
pub const SMALLEST: egui::Vec2 = egui::vec2(1030.0, 520.0);

const AFTER_PANIC: &str = "Overhear hit an internal error, and ended its notes. Your take is safe. \
    If no more notes come, switch Bypass on and off, or reopen the project.";

pub struct App {
    parameters: Arc<Parameters>,
    shared: Arc<Shared>,
    tab: Tab,
    shows_routing: bool,
    /// The number of caught panics that have been reported to the user.
    panics_shown: u32,
    status: Status,
    listen: ListenView,
    source: Source,
    pub(super) clips: ClipEditor,
    #[cfg(target_os = "linux")]
    first_frame: Option<Task>,
    #[cfg(test)]
    pub(super) must_panic: bool,
}

impl App {
    pub fn new(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Self {
        Self {
            tab: Tab::Listen,
            shows_routing: false,
            panics_shown: 0,
            status: Status::default(),
            listen: ListenView::default(),
            source: Source::new(parameters.clone(), shared.clone()),
            clips: ClipEditor::new(parameters.clone(), shared.playback.clone()),
            parameters,
            shared,
            #[cfg(target_os = "linux")]
            first_frame: None,
            #[cfg(test)]
            must_panic: false,
        }
    }

    pub fn open_in(&mut self, window: &Frame, context: &egui::Context) {
        self.open(context);
        self.clips.drag_and_drop = DragAndDrop::new(window.baseview_window());
        #[cfg(target_os = "linux")]
        {
            self.first_frame = first_frame::request(window.baseview_window());
        }
    }

    /// Starts the editor without drag and drop, which needs a native window.
    pub fn open(&mut self, context: &egui::Context) {
        theme::install(context);
        // Textures and times from an earlier window are not valid in this one.
        self.listen.drop_textures();
        self.status = Status::default();
        let mut monitor = self.shared.display.monitor.lock();
        *monitor = Monitor { now_seconds: monitor.now_seconds, ..Monitor::default() };
        self.shared.display.is_open.store(true, Relaxed);
        self.source.pause_calibration(false);
    }

    pub fn close(&mut self) {
        self.shared.display.is_open.store(false, Relaxed);
        self.listen.drop_textures();
        self.clips.transport.stop();
        self.clips.score.clear();
        self.clips.drag_and_drop = None;
        #[cfg(target_os = "linux")]
        drop(self.first_frame.take());
        // Calibration pauses until the window reopens, and the take records in the meantime.
        self.source.pause_calibration(true);
        self.parameters.library.0.lock().is_paused = false;
    }

    /// Opens a recording or a MIDI file, as *Open audio…* does.
    pub fn open_file(&mut self, path: PathBuf) {
        self.clips.open(path);
    }

    /// Returns whether playback or work in the background is going on.
    pub fn is_busy(&self) -> bool {
        self.clips.is_busy()
    }

    /// Call at the end of a frame.
    pub(super) fn claimed_keys(&self, context: &egui::Context) -> ClaimedKeys {
        ClaimedKeys::new(context, self.tab != Tab::Listen, self.has_dialog())
    }

    fn has_dialog(&self) -> bool {
        self.shows_routing || self.source.is_open || self.clips.dialogs.is_open()
    }

    /// Draws one frame. Catches any panic, which would crash the host, and then resets the view.
    pub fn show(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        #[cfg(target_os = "linux")]
        drop(self.first_frame.take());
        let link = self.shared.host.clone();
        if link.guard.run(|| self.lay_out(ui, setter)).is_none() {
            let drag_and_drop = self.clips.drag_and_drop.take();
            *self = Self::new(self.parameters.clone(), self.shared.clone());
            self.clips.drag_and_drop = drag_and_drop;
        }
        if std::mem::replace(&mut self.panics_shown, link.guard.caught()) != self.panics_shown {
            self.clips.messages.warning(AFTER_PANIC.into());
        }
        let is_moving = self.status.is_receiving() || self.is_busy();
        ui.ctx().request_repaint_after(Duration::from_millis(if is_moving { 16 } else { 200 }));
    }

    fn lay_out(&mut self, ui: &mut Ui, setter: &ParamSetter) {
        #[cfg(test)]
        assert!(!self.must_panic);
        let edits = self.parameters.library.0.lock().edits();
        {
            let mut monitor = self.shared.display.monitor.lock();
            self.status.update(
                &mut monitor,
                &self.shared,
                self.parameters.bypass.value(),
                ui.input(|input| input.time),
            );
            self.listen.update(&mut monitor, ui.ctx());
        }
        Panel::top("header").exact_size(52.0).frame(theme::bar()).show(ui, |ui| {
            header::show(
                ui,
                &mut self.tab,
                &mut self.shows_routing,
                &self.status,
                &self.parameters,
                &mut self.clips,
            );
        });
        Panel::right("controls").exact_size(248.0).resizable(false).frame(theme::side()).show(
            ui,
            |ui| {
                Controls {
                    parameters: &self.parameters,
                    panic_requested: &self.shared.panic_requested,
                    setter,
                    measures: footer::measures(self.tab, &self.status, &self.parameters),
                    found_tuning_hz: self.status.tuning_hz,
                    source: &mut self.source,
                    listen: &mut self.listen,
                }
                .show(ui);
            },
        );
        self.clips.update(&mut self.tab);
        Panel::bottom("footer").exact_size(30.0).frame(theme::bar()).show(ui, |ui| {
            let (tab, is_standalone) = (self.tab, self.shared.is_standalone);
            footer::show(
                ui,
                tab,
                is_standalone,
                &self.status,
                &self.parameters,
                &mut self.clips,
                setter,
            );
        });
        self.parameters.library.0.lock().is_paused = self.source.is_calibrating();
        if !self.has_dialog() && ui.input_mut(|input| input.consume_key(Modifiers::COMMAND, Key::O))
        {
            self.clips.dialogs.choose_recording();
        }
        let has_dialog = self.has_dialog();
        CentralPanel::default().frame(theme::stage()).show(ui, |ui| match self.tab {
            Tab::Listen => {
                if self.listen.show(ui, &self.parameters, &self.status, setter) {
                    (self.tab, self.clips.shows_last_played) = (Tab::Take, true);
                }
            }
            Tab::Take | Tab::Recording => self.clips.show(ui, self.tab, has_dialog, setter),
        });
        self.clips.show_dialogs(ui.ctx(), self.tab);
        self.source.show_dialog(ui.ctx(), &self.status, setter);
        routing::show(ui.ctx(), &mut self.shows_routing, self.shared.is_standalone);
        if self.parameters.library.0.lock().edits() != edits {
            self.shared.host.mark_dirty();
        }
    }
}
