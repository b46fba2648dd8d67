//! Wraps the framework's editor to catch its panics, and to make the host wait for the window's
//! thread when it closes the editor.
//!
//! `baseview` 0.4 often leaves that thread running on X11. If the thread is still inside OpenGL
//! when the host destroys the parent window or exits, the host crashes.

use std::cell::Cell;
use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::NativeSize;
use nice_plug::editor::{
    Editor, EditorHandle, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor,
};
use parking_lot::Mutex;

use crate::guard;
use crate::shared::host::HostLink;

/// Limits each wait for the window's thread, so that a hung driver cannot hang the host.
pub const LONGEST_WAIT: Duration = Duration::from_secs(5);

thread_local! {
    /// This sender is dropped when its thread ends, which wakes the waiting receiver.
    static RUNNING: Cell<Option<Sender<()>>> = const { Cell::new(None) };
}

/// The thread of the window that is being opened.
#[derive(Clone, Default)]
pub struct WindowThread {
    ended: Arc<Mutex<Option<Receiver<()>>>>,
    has_been_resized: Arc<AtomicBool>,
}

impl WindowThread {
    /// Records the calling thread as the window's. Call while the window is built. It does nothing
    /// except on X11, since other systems build the window on the host's thread.
    pub fn register_current(&self) {
        if cfg!(target_os = "linux") {
            let (running, ended) = channel();
            RUNNING.set(Some(running));
            *self.ended.lock() = Some(ended);
        }
    }

    pub fn mark_resized(&self) {
        self.has_been_resized.store(true, Relaxed);
    }
}

/// Waits for the window's thread to end when it is dropped.
pub struct Wait(Option<Receiver<()>>);

impl Drop for Wait {
    fn drop(&mut self) {
        let _ = self.0.take().map(|ended| ended.recv_timeout(LONGEST_WAIT));
    }
}

type OnClose = Arc<dyn Fn() + Send + Sync>;

pub struct GuardedEditor<E> {
    pub editor: E,
    pub thread: WindowThread,
    pub link: Arc<HostLink>,
    /// This callback runs on the host's thread, just before a window is destroyed.
    pub on_close: OnClose,
    /// The zoom that the editor was made with.
    pub first_zoom: f32,
}

impl<E: Editor> Editor for GuardedEditor<E> {
    type Handle = Handle<E::Handle>;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        scale: Option<f64>,
        context: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Self::Handle>, Box<dyn Error>> {
        let spawn = || self.editor.spawn(parent, wait_for_parent, scale, context, host);
        let spawned = self.link.guard.run(spawn);
        let wait = Wait(self.thread.ended.lock().take());
        let mut guarded =
            GuardedWindow { window: None, on_close: self.on_close.clone(), _wait: wait };
        let SpawnedEditor { handle, window } = spawned.ok_or("the window could not be made")??;
        guarded.window = Some(window);
        Ok(SpawnedEditor { handle: Handle(handle, self.link.clone()), window: guarded })
    }

    /// Applies the zoom, which the framework omits from the size until a window has been resized.
    fn size(&self) -> NativeSize<u32> {
        let size = self.editor.size();
        let zoom = if self.thread.has_been_resized.load(Relaxed) { 1.0 } else { self.first_zoom };
        let [width, height] = [size.width, size.height].map(|side| (side as f32 * zoom).round());
        NativeSize::new(width as u32, height as u32)
    }

    fn resize_hint(&self) -> ResizeHint {
        self.editor.resize_hint()
    }
}

/// An open window. Dropping it closes the window, and then waits for its thread.
pub struct GuardedWindow<W> {
    window: Option<W>,
    on_close: OnClose,
    _wait: Wait,
}

impl<W> Drop for GuardedWindow<W> {
    fn drop(&mut self) {
        guard::catch(&*self.on_close);
        guard::catch(|| self.window = None);
    }
}

/// Forwards every call to the framework's handle. A call on the window that panics is ignored.
pub struct Handle<H>(H, Arc<HostLink>);

impl<H: EditorHandle> Handle<H> {
    fn call<T>(
        &self,
        window: &GuardedWindow<H::Window>,
        call: impl FnOnce(&H::Window) -> T,
    ) -> Option<T> {
        self.1.guard.run(|| window.window.as_ref().map(call))?
    }
}

impl<H: EditorHandle> EditorHandle for Handle<H> {
    type Window = GuardedWindow<H::Window>;
    type Error = H::Error;

    fn run_until_closed(mut window: Self::Window) -> Result<(), H::Error> {
        window.window.take().map_or(Ok(()), H::run_until_closed)
    }

    fn set_parent(
        &self,
        parent: ParentWindowHandle,
        window: &Self::Window,
    ) -> Result<(), H::Error> {
        self.call(window, |window| self.0.set_parent(parent, window)).unwrap_or(Ok(()))
    }

    fn show(&self, window: &Self::Window) -> Result<(), H::Error> {
        self.call(window, |window| self.0.show(window)).unwrap_or(Ok(()))
    }

    fn hide(&self, window: &Self::Window) -> Result<(), H::Error> {
        self.call(window, |window| self.0.hide(window)).unwrap_or(Ok(()))
    }

    fn set_size(&self, size: NativeSize<u32>, window: &Self::Window) -> Result<(), H::Error> {
        self.call(window, |window| self.0.set_size(size, window)).unwrap_or(Ok(()))
    }

    fn host_main_thread_callback(&self, window: &Self::Window) {
        self.call(window, |window| self.0.host_main_thread_callback(window));
    }

    fn adjust_size(&self, size: NativeSize<u32>, window: &Self::Window) -> Option<NativeSize<u32>> {
        self.call(window, |window| self.0.adjust_size(size, window))?
    }

    fn set_fallback_scale_factor(&self, scale: f64, window: &Self::Window) -> Result<(), H::Error> {
        self.call(window, |window| self.0.set_fallback_scale_factor(scale, window))
            .unwrap_or(Ok(()))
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
            its_own.register_current();
            report.send("built").unwrap();
            std::thread::sleep(Duration::from_millis(50));
            report.send("torn down").unwrap();
        });
        assert_eq!(reports.recv(), Ok("built"));
        drop(Wait(window_thread.ended.lock().take()));
        assert_eq!(reports.try_recv(), Ok("torn down"));
    }
}
