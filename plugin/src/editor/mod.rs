//! The window, on the host's GUI thread.
//!
//! In: the parameters, the take, and what the worker publishes in its `Monitor`. Out: parameter
//! gestures to the host, edits to the take, sequences to `playback`, and files. It may use `params`,
//! `take`, `playback`, `shared` and the engine, and only `lib.rs` and the standalone use it.
//!
//! `app` lays the window out, and this file connects it to the host.

mod advice;
mod app;
mod browser;
mod clip;
mod controls;
mod drag_and_drop;
mod footer;
mod header;
mod keyboard;
mod live;
mod param_widgets;
mod roll;
mod routing;
mod source;
mod status;
pub mod theme;
mod widgets;
mod window_thread;

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::baseview::HandlerError;
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, RepaintNotifier,
};

pub use app::App;

use crate::params::Parameters;
use crate::shared::Shared;
use window_thread::{WaitingEditor, WindowThread};

pub const SIZE: egui::Vec2 = egui::vec2(1160.0, 740.0);
pub const SMALLEST: egui::Vec2 = egui::vec2(1030.0, 520.0);

pub type Editor = WaitingEditor<EguiEditor<Window>>;

pub struct Window {
    app: App,
    host: Option<GuiContext>,
    thread: WindowThread,
}

impl Window {
    pub(crate) fn create(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Option<Editor> {
        let resize =
            ResizeHint::resizable().with_min_logical_size(LogicalSize::new(SMALLEST.x, SMALLEST.y));
        let thread = WindowThread::default();
        let editor = nice_plug_egui::create_egui_editor(
            EguiEditorState::from_size(LogicalSize::new(SIZE.x, SIZE.y), 1.0),
            RepaintNotifier::new(),
            EguiNiceSettings::new().with_tile("Overhear").with_resize_hint(resize),
            Self { app: App::new(parameters, shared), host: None, thread: thread.clone() },
        )?;
        Some(WaitingEditor(editor, thread))
    }
}

impl NiceEguiApp for Window {
    fn build(
        &mut self,
        context: egui::Context,
        host: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        self.thread.is_this_one();
        self.host = Some(host);
        self.app.open_in(frame, &context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let Some(host) = &self.host else { return };
        ResizableWindow::new("window")
            .min_size(SMALLEST)
            .show(ui, |ui| self.app.show(ui, &host.param_setter()));
        // In the live view, the space bar belongs to the host's transport.
        frame.set_key_capture(if self.app.wants_keys() {
            KeyCapture::CaptureAll
        } else {
            KeyCapture::IgnoreAll
        });
    }

    fn editor_closed(&mut self) {
        self.host = None;
        self.app.close();
    }
}

#[cfg(test)]
mod tests;
