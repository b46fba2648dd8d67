//! Ends the notes and saves the take, whichever way the program is told to exit.

use std::sync::OnceLock;
use std::time::Duration;

/// The wait for the window to close. A minimised or stuck window may never see the request.
const WINDOW_GRACE: Duration = Duration::from_secs(2);

/// The stop function is global because the system's callbacks take no user data.
static STOP: OnceLock<Box<dyn Fn() + Send + Sync>> = OnceLock::new();

/// Arranges for `stop` to be called before the process exits. `stop` may be called more than once,
/// and must not return until everything is saved. A signal also calls `close_window`.
pub fn install(
    stop: impl Fn() + Send + Sync + 'static,
    close_window: impl Fn() + Send + 'static,
) -> Result<(), String> {
    let _ = STOP.set(Box::new(stop));
    ctrlc::set_handler(move || {
        run_stop();
        close_window();
        std::thread::sleep(WINDOW_GRACE);
        std::process::exit(0);
    })
    .map_err(|cause| format!("Ctrl+C could not be caught: {cause}"))?;
    system::install();
    Ok(())
}

pub fn run_stop() {
    STOP.get().inspect(|stop| stop());
}

/// Runs the stop function at exit. On macOS, Cmd+Q and the Dock's Quit call `exit` from inside the
/// window's event loop.
#[cfg(unix)]
#[allow(unsafe_code, reason = "it calls the C library")]
mod system {
    extern "C" fn at_exit() {
        let _ = std::panic::catch_unwind(super::run_stop);
    }

    pub fn install() {
        // SAFETY: the function lasts as long as the process, and does not unwind.
        unsafe { libc::atexit(at_exit) };
    }
}

/// Runs the stop function when the console closes. Windows ends the process as soon as the handlers
/// return, and `ctrlc`'s returns immediately. This handler is added later, so it runs first.
#[cfg(windows)]
#[allow(unsafe_code, reason = "it calls Win32")]
mod system {
    use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
    use windows_sys::core::BOOL;

    extern "system" fn on_console_event(_: u32) -> BOOL {
        let _ = std::panic::catch_unwind(super::run_stop);
        // Returning 0 lets the next handler run too.
        0
    }

    pub fn install() {
        // SAFETY: the function lasts as long as the process, and does not unwind.
        unsafe { SetConsoleCtrlHandler(Some(on_console_event), 1) };
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::Command;

    /// The test reruns itself in a child process, which is free to exit.
    #[test]
    fn a_process_that_exits_from_inside_a_library_is_stopped_first() {
        const MARKER: &str = "OVERHEAR_TEST_STOP_MARKER";
        if let Some(marker) = std::env::var_os(MARKER) {
            super::install(move || std::fs::write(&marker, "").unwrap(), || {}).unwrap();
            std::process::exit(7);
        }
        let folder = tempfile::tempdir().unwrap();
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.arg("shutdown::tests").env(MARKER, folder.path().join("stopped"));
        assert_eq!(again.output().unwrap().status.code(), Some(7));
        assert!(folder.path().join("stopped").exists());
    }
}
