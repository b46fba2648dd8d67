//! Drag and drop on X11, with the XDND protocol. Each side has its own thread and connection.

mod source;
mod target;
mod xdnd;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Receiver;
use std::thread::JoinHandle;

use raw_window_handle::HasWindowHandle;

/// A background thread. Dropping this sets the quit flag and joins the thread.
struct Task(Arc<AtomicBool>, Option<JoinHandle<()>>);

impl Task {
    fn spawn(job: impl FnOnce(&AtomicBool) -> xdnd::Result<()> + Send + 'static) -> Self {
        let quit = Arc::<AtomicBool>::default();
        let asked_to_quit = quit.clone();
        let run = move || {
            if let Err(cause) = job(&asked_to_quit) {
                nice_plug::nice_warn!("Drag and drop failed: {cause}");
            }
        };
        Self(quit, Some(std::thread::spawn(run)))
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
        let _ = self.1.take().map(JoinHandle::join);
    }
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
        let _target = Task::spawn(move |quit| target.run(&sender, quit));
        Some(Self { display, window, dropped, _target, source: None })
    }

    /// Starts a drag. Call while the mouse button is down: the drag lasts until its release.
    pub fn drag_out(&mut self, path: PathBuf) {
        let (display, window) = (self.display.clone(), self.window);
        self.source = None;
        self.source =
            Some(Task::spawn(move |quit| source::drag(display.as_deref(), window, &path, quit)));
    }
}

#[cfg(test)]
mod tests;
