//! Makes a window on X11 draw its first frame, which a fault in `baseview` 0.4 can prevent.
//!
//! `baseview` asks the X server for a Present notification before each frame, and waits for it. It
//! subscribes to notifications only once the window is mapped. If a host is slow to show the window,
//! the first one is lost and the window stays blank. Asking for that notification again cures this,
//! and `baseview` ignores any that it is not waiting for.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::ConnectionExt;

use super::task::Task;

const INTERVAL: Duration = Duration::from_millis(100);
/// The serial number of `baseview`'s first request.
const FIRST_SERIAL: u32 = 0;

/// Repeats the request on a thread of its own. Drop the task once a frame is drawn.
pub fn request(window: &impl HasWindowHandle) -> Option<Task> {
    let RawWindowHandle::Xlib(handle) = window.window_handle().ok()?.as_raw() else {
        return None;
    };
    // A server without the extension gives an error, and there `baseview` draws by a timer.
    Some(Task::spawn(move |quit| drop(repeat(handle.window as u32, quit))))
}

fn repeat(window: u32, quit: &AtomicBool) -> Result<(), Box<dyn Error>> {
    let (server, _) = x11rb::connect(None)?;
    loop {
        std::thread::park_timeout(INTERVAL);
        if quit.load(Relaxed) {
            return Ok(());
        }
        server.present_notify_msc(window, FIRST_SERIAL, 0, 0, 0)?.ignore_error();
        server.flush()?;
    }
}
