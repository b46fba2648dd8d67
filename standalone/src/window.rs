//! The window, with the plugin's editor above the device bar.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use egui::{Ui, ViewportCommand};
use nice_plug::editor::dpi::LogicalSize;
use nice_plug::prelude::ParamSetter;
use nice_plug_egui::baseview::{self, HandlerError};
use nice_plug_egui::{EguiWindow, EguiWindowSettings, Frame, RepaintNotifier};
use overhear_plugin::editor::{App, SIZE, SMALLEST, zoom};
use overhear_plugin::params::hostless::Hostless;

use crate::arguments::Arguments;
use crate::device_bar::{self, DeviceBar};
use crate::session::Session;

/// Closes the window from any thread.
#[derive(Clone, Default)]
pub struct Closer {
    is_closing: Arc<AtomicBool>,
    repaint: RepaintNotifier,
}

impl Closer {
    pub fn close(&self) {
        self.is_closing.store(true, Relaxed);
        self.repaint.request_repaint();
    }
}

struct Window {
    editor: App,
    bar: DeviceBar,
    parameters: Hostless,
    closer: Closer,
}

impl nice_plug_egui::App for Window {
    fn build(&mut self, context: egui::Context, frame: &mut Frame) -> Result<(), HandlerError> {
        self.editor.open_in(frame, &context);
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut Frame) {
        if self.closer.is_closing.load(Relaxed) {
            ui.ctx().send_viewport_cmd(ViewportCommand::Close);
        }
        self.bar.show(ui);
        self.editor.show(ui, &ParamSetter::new(&self.parameters));
    }

    fn zoom_factor_changed(&mut self, zoom: f32) {
        zoom::remember(zoom);
    }
}

/// Call this before any other thread starts. Wine registers its window classes on first use, and
/// hangs if another thread is loading a library with its own class, such as ONNX Runtime.
pub fn prepare() {
    // SAFETY: the call has no arguments, and cannot fail.
    #[cfg(windows)]
    #[allow(unsafe_code, reason = "it calls Win32")]
    unsafe {
        windows_sys::Win32::UI::WindowsAndMessaging::GetDesktopWindow();
    }
}

/// Blocks until the window is closed.
pub fn show(session: Arc<Session>, arguments: &Arguments, closer: Closer) -> Result<(), String> {
    // SAFETY: this is a standalone process, with no other window library and no plugins.
    #[allow(unsafe_code, reason = "it sets the whole process's DPI awareness on Windows")]
    unsafe {
        baseview::assume_standalone_in_process();
    }
    let zoom = arguments.dpi_scale.map_or_else(zoom::remembered, |scale| scale as f32);
    let with_bar = |size: egui::Vec2, scale: f32| {
        LogicalSize::new(scale * size.x, scale * (size.y + device_bar::HEIGHT))
    };
    let settings = EguiWindowSettings::new()
        .with_title("Overhear")
        .with_size(with_bar(SIZE, 1.0))
        .with_min_size(Some(with_bar(SMALLEST, zoom.min(1.0))))
        .with_resizable(true)
        .with_zoom_factor(zoom)
        .with_repaint_notifier(closer.repaint.clone());
    let mut editor = App::new(session.parameters.clone(), session.shared.clone());
    arguments.file.iter().for_each(|path| editor.open_file(path.clone()));
    let window = Window {
        editor,
        parameters: Hostless(session.parameters.clone()),
        bar: DeviceBar::new(session),
        closer,
    };
    EguiWindow::create(settings, window)
        .and_then(baseview::Window::run_until_closed)
        .map_err(|cause| format!("the window could not be shown: {cause}"))
}
