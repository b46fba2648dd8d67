//! Makes the host wait for the window's thread when it closes the editor.
//!
//! On X11, `baseview` 0.4 often leaves that thread running. It is then still inside OpenGL when the
//! host destroys the parent window or exits, and the host crashes.

use std::cell::Cell;
use std::error::Error;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::NativeSize;
use nice_plug::editor::{
    Editor, EditorHandle, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor,
};
use parking_lot::Mutex;

/// A driver can hang, and the host must not.
const LONGEST_WAIT: Duration = Duration::from_secs(5);

thread_local! {
    /// Dropped when its thread ends.
    static RUNNING: Cell<Option<Sender<()>>> = const { Cell::new(None) };
}

/// The thread of the window that is being opened.
#[derive(Clone, Default)]
pub struct WindowThread(Arc<Mutex<Option<Receiver<()>>>>);

impl WindowThread {
    /// Call while the window is built. Elsewhere than on X11, that is on the host's own thread.
    pub fn is_this_one(&self) {
        if cfg!(target_os = "linux") {
            let (running, ended) = channel();
            RUNNING.set(Some(running));
            *self.0.lock() = Some(ended);
        }
    }
}

/// Waits when it is dropped.
pub struct Wait(Option<Receiver<()>>);

impl Drop for Wait {
    fn drop(&mut self) {
        let _ = self.0.take().map(|ended| ended.recv_timeout(LONGEST_WAIT));
    }
}

pub struct WaitingEditor<E>(pub E, pub WindowThread);

impl<E: Editor> Editor for WaitingEditor<E> {
    type Handle = Handle<E::Handle>;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        let spawned = self.0.spawn(parent, wait_for_parent, scale, context, host);
        let wait = Wait(self.1.0.lock().take());
        spawned.map(|SpawnedEditor { handle, window }| SpawnedEditor {
            handle: Handle(handle),
            window: (window, wait),
        })
    }

    fn size(&self) -> NativeSize<u32> {
        self.0.size()
    }

    fn resize_hint(&self) -> ResizeHint {
        self.0.resize_hint()
    }
}

/// Passes every call on.
pub struct Handle<H>(H);

impl<H: EditorHandle> EditorHandle for Handle<H> {
    /// Dropped in this order.
    type Window = (H::Window, Wait);
    type Error = H::Error;

    fn run_until_closed((window, _wait): Self::Window) -> Result<(), H::Error> {
        H::run_until_closed(window)
    }

    fn set_parent(
        &self,
        parent: ParentWindowHandle,
        window: &Self::Window,
    ) -> Result<(), H::Error> {
        self.0.set_parent(parent, &window.0)
    }

    fn show(&self, window: &Self::Window) -> Result<(), H::Error> {
        self.0.show(&window.0)
    }

    fn hide(&self, window: &Self::Window) -> Result<(), H::Error> {
        self.0.hide(&window.0)
    }

    fn set_size(&self, size: NativeSize<u32>, window: &Self::Window) -> Result<(), H::Error> {
        self.0.set_size(size, &window.0)
    }

    fn host_main_thread_callback(&self, window: &Self::Window) {
        self.0.host_main_thread_callback(&window.0);
    }

    fn adjust_size(&self, size: NativeSize<u32>, window: &Self::Window) -> Option<NativeSize<u32>> {
        self.0.adjust_size(size, &window.0)
    }

    fn set_fallback_scale_factor(&self, scale: f64, window: &Self::Window) -> Result<(), H::Error> {
        self.0.set_fallback_scale_factor(scale, &window.0)
    }

    fn state_changed(&self) {
        self.0.state_changed();
    }

    fn param_value_changed(&self, id: &str, normalized_value: f32) {
        self.0.param_value_changed(id, normalized_value);
    }

    fn param_modulation_changed(&self, id: &str, offset: f32) {
        self.0.param_modulation_changed(id, offset);
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_wait_ends_only_once_the_thread_has_done_its_last_work() {
        let (window_thread, (report, reports)) = (WindowThread::default(), channel());
        let its_own = window_thread.clone();
        std::thread::spawn(move || {
            its_own.is_this_one();
            report.send("built").unwrap();
            std::thread::sleep(Duration::from_millis(50));
            report.send("torn down").unwrap();
        });
        assert_eq!(reports.recv(), Ok("built"));
        drop(Wait(window_thread.0.lock().take()));
        assert_eq!(reports.try_recv(), Ok("torn down"));
    }
}
