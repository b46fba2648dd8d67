//! The worker's loop: reads commands and samples from the queues in order, and tracks the position.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use overhear_engine::Settings;
use rtrb::Consumer;

use super::output::Output;
use super::priority::Priority;
use super::reporter::Reporter;
use super::router::Router;
use super::supervisor::Supervisor;
use crate::bridge::{Command, Format, Progress, WorkerEnd};
use crate::params::Parameters;
use crate::shared::Shared;
use crate::take::recorder::Recorder;

/// A worker that has not slept for this long drops to ordinary priority. Otherwise it would starve
/// the machine, and Linux may kill a process whose real-time thread runs for 200 ms.
const LONGEST_REAL_TIME: Duration = Duration::from_millis(100);
/// The take is updated at least once in this many steps, since a bounce may never empty the queue.
const STEPS_PER_ROUND: usize = 10;
const RETRY_SAVE_AFTER: Duration = Duration::from_millis(10);

pub struct Stream {
    format: Format,
    samples: Consumer<f32>,
    commands: Consumer<(u64, Command)>,
    progress: Arc<Progress>,
    shared: Arc<Shared>,
    engine: Supervisor,
    router: Router,
    position: u64,
}

impl Stream {
    pub fn new(
        format: Format,
        settings: Settings,
        WorkerEnd { samples, commands, notes, progress }: WorkerEnd,
        shared: Arc<Shared>,
        parameters: &Parameters,
    ) -> Self {
        let recorder =
            Recorder::new(format.sample_rate, format.channels, parameters.library.0.clone());
        let reporter = Reporter::new(format, shared.display.clone());
        let files = parameters.chosen_files.clone();
        Self {
            engine: Supervisor::new(format, settings, files, shared.health.clone()),
            router: Router::new(format, Output::new(notes), recorder, reporter),
            position: 0,
            format,
            samples,
            commands,
            progress,
            shared,
        }
    }

    pub fn run(mut self) {
        let mut priority = Priority::of_this_thread();
        let mut busy_since = Instant::now();
        loop {
            let quit = self.progress.quit.load(Acquire);
            let is_long_job =
                busy_since.elapsed() > LONGEST_REAL_TIME || self.engine.has_files_to_load();
            if is_long_job && priority.is_real_time() {
                priority.set_raised(false);
            }
            if !quit && self.engine.load_files_if_due() {
                self.progress.needs_restart.store(true, Release);
            }
            let has_more = (0..STEPS_PER_ROUND).all(|_| self.advance());
            if quit && !has_more {
                return self.finish();
            }
            let timeout = self.publish();
            if !has_more {
                priority.set_raised(!self.shared.host.is_bounce.load(Relaxed));
                self.shared.health.worker_is_real_time.store(priority.is_real_time(), Relaxed);
                timeout.map_or_else(std::thread::park, std::thread::park_timeout);
                busy_since = Instant::now();
            }
        }
    }

    /// Returns the position within the epoch.
    fn sample(&self) -> u64 {
        self.position - self.router.output.epoch
    }

    /// Updates the editor, the take and the host. Returns how soon to do so again if no audio comes.
    fn publish(&mut self) -> Option<Duration> {
        self.router.reporter.publish();
        self.router.recorder.set_bounce(self.shared.host.is_bounce.load(Relaxed));
        let is_published = self.engine.publish();
        if !self.router.recorder.try_save() || !is_published {
            return Some(RETRY_SAVE_AFTER);
        }
        if self.router.dirty_rate.take_due(self.position) {
            self.shared.host.mark_dirty();
        }
        self.router.dirty_rate.pending()
    }

    fn finish(mut self) {
        self.start_epoch();
        self.router.recorder.save();
        if self.router.dirty_rate.pending().is_some() {
            self.shared.host.mark_dirty_on_deactivation();
        }
    }

    /// Processes the next command, or the samples up to the next frame. Returns false if idle.
    fn advance(&mut self) -> bool {
        // Count the samples first, since a command is queued before the samples that it applies to.
        let queued = (self.samples.slots() / self.format.channels) as u64;
        let next_command = self.commands.peek().map_or(u64::MAX, |(position, _)| *position);
        if next_command <= self.position {
            if let Ok((_, command)) = self.commands.pop() {
                self.apply(command);
            }
        } else if queued == 0 {
            return false;
        } else {
            let to_frame = self.engine.samples_to_next_frame();
            self.transcribe(queued.min(next_command - self.position).min(to_frame) as usize);
        }
        let has_failed = self.engine.take_failure();
        if has_failed {
            self.router.recorder.end_epoch(self.sample());
        }
        if self.router.output.take_overflow() || has_failed {
            self.progress.needs_restart.store(true, Release);
        }
        let next_decision = self.position + self.engine.samples_to_next_frame();
        self.progress.next_decision.store(next_decision, Release);
        self.progress.done.store(self.position, Release);
        self.progress.advanced.notify();
        true
    }

    fn apply(&mut self, command: Command) {
        match command {
            Command::Restart => self.start_epoch(),
            Command::Transport(time) => self.router.recorder.follow(self.sample(), time),
            Command::Controls(controls) => {
                self.router.configure(self.sample(), &controls);
                self.engine
                    .set_settings(controls.settings, self.shared.host.is_bounce.load(Relaxed));
            }
        }
    }

    fn start_epoch(&mut self) {
        let length = self.sample();
        if length > 0 {
            self.engine.finish(&mut self.router);
            self.router.recorder.end_epoch(length);
            self.router.reporter.end_epoch(length);
        }
        self.router.start_epoch(self.position);
        self.engine.start_epoch();
    }

    fn transcribe(&mut self, length: usize) {
        if self.position < self.progress.abandoned.load(Acquire) {
            self.engine.skip_rest_of_epoch();
        }
        let started = Instant::now();
        if let Ok(chunk) = self.samples.read_chunk(length * self.format.channels) {
            let parts = <[_; 2]>::from(chunk.as_slices());
            // The editor holds this lock only while it starts or stops a calibration's capture.
            match self.shared.tap.try_lock().and_then(|tap| tap.clone()) {
                Some(tap) if self.shared.host.is_bounce.load(Relaxed) => {
                    _ = tap.send((self.format, parts.concat()))
                }
                Some(tap) => _ = tap.try_send((self.format, parts.concat())),
                None => {}
            }
            for part in parts.into_iter().filter(|part| !part.is_empty()) {
                self.router.reporter.meter(part);
                self.router.recorder.push(part);
                self.engine.process(part, &mut self.router);
            }
            chunk.commit_all();
        }
        self.position += length as u64;
        self.router.recorder.heard(self.sample());
        self.router.reporter.measure_load(started.elapsed(), length);
    }
}
