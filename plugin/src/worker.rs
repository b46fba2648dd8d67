//! The thread that runs the engine.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::thread::{JoinHandle, Thread};
use std::time::{Duration, Instant};

use overhear_engine::{Error, Event, Frame, Observer, Settings, Timing, Transcriber, Verdict};
use rtrb::Producer;

use crate::bridge::{Command, DueNote, Format, Midi, Progress, WorkerEnd};
use crate::equipment::Equipment;
use crate::latency;
use crate::monitor::Reporter;
use crate::params::Parameters;
use crate::shared::Shared;
use crate::take::recorder::Recorder;

/// How soon an engine that could not load is tried again.
const RETRY_AFTER: Duration = Duration::from_secs(5);

/// Dropping it stops the thread, once that has finished the take.
pub struct Worker {
    thread: Option<JoinHandle<()>>,
    progress: Arc<Progress>,
}

impl Worker {
    /// Loads the engine before it returns, so that the first block finds it ready.
    pub fn start(
        format: Format,
        settings: Settings,
        queues: WorkerEnd,
        shared: Arc<Shared>,
        parameters: &Parameters,
    ) -> std::io::Result<(Self, Thread)> {
        let WorkerEnd { samples, commands, notes, progress } = queues;
        let router = Router {
            notes,
            overflowed: false,
            epoch: 0,
            timing: settings.timing,
            aligned_latency: latency::reported_frames(Timing::Aligned, format),
            recorder: Recorder::new(format.sample_rate, parameters.library.0.clone()),
            reporter: Reporter::new(format, shared.clone()),
        };
        let mut work = Work {
            format,
            settings,
            samples,
            commands,
            progress: progress.clone(),
            shared,
            router,
            equipment: parameters.equipment.clone(),
            equipped: 0,
            position: 0,
            engine: None,
            in_step: false,
            retry_at: Instant::now(),
        };
        work.guarded(Work::load);
        let handle =
            std::thread::Builder::new().name("overhear-worker".into()).spawn(move || work.run())?;
        let thread = handle.thread().clone();
        Ok((Self { thread: Some(handle), progress }, thread))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.progress.quit.store(true, Release);
        if let Some(handle) = self.thread.take() {
            handle.thread().unpark();
            let _ = handle.join();
        }
    }
}

struct Work {
    format: Format,
    settings: Settings,
    samples: rtrb::Consumer<f32>,
    commands: rtrb::Consumer<(u64, Command)>,
    progress: Arc<Progress>,
    shared: Arc<Shared>,
    router: Router,
    equipment: Equipment,
    /// The revision of the equipment that the engine has.
    equipped: u64,
    position: u64,
    engine: Option<Transcriber>,
    /// Whether the engine has heard all of this epoch. Otherwise its clock would be wrong.
    in_step: bool,
    retry_at: Instant,
}

impl Work {
    fn run(mut self) {
        loop {
            let quit = self.progress.quit.load(Acquire);
            if self.engine.is_none() && !quit && Instant::now() >= self.retry_at {
                self.guarded(Self::load);
                if self.engine.is_some() {
                    self.progress.broke.store(true, Release);
                }
            }
            while self.advance() {}
            if quit {
                self.guarded(Self::restart);
                return self.router.recorder.save();
            }
            self.router.reporter.publish();
            if self.router.recorder.try_save() {
                std::thread::park();
            } else {
                std::thread::park_timeout(Duration::from_millis(10));
            }
        }
    }

    /// Any failure costs the engine, and is shown until a new one has loaded.
    fn guarded(&mut self, job: impl FnOnce(&mut Self) -> Result<(), Error>) {
        let fault = match catch_unwind(AssertUnwindSafe(|| job(self))) {
            Ok(Ok(())) => return,
            Ok(Err(error)) => {
                if let Error::Model(_) = error {
                    self.equipment.reject_model(&error.to_string());
                }
                error.to_string()
            }
            Err(_) => "the engine stopped on an internal error, and will start again".to_owned(),
        };
        *self.shared.fault.lock() = Some(fault);
        self.in_step = false;
        self.router.recorder.end_epoch(self.position - self.router.epoch);
        if self.engine.take().is_some() {
            self.progress.broke.store(true, Release);
        } else {
            self.retry_at = Instant::now() + RETRY_AFTER;
        }
    }

    fn load(&mut self) -> Result<(), Error> {
        let mut engine =
            Transcriber::new(self.format.sample_rate, self.format.channels, self.settings)?;
        engine.keep_aligned(true);
        self.engine = Some(engine);
        *self.shared.fault.lock() = None;
        self.equip()
    }

    fn equip(&mut self) -> Result<(), Error> {
        let files = self.equipment.files();
        self.equipped = files.revision;
        self.engine.as_mut().map_or(Ok(()), |engine| engine.set_setup(files.setup()))
    }

    /// Deals with the next command, or with the samples up to the next frame. False if there were none.
    fn advance(&mut self) -> bool {
        // Samples first: a command is queued before those that it applies to.
        let queued = (self.samples.slots() / self.format.channels) as u64;
        let next_command = self.commands.peek().map_or(u64::MAX, |(position, _)| *position);
        if next_command <= self.position {
            if let Ok((_, command)) = self.commands.pop() {
                self.guarded(|work| work.obey(command));
            }
        } else if queued == 0 {
            return false;
        } else {
            let frames = queued.min(next_command - self.position).min(self.frames_to_decision());
            self.hear(frames as usize);
        }
        if std::mem::take(&mut self.router.overflowed) {
            self.progress.broke.store(true, Release);
        }
        self.progress.next_decision.store(self.position + self.frames_to_decision(), Release);
        self.progress.done.store(self.position, Release);
        true
    }

    fn frames_to_decision(&self) -> u64 {
        let engine = self.engine.as_ref().filter(|_| self.in_step);
        engine.map_or(self.format.frames(0.01), Transcriber::samples_to_next_frame)
    }

    fn obey(&mut self, command: Command) -> Result<(), Error> {
        match command {
            Command::Restart => self.restart()?,
            Command::Transport(time) => {
                self.router.recorder.follow(self.position - self.router.epoch, time)
            }
            Command::Settings(settings) => {
                (self.settings, self.router.timing) = (settings, settings.timing);
                self.engine.as_mut().map_or(Ok(()), |engine| engine.set_settings(settings))?;
            }
        }
        Ok(())
    }

    fn restart(&mut self) -> Result<(), Error> {
        let (frames, was_in_step) = (self.position - self.router.epoch, self.in_step);
        if frames > 0 {
            let finish = |engine: &mut Transcriber| {
                if was_in_step { engine.finish(&mut self.router) } else { engine.reset() }
            };
            self.engine.as_mut().map_or(Ok(()), finish)?;
            self.router.recorder.end_epoch(frames);
            self.router.reporter.end_epoch(frames);
        }
        (self.router.epoch, self.in_step) = (self.position, self.engine.is_some());
        Ok(())
    }

    fn hear(&mut self, frames: usize) {
        self.in_step &= self.position >= self.progress.abandoned.load(Acquire);
        let (started, samples) = (Instant::now(), frames * self.format.channels);
        self.guarded(|work| {
            #[cfg(test)]
            if let Some(sabotage) = { work.shared.sabotage.lock().take() } {
                sabotage();
            }
            if work.equipment.revision() != work.equipped {
                work.equip()?;
            }
            let tap = work.shared.tap.lock().clone();
            let Ok(chunk) = work.samples.read_chunk(samples) else { return Ok(()) };
            if let Some(tap) = tap {
                let _ = tap.send((work.format, <[_; 2]>::from(chunk.as_slices()).concat()));
            }
            for part in <[_; 2]>::from(chunk.as_slices()) {
                work.router.reporter.meter(part);
                if let Some(engine) = work.engine.as_mut().filter(|_| work.in_step) {
                    engine.process(part, &mut work.router)?;
                }
            }
            Ok(())
        });
        self.samples.read_chunk(samples).into_iter().for_each(|chunk| chunk.commit_all());
        self.position += frames as u64;
        self.router.reporter.account(started.elapsed(), frames);
    }
}

/// Hands the engine's output to the audio thread, the take and the editor.
struct Router {
    notes: Producer<DueNote>,
    overflowed: bool,
    epoch: u64,
    timing: Timing,
    aligned_latency: u64,
    recorder: Recorder,
    reporter: Reporter,
}

impl Observer for Router {
    fn event(&mut self, event: Event) {
        if event.timing == self.timing {
            let latency = if self.timing == Timing::Aligned { self.aligned_latency } else { 0 };
            let midi = Midi { channel: event.channel, note: event.note, velocity: event.velocity };
            let note =
                DueNote { epoch: self.epoch, position: self.epoch + event.sample + latency, midi };
            self.overflowed |= self.notes.push(note).is_err();
            self.reporter.event(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.event(event);
        }
    }

    fn frame(&mut self, frame: &Frame) {
        self.recorder.heard(frame.sample);
        self.reporter.frame(frame);
    }

    fn verdict(&mut self, verdict: Verdict) {
        if verdict.timing == self.timing {
            self.reporter.verdict(verdict);
        }
    }
}
