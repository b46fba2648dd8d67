//! Slow work on a clip, which runs in the background while the footer shows its progress.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};

use crate::editor::messages::Messages;
use crate::editor::tab::Tab;
use crate::editor::task::Task;
use crate::take::Library;

/// A job's last step, which runs on the GUI thread. It returns a tab to show, if any.
pub type Finish = Box<dyn FnOnce(&mut Library, &mut Messages) -> Option<Tab> + Send>;

pub struct Progress<'a> {
    thousandths: &'a AtomicU32,
    is_cancelled: &'a AtomicBool,
}

impl Progress<'_> {
    /// Records the share that is done, and breaks if the job has been cancelled.
    pub fn report(&self, share: f64) -> ControlFlow<()> {
        self.thousandths.store((1000.0 * share) as u32, Relaxed);
        if self.is_cancelled.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// Dropping a job cancels it.
pub struct Job {
    pub title: String,
    thousandths: Arc<AtomicU32>,
    task: Task<Result<Finish, String>>,
}

impl Job {
    /// `work` fails with a message for the user.
    pub fn start(
        title: String,
        work: impl FnOnce(Progress) -> Result<Finish, String> + Send + 'static,
    ) -> Self {
        let thousandths = Arc::<AtomicU32>::default();
        let shared = thousandths.clone();
        let task =
            Task::spawn(move |is_cancelled| work(Progress { thousandths: &shared, is_cancelled }));
        Self { title, thousandths, task }
    }

    pub fn share_done(&self) -> f32 {
        self.thousandths.load(Relaxed) as f32 / 1000.0
    }

    pub fn is_finished(&self) -> bool {
        self.task.is_finished()
    }

    pub fn finish(self, library: &mut Library, messages: &mut Messages) -> Option<Tab> {
        let title = self.title;
        let outcome = self
            .task
            .join()
            .unwrap_or_else(|| Err(format!("{title} failed: the sound could not be decoded")));
        outcome.map_err(|problem| messages.error(problem)).ok()?(library, messages)
    }
}
