//! Finds the passages' bars and hands in the background, starting with the passage in focus.

use std::collections::VecDeque;
use std::sync::Arc;

use overhear_engine::notation::BarFinder;

use crate::editor::tab::Tab;
use crate::editor::task::Task;
use crate::take::analysis::{BarsRequest, HandsRequest, Playing};
use crate::take::findings::{Finding, Fingerprint, FoundBars, FoundHands};
use crate::take::{Document, Library, Rendition};

/// A task takes further passages up to about this many notes, so that a correction never waits long.
const BATCH_NOTES: usize = 500;
/// A passage that is being played is analysed once its notes have not changed for this long.
const SETTLING_SECONDS: f64 = 1.0;
const FINDERS_KEPT: usize = 4;

/// A passage's finder, with the fingerprint of its notes.
type KeptFinder = (Fingerprint, Arc<BarFinder>);
type BarsResult = (KeptFinder, Vec<Finding<FoundBars>>);

/// A task, with the tab and the serial of the clip that it works on.
struct Running<T> {
    tab: Tab,
    serial: u64,
    task: Task<T>,
}

/// The state of the take's last passage.
struct Growth {
    fingerprint: Fingerprint,
    edit_revision: u64,
    /// When recording last changed it, on the window's clock.
    changed_seconds: Option<f64>,
}

/// Bars and hands have a task each, so that the slower hands never hold up a correction.
#[derive(Default)]
pub struct Analyst {
    bars: Option<Running<BarsResult>>,
    hands: Option<Running<Vec<Finding<FoundHands>>>>,
    /// The newest finder comes first.
    finders: VecDeque<KeptFinder>,
    growth: Option<Growth>,
    /// Whether the clip in view still lacked something in the last frame.
    is_waiting: bool,
    /// The clip whose analysis panicked. It is not tried again.
    failed: Option<(Tab, u64)>,
}

impl Analyst {
    pub fn is_busy(&self) -> bool {
        self.bars.is_some() || self.hands.is_some() || self.is_waiting
    }

    /// Gives the finished findings to their clips. Call on every repaint. Returns an error once if
    /// an analysis has failed.
    pub fn collect(&mut self, library: &mut Library) -> Result<(), &'static str> {
        let had_failed = self.failed;
        self.is_waiting = false;
        if let Some((document, (finder, findings))) =
            finish(&mut self.bars, library, &mut self.failed)
        {
            findings.into_iter().for_each(|finding| document.add_bars(finding));
            self.finders.retain(|(notes, _)| *notes != finder.0);
            self.finders.push_front(finder);
            self.finders.truncate(FINDERS_KEPT);
        }
        if let Some((document, findings)) = finish(&mut self.hands, library, &mut self.failed) {
            findings.into_iter().for_each(|finding| document.add_hands(finding));
        }
        if self.failed == had_failed {
            Ok(())
        } else {
            Err("An internal error has stopped the search for bars and hands.")
        }
    }

    /// Starts on what the clip in view lacks. `now` is the time on the window's clock.
    pub fn request(
        &mut self,
        tab: Tab,
        document: &Document,
        shown: &Rendition,
        focus: usize,
        now: f64,
    ) {
        let (clip, serial) = (document.clip(), document.serial());
        if self.failed == Some((tab, serial)) {
            return;
        }
        let count = shown.passages.len()
            - usize::from(tab == Tab::Take && self.is_growing(document, shown, now));
        let lacks = |index: &usize| {
            shown.bars[*index].missing_bars.or(shown.bars[*index].missing_hands).is_some()
        };
        self.is_waiting = (0..shown.passages.len()).any(|index| lacks(&index));
        let mut order: Vec<_> = (0..count).filter(lacks).collect();
        order.sort_by_key(|index| index.abs_diff(focus));
        if self.bars.is_none() {
            let requests = batch(shown, &order, |index| BarsRequest::new(clip, shown, index));
            let task = match requests.is_empty() {
                true => (focus < count).then(|| self.prepare(document, shown, focus)).flatten(),
                false => Some(self.find_bars(requests)),
            };
            self.bars = task.map(|task| Running { tab, serial, task });
        }
        if self.hands.is_none() {
            let requests = batch(shown, &order, |index| HandsRequest::new(clip, shown, index));
            self.hands = (!requests.is_empty()).then(|| {
                let task = Task::spawn_after_frame(|_| {
                    requests.into_iter().map(HandsRequest::run).collect()
                });
                Running { tab, serial, task }
            });
        }
    }

    fn kept_finder(&self, notes: Fingerprint) -> Option<Arc<BarFinder>> {
        self.finders.iter().find(|(kept, _)| *kept == notes).map(|(_, finder)| finder.clone())
    }

    /// There must be a request. The finder of the first one is kept.
    fn find_bars(&self, requests: Vec<BarsRequest>) -> Task<BarsResult> {
        let kept = self.kept_finder(requests[0].playing.fingerprint);
        Task::spawn_after_frame(move |_| {
            let (first, others) = (&requests[0], &requests[1..]);
            let finder = kept.unwrap_or_else(|| first.playing.finder().into());
            let others = others.iter().map(|request| request.run(&request.playing.finder()));
            let findings = [first.run(&finder)].into_iter().chain(others).collect();
            ((first.playing.fingerprint, finder), findings)
        })
    }

    /// Makes the finder of a passage that has its bars already, so that the first correction is quick.
    fn prepare(
        &self,
        document: &Document,
        shown: &Rendition,
        index: usize,
    ) -> Option<Task<BarsResult>> {
        let bars = &shown.bars[index];
        (bars.is_on() && self.kept_finder(bars.notes_fingerprint).is_none()).then_some(())?;
        let playing = Playing::of(document.clip(), shown, index)?;
        Some(Task::spawn_after_frame(move |_| {
            ((playing.fingerprint, playing.finder().into()), Vec::new())
        }))
    }

    /// Returns whether the last passage has just been changed by something other than an edit.
    fn is_growing(&mut self, document: &Document, shown: &Rendition, now: f64) -> bool {
        let Some(last) = shown.bars.last() else { return false };
        let (fingerprint, edit_revision) = (last.notes_fingerprint, document.edit_revision());
        let before = self.growth.take().filter(|before| before.edit_revision == edit_revision);
        let changed_seconds = before.and_then(|before| {
            if before.fingerprint == fingerprint { before.changed_seconds } else { Some(now) }
        });
        self.growth = Some(Growth { fingerprint, edit_revision, changed_seconds });
        changed_seconds.is_some_and(|changed| (0.0..SETTLING_SECONDS).contains(&(now - changed)))
    }
}

/// Returns the requests for the first passages of `order` that need one.
fn batch<T>(shown: &Rendition, order: &[usize], request: impl Fn(usize) -> Option<T>) -> Vec<T> {
    let (mut requests, mut notes) = (Vec::new(), 0);
    for index in order {
        let size = shown.passages[*index].notes.len();
        if notes > 0 && notes + size > BATCH_NOTES {
            break;
        }
        if let Some(request) = request(*index) {
            requests.push(request);
            notes += size;
        }
    }
    requests
}

/// Returns a finished task's result with its document, unless that has another clip by now.
fn finish<'a, T: Send + 'static>(
    running: &mut Option<Running<T>>,
    library: &'a mut Library,
    failed: &mut Option<(Tab, u64)>,
) -> Option<(&'a mut Document, T)> {
    let Running { tab, serial, task } = running.take_if(|running| running.task.is_finished())?;
    let result = task.join();
    if result.is_none() {
        *failed = Some((tab, serial));
    }
    Some(tab.document(library)).filter(|document| document.serial() == serial).zip(result)
}
