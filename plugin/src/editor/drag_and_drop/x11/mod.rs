//! Drag and drop on X11, with the XDND protocol. Each side has its own thread and connection.

mod source;
mod target;
mod xdnd;

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::Receiver;

use raw_window_handle::HasWindowHandle;

use crate::editor::task::Task;

/// Runs one side of a drag on its own thread, and logs its failure.
fn spawn(job: impl FnOnce(&AtomicBool) -> xdnd::Result<()> + Send + 'static) -> Task {
    Task::spawn(move |quit| {
        if let Err(cause) = job(quit) {
            nice_plug::nice_warn!("Drag and drop failed: {cause}");
        }
    })
}

/// Drag and drop for one window. It lives as long as that window.
pub struct DragAndDrop {
    /// The X11 display's name. `None` uses `$DISPLAY`.
    display: Option<String>,
    window: u32,
    dropped: Receiver<PathBuf>,
    _target: Task,
    source: Option<Task>,
}

impl DragAndDrop {
    pub fn dropped_file(&self) -> Option<PathBuf> {
        self.dropped.try_recv().ok()
    }

    pub fn new(window: &impl HasWindowHandle) -> Option<Self> {
        match window.window_handle().ok()?.as_raw() {
            raw_window_handle::RawWindowHandle::Xlib(handle) => {
                Self::on(None, handle.window as u32)
            }
            _ => None,
        }
    }

    fn on(display: Option<String>, window: u32) -> Option<Self> {
        let (sender, dropped) = std::sync::mpsc::channel();
        let target = target::Target::new(display.as_deref(), window).ok()?;
        let _target = spawn(move |quit| target.run(&sender, quit));
        Some(Self { display, window, dropped, _target, source: None })
    }

    /// Starts a drag. Call while the mouse button is down: the drag lasts until its release.
    pub fn drag_out(&mut self, path: PathBuf) {
        let (display, window) = (self.display.clone(), self.window);
        self.source = None;
        self.source =
            Some(spawn(move |quit| source::drag(display.as_deref(), window, &path, quit)));
    }
}

#[cfg(test)]
mod tests;
