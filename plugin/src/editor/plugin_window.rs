//! The editor as a host's child window: its size, its keys, and its opening and closing.

use std::sync::Arc;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ResizeHint;
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::resizable_window::ResizableWindow;
use nice_plug_egui::{
    EguiEditor, EguiEditorState, EguiNiceSettings, Frame, NiceEguiApp, RepaintNotifier,
};
use parking_lot::Mutex;

use super::app::{App, SIZE, SMALLEST};
use super::guarded::{GuardedEditor, LONGEST_WAIT, WindowThread};
#[cfg(windows)]
use super::key_hook::KeyHook;
use super::keys::{ClaimedKeys, PlaceholderFocus};
use super::zoom;
use crate::params::Parameters;
use crate::shared::Shared;
use crate::shared::host::HostLink;

pub type Editor = GuardedEditor<EguiEditor<PluginWindow>>;

pub struct PluginWindow {
    contents: Arc<Mutex<Contents>>,
    link: Arc<HostLink>,
    thread: WindowThread,
}

struct Contents {
    app: App,
    /// The host's context, or `None` while the window is closed.
    host: Option<GuiContext>,
    claimed_keys: ClaimedKeys,
    #[cfg(windows)]
    key_hook: Option<KeyHook>,
}

impl PluginWindow {
    pub(crate) fn create(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Option<Editor> {
        let (zoom, thread, link) =
            (zoom::remembered(), WindowThread::default(), shared.host.clone());
        let contents = Arc::new(Mutex::new(Contents {
            app: App::new(parameters, shared),
            host: None,
            claimed_keys: ClaimedKeys::default(),
            #[cfg(windows)]
            key_hook: None,
        }));
        let smallest = SMALLEST * zoom.min(1.0);
        let resize =
            ResizeHint::resizable().with_min_logical_size(LogicalSize::new(smallest.x, smallest.y));
        let editor = nice_plug_egui::create_egui_editor(
            EguiEditorState::from_size(LogicalSize::new(SIZE.x, SIZE.y), zoom),
            RepaintNotifier::new(),
            EguiNiceSettings::new().with_tile("Overhear").with_resize_hint(resize),
            Self { contents: contents.clone(), link: link.clone(), thread: thread.clone() },
        )?;
        // The framework declares an `editor_closed` callback, and never calls it.
        let on_close = Arc::new(move || {
            contents.try_lock_for(LONGEST_WAIT).iter_mut().for_each(|contents| contents.close());
        });
        Some(GuardedEditor { editor, thread, link, on_close, first_zoom: zoom })
    }
}

impl Contents {
    fn show(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        let (Some(host), context) = (&self.host, ui.ctx().clone()) else { return };
        PlaceholderFocus::give_up(&context);
        self.claimed_keys.remove_host_keys(&context);
        ResizableWindow::new("window")
            .min_size(SMALLEST)
            .show(ui, |ui| self.app.show(ui, &host.param_setter()));
        self.claimed_keys = self.app.claimed_keys(&context);
        PlaceholderFocus::take(&context);
        frame.set_key_capture(self.claimed_keys.capture(context.input(|input| input.modifiers)));
        #[cfg(windows)]
        {
            self.key_hook = self.key_hook.take().or_else(|| KeyHook::new(frame.baseview_window()));
            self.key_hook.iter().for_each(|hook| hook.claim(self.claimed_keys.clone()));
        }
    }

    fn close(&mut self) {
        self.host = None;
        #[cfg(windows)]
        drop(self.key_hook.take());
        self.app.close();
    }
}

/// The system calls these methods through functions that cannot unwind, so panics are caught.
impl NiceEguiApp for PluginWindow {
    fn build(
        &mut self,
        context: egui::Context,
        host: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        self.thread.register_current();
        let mut contents = self.contents.lock();
        contents.host = Some(host);
        self.link.guard.run(|| contents.app.open_in(frame, &context));
        Ok(())
    }

    fn ui(&mut self, ui: &mut egui::Ui, frame: &mut Frame) {
        self.link.guard.run(|| self.contents.lock().show(ui, frame));
    }

    fn resized(&mut self, _: WindowSize) {
        self.thread.mark_resized();
    }

    fn zoom_factor_changed(&mut self, zoom: f32) {
        zoom::remember(zoom);
    }
}
