//! A copy of the take on disk that survives the host's crash, written by a thread of its own.
//!
//! In: the take, twice a second. Out: one file for each take, in the user's data folder, which the
//! editor offers as earlier takes. It may use the rest of `take`.

pub mod folder;
mod format;
mod writer;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use overhear_support::printable;
use parking_lot::Mutex;

pub use format::{Entry, read};

use crate::take::clip::Clip;
use crate::take::library::Library;
use writer::Writer;

/// The time between writes. With Aligned's delay of 0.3 s, a crash loses less than a second.
const INTERVAL: Duration = Duration::from_millis(500);
/// Retries are less frequent, since the whole take must be rewritten after a failure.
const RETRY_INTERVAL: Duration = Duration::from_secs(5);

/// Owns the journal's thread. Dropping it writes the remaining changes and stops the thread.
pub struct Journal {
    quit: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Journal {
    /// Starts the thread, which uses the disk only once something has been played or edited.
    pub fn start(library: Arc<Mutex<Library>>) -> std::io::Result<Self> {
        let (quit, asked_to_quit) = channel();
        let run = move || {
            let (mut state, mut is_last) = (ThreadState::default(), false);
            while !is_last {
                let interval = if state.unwritten.is_some() { RETRY_INTERVAL } else { INTERVAL };
                is_last = asked_to_quit.recv_timeout(interval) != Err(RecvTimeoutError::Timeout);
                state.catch_up(&library);
            }
        };
        let thread = std::thread::Builder::new().name("overhear-journal".into()).spawn(run)?;
        Ok(Self { quit, thread: Some(thread) })
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        let _ = self.quit.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

#[derive(Default)]
struct ThreadState {
    /// The current clip's serial and its writer.
    writer: Option<(u64, Writer)>,
    /// The newest clip, if writing it failed.
    unwritten: Option<Clip>,
    has_warned: bool,
}

impl ThreadState {
    /// Writes the changed clips. The library is never locked while the disk is in use.
    fn catch_up(&mut self, library: &Mutex<Library>) {
        let (clips, folder) = {
            let mut library = library.lock();
            (library.take.take_unjournaled(), library.journal.folder.clone())
        };
        let retry =
            self.unwritten.take().filter(|old| clips.iter().all(|new| new.serial != old.serial));
        for clip in retry.into_iter().chain(clips) {
            match self.write(&clip, folder.as_deref()) {
                Ok(path) => library.lock().journal.file = Some((clip.serial, path)),
                Err(cause) => {
                    self.unwritten = Some(clip);
                    if !std::mem::replace(&mut self.has_warned, true) {
                        let warning = format!(
                            "The take is not safe from a crash: {cause}. Save the project to keep it."
                        );
                        nice_plug::nice_warn!("{warning}");
                        library.lock().warning = Some(warning);
                    }
                }
            }
        }
    }

    fn write(&mut self, clip: &Clip, folder: Option<&std::path::Path>) -> Result<PathBuf, String> {
        let folder = folder.ok_or("there is no data folder")?;
        self.writer.take_if(|(serial, _)| *serial != clip.serial);
        let (_, writer) = self.writer.get_or_insert_with(|| (clip.serial, Writer::new(folder)));
        writer.write(clip.into()).map_err(|cause| {
            format!("{} could not be written ({})", printable(folder.display()), cause.kind())
        })
    }
}

#[cfg(test)]
mod tests;
