//! The audio thread's end of the bridge: sends audio to the worker and receives its notes.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::thread::Thread;
use std::time::Duration;

use super::pace::Wait;
use crate::bridge::{AudioEnd, Command, Format, Midi};
use crate::params::Controls;
use crate::take::grid::HostTime;

/// A backlog longer than this plus one block is a dropout.
const MAX_BACKLOG_SECONDS: f64 = 0.3;
/// A bounce drops out if the worker makes no progress for this long.
const BOUNCE_TIMEOUT: Duration = Duration::from_secs(10);
/// After this much digital silence every note has ended, however long it is held.
const IDLE_AFTER_SECONDS: f64 = 2.0;
/// The worker is woken only this often while the input is idle.
const IDLE_WAKE_SECONDS: f64 = 0.08;
/// A block queues at most a restart, the controls and the transport.
const COMMANDS_PER_BLOCK: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Running,
    /// The next block is not continuous with the last.
    Interrupted,
    /// Nothing is queued until the worker has discarded its backlog.
    DroppedOut,
}

pub struct Feed {
    format: Format,
    queues: AudioEnd,
    worker: Thread,
    state: State,
    position: u64,
    epoch: u64,
    /// The position at the end of the last block that was not digital silence.
    last_sound: u64,
    worker_is_stuck: bool,
    sent_controls: Option<Controls>,
    sent_time: Option<(u64, HostTime)>,
}

impl Feed {
    pub fn new(format: Format, queues: AudioEnd, worker: Thread) -> Self {
        let state = State::Interrupted;
        Self {
            format,
            queues,
            worker,
            state,
            position: 0,
            epoch: 0,
            last_sound: 0,
            worker_is_stuck: false,
            sent_controls: None,
            sent_time: None,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    pub fn interrupt(&mut self) {
        if self.state == State::Running {
            self.state = State::Interrupted;
            // The worker finishes the take's last notes now, since more audio may never come.
            if self.queues.commands.push((self.position, Command::Restart)).is_err() {
                self.worker_is_stuck = true;
            }
            self.worker.unpark();
        }
    }

    /// Returns true if a dropout begins with this block.
    pub fn has_dropped_out(&mut self, block_len: usize, wait: Wait) -> bool {
        let is_bounce = wait == Wait::Unlimited;
        if self.state == State::DroppedOut {
            return false;
        }
        if is_bounce {
            self.wait_until(wait, |feed| feed.has_room(block_len));
        }
        let backlog = self.position.saturating_sub(self.queues.progress.done.load(Acquire));
        let most = self.format.samples(MAX_BACKLOG_SECONDS) + self.format.largest_block as u64;
        let failed = self.queues.progress.needs_restart.swap(false, Acquire);
        let stuck = std::mem::take(&mut self.worker_is_stuck);
        if failed || stuck || !self.has_room(block_len) || (backlog > most && !is_bounce) {
            self.state = State::DroppedOut;
            self.queues.progress.abandoned.store(self.position, Release);
            self.worker.unpark();
        }
        self.state == State::DroppedOut
    }

    /// Starts a new epoch if one is due and possible. Returns whether one is running.
    pub fn resume(&mut self, block_len: usize) -> bool {
        let is_ready = match self.state {
            State::Running => return true,
            State::Interrupted => true,
            State::DroppedOut => {
                self.queues.progress.done.load(Acquire) >= self.position && self.has_room(block_len)
            }
        };
        if is_ready && self.queues.commands.push((self.position, Command::Restart)).is_ok() {
            (self.state, self.epoch, self.sent_time) = (State::Running, self.position, None);
        }
        self.state == State::Running
    }

    fn has_room(&self, block_len: usize) -> bool {
        self.queues.samples.slots() >= block_len * self.format.channels
            && self.queues.commands.slots() >= COMMANDS_PER_BLOCK
    }

    /// Queues a block. Call `has_dropped_out` first, which checks that there is room.
    pub fn push(
        &mut self,
        audio: &[&mut [f32]],
        block_len: usize,
        controls: Controls,
        time: HostTime,
    ) {
        if self.sent_controls.replace(controls) != Some(controls) {
            let _ = self.queues.commands.push((self.position, Command::Controls(controls)));
        }
        let seconds_since =
            |then: u64| (self.position - then) as f64 / f64::from(self.format.sample_rate);
        if self.sent_time.is_none_or(|(then, sent)| !sent.predicts(&time, seconds_since(then))) {
            self.sent_time = Some((self.position, time));
            let _ = self.queues.commands.push((self.position, Command::Transport(time)));
        }
        let channels = self.format.channels;
        let Ok(mut room) = self.queues.samples.write_chunk(block_len * channels) else { return };
        let (head, tail) = room.as_mut_slices();
        for (index, channel) in audio.iter().enumerate().take(channels) {
            let (first, second) = channel[..block_len].split_at(head.len() / channels);
            for (part, samples) in [(&mut *head, first), (&mut *tail, second)] {
                part.chunks_exact_mut(channels)
                    .zip(samples)
                    .for_each(|(all_channels, sample)| all_channels[index] = *sample);
            }
        }
        room.commit_all();
        self.position += block_len as u64;
        if audio.iter().any(|channel| channel.iter().any(|sample| *sample != 0.0)) {
            self.last_sound = self.position;
        }
    }

    /// Wakes the worker only when needed, since that is a system call. The worker sleeps through
    /// blocks that complete no frame, and through most of a long silence if the editor is closed.
    pub fn wake_worker(&self, is_watched: bool) {
        let is_idle = !is_watched
            && self.position - self.last_sound > self.format.samples(IDLE_AFTER_SECONDS);
        let slack = if is_idle { self.format.samples(IDLE_WAKE_SECONDS) } else { 0 };
        let is_filling =
            self.queues.commands.slots() < self.queues.commands.buffer().capacity() / 2;
        if is_filling || self.position >= self.queues.progress.next_decision.load(Acquire) + slack {
            self.worker.unpark();
        }
    }

    /// Waits until the notes that are decided by `position` have been queued.
    pub fn wait_for(&mut self, position: u64, wait: Wait) {
        let position = position.min(self.position);
        self.wait_until(wait, |feed| feed.queues.progress.next_decision.load(Acquire) > position);
    }

    fn wait_until(&mut self, wait: Wait, is_ready: impl Fn(&Self) -> bool) {
        let progress = &self.queues.progress;
        while wait != Wait::Never && !is_ready(self) && !self.worker_is_stuck {
            self.worker.unpark();
            if let Wait::AtMost(timeout) = wait {
                progress.advanced.wait(timeout, || is_ready(self));
                return;
            }
            let done = progress.done.load(Relaxed);
            let has_advanced = || is_ready(self) || progress.done.load(Relaxed) != done;
            self.worker_is_stuck = !progress.advanced.wait(BOUNCE_TIMEOUT, has_advanced);
        }
    }

    /// Pops this epoch's next message, with its position, if it lies before `end`.
    pub fn note_before(&mut self, end: u64) -> Option<(u64, Midi)> {
        loop {
            self.queues
                .notes
                .peek()
                .ok()
                .filter(|next| next.epoch != self.epoch || next.position < end)?;
            let note = self.queues.notes.pop().ok()?;
            if note.epoch == self.epoch {
                return Some((note.position, note.midi));
            }
        }
    }
}
