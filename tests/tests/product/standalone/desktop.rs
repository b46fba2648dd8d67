//! Gives a test a private X server and home folder, and runs programs in them.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use overhear_engine::files::Note;
use overhear_host::bundled;
use serde_json::Value;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ClientMessageEvent, ConnectionExt, EventMask, ImageFormat};

use crate::common::succeed;

/// The timeout only ends a hang, and is far longer than any wait should be.
const TIMEOUT: Duration = Duration::from_secs(60);

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < TIMEOUT, "timed out waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// A child process, which is terminated on drop.
pub struct Program {
    pub child: Child,
    /// The lines of the process's standard output and standard error.
    pub lines: Receiver<String>,
}

impl Program {
    pub fn start(command: &mut Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, (sender, lines)) = (command.spawn().unwrap(), channel());
        let pipes: [Box<dyn Read + Send>; 2] =
            [Box::new(child.stdout.take().unwrap()), Box::new(child.stderr.take().unwrap())];
        for (pipe, sender) in pipes.into_iter().zip([sender.clone(), sender]) {
            let mut lines = BufReader::new(pipe).lines().map_while(Result::ok);
            std::thread::spawn(move || lines.try_for_each(|line| sender.send(line)));
        }
        Self { child, lines }
    }

    pub fn next_line(&self) -> Option<String> {
        self.lines.recv_timeout(TIMEOUT).ok()
    }

    pub fn wait_for_line(&self, wanted: &str) {
        let mut seen = Vec::new();
        while let Some(line) = self.next_line() {
            if line.contains(wanted) {
                return;
            }
            seen.push(line);
        }
        panic!("expected `{wanted}`, but the program printed {seen:#?}");
    }

    pub fn signal(&self, name: &str) {
        succeed(Command::new("sh").args(["-c", &format!("kill -{name} {}", self.child.id())]));
    }

    pub fn expect_clean_exit(&mut self) {
        wait_until("it ended", || self.child.try_wait().unwrap().is_some());
        let last_lines: Vec<_> = self.lines.try_iter().collect();
        assert!(self.child.wait().unwrap().success(), "{last_lines:#?}");
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // SIGTERM comes first, because SIGKILL leaves a server's sockets and shared memory behind.
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            self.signal("TERM");
            let started = Instant::now();
            while matches!(self.child.try_wait(), Ok(None)) && started.elapsed() < TIMEOUT {
                std::thread::sleep(Duration::from_millis(20));
            }
            let _ = self.child.kill();
        }
    }
}

pub struct Desktop {
    display: String,
    _screen: Program,
    home: tempfile::TempDir,
}

impl Desktop {
    pub fn new() -> Self {
        let options = "-displayfd 1 -screen 0 1280x1024x24 -noreset -nolisten tcp";
        let screen = Program::start(Command::new("Xvfb").args(options.split(' ')));
        let number =
            std::iter::from_fn(|| screen.next_line()).find_map(|line| line.parse::<u32>().ok());
        let display = format!(":{}", number.expect("Xvfb starts"));
        Self { display, _screen: screen, home: tempfile::tempdir().unwrap() }
    }

    pub fn home(&self) -> &Path {
        self.home.path()
    }

    /// Builds a command that can reach this desktop's audio servers, and none of the user's.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap_or_default());
        command
            .env("HOME", self.home())
            .env("XDG_RUNTIME_DIR", self.home())
            .env("DISPLAY", &self.display);
        command.env("PULSE_SERVER", format!("unix:{}/pulse/native", self.home().display()));
        command.env("JACK_DEFAULT_SERVER", format!("overhear-test-{}", std::process::id()));
        // Software rendering would otherwise use every core.
        command.env("LP_NUM_THREADS", "0").env("JACK_NO_AUDIO_RESERVATION", "1");
        command
    }

    pub fn standalone(&self, flags: &[&str]) -> Program {
        Program::start(self.command(bundled("overhear-standalone")).args(flags))
    }

    pub fn root_window(&self) -> u32 {
        let (server, screen) = x11rb::connect(Some(&self.display)).unwrap();
        server.setup().roots[screen].root
    }

    /// Returns the number of colours in the screen's top left corner.
    pub fn count_colours(&self) -> usize {
        let (server, _) = x11rb::connect(Some(&self.display)).unwrap();
        let image = server.get_image(ImageFormat::Z_PIXMAP, self.root_window(), 0, 0, 400, 50, !0);
        image.unwrap().reply().unwrap().data.chunks(4).collect::<HashSet<_>>().len()
    }

    /// Closes the window as a window manager does, with `WM_DELETE_WINDOW`.
    pub fn close_window(&self) {
        let (server, screen) = x11rb::connect(Some(&self.display)).unwrap();
        let atom =
            |name: &str| server.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom;
        let windows = || {
            server.query_tree(server.setup().roots[screen].root).unwrap().reply().unwrap().children
        };
        wait_until("the window opened", || !windows().is_empty());
        for window in windows() {
            let data = [atom("WM_DELETE_WINDOW"), 0, 0, 0, 0];
            let event = ClientMessageEvent::new(32, window, atom("WM_PROTOCOLS"), data);
            let _ = server.send_event(false, window, EventMask::NO_EVENT, event).unwrap().check();
        }
    }

    pub fn store(&self) -> PathBuf {
        self.home().join(".local/share/overhear/standalone.json")
    }

    pub fn stored(&self) -> Value {
        std::fs::read(self.store())
            .map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap())
    }

    /// Returns the notes of the take that the standalone last saved.
    pub fn take(&self) -> Vec<Note> {
        let stored = self.stored();
        let take: Value =
            serde_json::from_str(stored["plugin"]["fields"]["take"].as_str().unwrap_or("{}"))
                .unwrap();
        let rows = serde_json::from_value::<Vec<(f64, f64, u8, u8, u8)>>(take["notes"].clone());
        let note = |(onset, length, note, velocity, channel): (f64, f64, _, _, _)| Note {
            onset_seconds: onset / 1e6,
            end_seconds: (onset + length) / 1e6,
            note,
            velocity,
            channel,
        };
        rows.unwrap_or_default().into_iter().map(note).collect()
    }
}
