//! Everything that runs on the audio thread.
//!
//! In: the host's audio, parameters and transport, and the notes of the worker and the player.
//! Out: the same audio, MIDI at sample offsets, and a copy of the audio for the worker.
//!
//! It reaches other threads through `bridge`, the player's queue and the atomics of `shared` alone.
//! It never allocates, locks, logs or panics, and waits only during a bounce.

mod active_notes;
mod feed;
mod host;
pub mod latency;
mod pace;
mod pass_through;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::Thread;

use overhear_engine::{Settings, Timing};
use rtrb::Consumer;

pub use active_notes::{ActiveNotes, NoteSink};
pub use host::HostNotes;
pub use pace::RenderMode;

use crate::bridge::{AudioEnd, Format};
use crate::playback::Cue;
use crate::shared::Shared;
use crate::take::grid::HostTime;
use feed::Feed;
use pace::Pace;
use pass_through::PassThrough;

/// The parameters, as read at the start of a block.
#[derive(Clone, Copy)]
pub struct Controls {
    pub settings: Settings,
    pub mute: bool,
    pub panic: bool,
    pub bypass: bool,
}

pub struct AudioThread {
    format: Format,
    shared: Arc<Shared>,
    feed: Feed,
    pace: Pace,
    pass_through: PassThrough,
    playback: Consumer<Cue>,
    aligned_latency: u64,
    last: Controls,
    was_rolling: bool,
    was_playing_back: bool,
    pub active_notes: ActiveNotes,
}

impl AudioThread {
    /// Main thread. `active_notes` holds the notes that the last activation left on.
    pub fn new(
        format: Format,
        mode: RenderMode,
        controls: Controls,
        shared: Arc<Shared>,
        (queues, worker): (AudioEnd, Thread),
        playback: Consumer<Cue>,
        active_notes: ActiveNotes,
    ) -> Self {
        let aligned_latency = latency::reported_samples(Timing::Aligned, format);
        Self {
            feed: Feed::new(format, queues, worker),
            pace: Pace::new(format, mode),
            pass_through: PassThrough::new(format, aligned_latency as usize, controls.mute),
            last: controls,
            was_rolling: false,
            was_playing_back: false,
            format,
            shared,
            playback,
            aligned_latency,
            active_notes,
        }
    }

    pub fn latency_samples(&self) -> u64 {
        if self.last.settings.timing == Timing::Aligned { self.aligned_latency } else { 0 }
    }

    /// The note-offs leave in the next block.
    pub fn reset(&mut self) {
        self.feed.interrupt();
        self.pace.reset();
        self.pass_through.clear();
        self.active_notes.release_all();
    }

    pub fn process(
        &mut self,
        audio: &mut [&mut [f32]],
        controls: Controls,
        time: HostTime,
        out: &mut impl NoteSink,
    ) {
        let block_len = audio.iter().map(|channel| channel.len()).min().unwrap_or(0);
        if block_len == 0 {
            return;
        }
        let is_bounce = self.pace.runs_ahead(block_len);
        // Counted first: the player raises its flag before it queues anything new.
        let queued_cues = self.playback.slots();
        let playing_back = self.shared.playing_back.load(Relaxed);
        self.release_notes_on_breaks(controls, time.rolling, playing_back);

        // What the speakers play back would reach the microphone, so nothing is heard meanwhile.
        let listening = !controls.bypass && !playing_back;
        if listening && self.feed.has_dropped_out(block_len, is_bounce) {
            self.shared.dropouts.fetch_add(1, Relaxed);
            self.active_notes.release_all();
        }
        self.active_notes.flush(out);
        if listening && self.feed.resume(block_len) {
            self.transcribe(audio, block_len, time, is_bounce, out);
            self.feed.wake_worker(self.shared.editor_open.load(Relaxed));
        }
        self.pass_through.process(
            audio,
            block_len,
            self.latency_samples() > 0,
            controls.mute && !controls.bypass,
        );
        if playing_back {
            self.play_back(audio, block_len, out);
        } else if let Ok(left_over) = self.playback.read_chunk(queued_cues) {
            left_over.commit_all();
        }
    }

    /// Releases the notes wherever their note-offs might otherwise never come.
    fn release_notes_on_breaks(&mut self, controls: Controls, rolling: bool, playing_back: bool) {
        let last = std::mem::replace(&mut self.last, controls);
        let stopped = std::mem::replace(&mut self.was_rolling, rolling) && !rolling;
        let panicked =
            self.shared.panic_requested.swap(false, Relaxed) || (controls.panic && !last.panic);
        let breaks = controls.settings.timing != last.settings.timing
            || controls.bypass != last.bypass
            || playing_back != self.was_playing_back;
        self.was_playing_back = playing_back;
        if breaks {
            self.feed.interrupt();
        }
        if breaks || stopped || panicked {
            self.active_notes.release_all();
        }
    }

    fn transcribe(
        &mut self,
        audio: &[&mut [f32]],
        block_len: usize,
        time: HostTime,
        is_bounce: bool,
        out: &mut impl NoteSink,
    ) {
        let (start, timing) = (self.feed.position(), self.last.settings.timing);
        let end = start + block_len as u64;
        // In real time the worker cannot answer within the block, so a Live note never does.
        if timing == Timing::Aligned {
            self.feed.push(audio, block_len, self.last.settings, time);
        }
        if is_bounce {
            let needed = end.saturating_sub(latency::hand_over_samples(timing, self.format));
            self.pace.without_counting(|| self.feed.wait_for(needed));
        }
        let latency = self.latency_samples();
        while let Some((position, midi)) = self.feed.note_before(end.saturating_sub(latency)) {
            let due = position + latency;
            self.active_notes.send(due.saturating_sub(start) as u32, midi, out);
            let late_micros =
                start.saturating_sub(due) * 1_000_000 / u64::from(self.format.sample_rate);
            self.shared.lateness_micros.store(late_micros as u32, Relaxed);
        }
        if timing == Timing::Live {
            self.feed.push(audio, block_len, self.last.settings, time);
        }
    }

    fn play_back(&mut self, audio: &mut [&mut [f32]], block_len: usize, out: &mut impl NoteSink) {
        let mut offset = 0;
        while offset < block_len {
            match self.playback.pop() {
                Ok(Cue::Note(midi)) => self.active_notes.send(offset as u32, midi, out),
                Ok(Cue::Sample(sample)) => {
                    audio.iter_mut().for_each(|channel| channel[offset] += sample);
                    offset += 1;
                }
                Err(_) => break,
            }
        }
    }
}

#[cfg(test)]
mod tests;
