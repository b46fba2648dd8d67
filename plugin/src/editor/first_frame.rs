//! Makes a window on X11 draw its first frame, which a fault in `baseview` 0.4 can prevent.
//!
//! `baseview` asks the X server for a Present notification before each frame, and waits for it. It
//! subscribes to notifications only once the window is mapped. If a host is slow to show the window,
//! the first one is lost and the window stays blank. Asking for that notification again cures this,
//! and `baseview` ignores any that it is not waiting for.

use std::error::Error;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::ConnectionExt;

const INTERVAL: Duration = Duration::from_millis(100);
/// The serial number of `baseview`'s first request.
const FIRST_SERIAL: u32 = 0;

/// Repeats the request on a thread of its own. Drop it once a frame is drawn.
pub struct FirstFrameRequest(Option<(Sender<()>, JoinHandle<()>)>);

impl FirstFrameRequest {
    pub fn start(window: &impl HasWindowHandle) -> Option<Self> {
        let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else {
            return None;
        };
        let (running, stopped) = channel();
        // A server without the extension gives an error, and there `baseview` draws by a timer.
        let thread = std::thread::spawn(move || drop(repeat(handle.window as u32, &stopped)));
        Some(Self(Some((running, thread))))
    }
}

impl Drop for FirstFrameRequest {
    fn drop(&mut self) {
        if let Some((running, thread)) = self.0.take() {
            drop(running);
            let _ = thread.join();
        }
    }
}

fn repeat(window: u32, stopped: &Receiver<()>) -> Result<(), Box<dyn Error>> {
    let (server, _) = x11rb::connect(None)?;
    while stopped.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
        server.present_notify_msc(window, FIRST_SERIAL, 0, 0, 0)?.ignore_error();
        server.flush()?;
    }
    Ok(())
}
