//! Keeps a clip's rendition between frames, since rendering a long take costs more than a frame may.

use std::sync::Arc;

use egui::Ui;

use crate::editor::task::Task;
use crate::take::{Conditions, Document, Rendition};

/// A clip with fewer notes is rendered within the frame, in about a millisecond.
const LONG_CLIP_NOTES: usize = 8_000;
/// A longer one follows recording and the controls this often, from a background thread.
const BACKGROUND_INTERVAL_SECONDS: f64 = 0.1;

/// Everything that a rendition was made from.
#[derive(Clone, Copy, PartialEq)]
struct Source {
    edit_revision: u64,
    revision: u64,
    conditions: Conditions,
}

#[derive(Default)]
pub struct Cache {
    current: Option<(Source, Arc<Rendition>)>,
    next: Option<(Source, Task<Rendition>)>,
    /// When the last background rendering began, on the window's clock.
    started_seconds: Option<f64>,
}

impl Cache {
    pub fn current(&self) -> Option<&Arc<Rendition>> {
        self.current.as_ref().map(|(_, rendition)| rendition)
    }

    /// Returns the rendition. An edit always shows in it at once, since the next edit may build on it.
    pub fn update(
        &mut self,
        ui: &Ui,
        document: &Document,
        conditions: Conditions,
    ) -> Arc<Rendition> {
        let wanted = Source {
            edit_revision: document.edit_revision(),
            revision: document.revision(),
            conditions,
        };
        if let Some((source, task)) = self.next.take_if(|(_, task)| task.is_finished()) {
            self.current = task.join().map(|rendition| (source, rendition.into()));
        }
        let can_wait = |source: &Source| {
            source.edit_revision == wanted.edit_revision
                && document.notes().len() >= LONG_CLIP_NOTES
        };
        if self.current.take_if(|(source, _)| *source != wanted && !can_wait(source)).is_some() {
            self.next = None;
        }
        let (source, rendition) = self
            .current
            .get_or_insert_with(|| (wanted, Rendition::new(document.clip(), conditions).into()));
        if *source != wanted {
            let now = ui.input(|input| input.time);
            let is_recent =
                |started: f64| (0.0..BACKGROUND_INTERVAL_SECONDS).contains(&(now - started));
            if self.next.is_none() && !self.started_seconds.is_some_and(is_recent) {
                let clip = document.clip().clone();
                let render = move |_: &_| Rendition::new(&clip, conditions);
                self.next = Some((wanted, Task::spawn_after_frame(render)));
                self.started_seconds = Some(now);
            }
            ui.ctx().request_repaint_after_secs(0.016);
        }
        rendition.clone()
    }
}
