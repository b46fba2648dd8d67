//! Everything that runs on the audio thread.
//!
//! In: the host's audio, parameters and transport, and the notes of the worker and the player.
//! Out: the same audio, MIDI at sample offsets, and a copy of the audio for the worker.
//!
//! It communicates only through `bridge`, the player's queue and the atomics of `shared`. It never
//! allocates, logs or panics. It takes a lock, to wait for the worker, only while the host is ahead
//! of real time (see `pace`).

mod active_notes;
mod feed;
mod host;
pub mod latency;
mod pace;
mod pass_through;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::Thread;
use std::time::Instant;

use overhear_engine::Timing;

pub use active_notes::{ActiveNotes, NoteSink};
pub use host::HostNotes;

use crate::bridge::{AudioEnd, Format, Midi};
use crate::params::Controls;
use crate::shared::Shared;
use crate::shared::playback::{Cue, Inlet};
use crate::take::grid::HostTime;
use active_notes::Shifted;
use feed::Feed;
use pace::{Pace, Wait};
use pass_through::PassThrough;

pub struct AudioThread {
    format: Format,
    shared: Arc<Shared>,
    feed: Feed,
    pace: Pace,
    pass_through: PassThrough,
    playback: Inlet,
    aligned_latency: u64,
    /// The timing in effect. It may differ from the parameter until the host restarts the plugin.
    timing: Timing,
    last: Controls,
    /// The position at which the last transcribed block began.
    last_start: u64,
    was_rolling: bool,
    was_playing_back: bool,
    /// The panic count at the last block. When the count rises, the held notes are ended.
    panics_seen: u32,
    pub active_notes: ActiveNotes,
}

impl AudioThread {
    /// Main thread. `active_notes` holds the notes that the last activation left on.
    pub fn new(
        format: Format,
        controls: Controls,
        shared: Arc<Shared>,
        (queues, worker): (AudioEnd, Thread),
        playback: Inlet,
        active_notes: ActiveNotes,
    ) -> Self {
        let aligned_latency = latency::reported_samples(Timing::Aligned, format);
        Self {
            feed: Feed::new(format, queues, worker),
            pace: Pace::new(format),
            pass_through: PassThrough::new(format, aligned_latency as usize, controls.mute),
            timing: controls.settings.timing,
            last: controls,
            last_start: 0,
            was_rolling: false,
            was_playing_back: false,
            panics_seen: shared.host.guard.caught(),
            format,
            shared,
            playback,
            aligned_latency,
            active_notes,
        }
    }

    pub fn needs_restart(&self) -> bool {
        self.last.settings.timing != self.timing
    }

    pub fn latency_samples(&self) -> u64 {
        if self.timing == Timing::Aligned { self.aligned_latency } else { 0 }
    }

    /// Starts a new epoch and ends all notes. The note-offs are sent in the next block.
    pub fn reset(&mut self) {
        self.feed.interrupt();
        self.pace.reset();
        self.pass_through.clear();
        self.active_notes.release_all();
    }

    /// Processes one or two channels. A block longer than the stated maximum is split into parts.
    pub fn process(
        &mut self,
        audio: &mut [&mut [f32]],
        controls: Controls,
        time: HostTime,
        out: &mut impl NoteSink,
    ) {
        let block_len = audio.iter().map(|channel| channel.len()).min().unwrap_or(0);
        for start in (0..block_len).step_by(self.format.largest_block) {
            let range = start..block_len.min(start + self.format.largest_block);
            let (mut part, count) = (<[&mut [f32]; 2]>::default(), audio.len().min(2));
            for (slot, channel) in part.iter_mut().zip(audio.iter_mut()) {
                *slot = &mut channel[range.clone()];
            }
            let seconds = start as f64 / f64::from(self.format.sample_rate);
            let time = HostTime { quarters: time.quarters_after(seconds), ..time };
            let out = &mut Shifted { sink: out, offset: start as u32 };
            self.process_part(&mut part[..count], range.len(), controls, time, out);
        }
    }

    /// After a panic the plugin stops listening, as if it were bypassed, and the audio still passes.
    fn process_part(
        &mut self,
        audio: &mut [&mut [f32]],
        block_len: usize,
        controls: Controls,
        time: HostTime,
        out: &mut impl NoteSink,
    ) {
        let shared = self.shared.clone();
        let (guard, has_stopped) = (&shared.host.guard, &shared.health.has_stopped_listening);
        if std::mem::replace(&mut self.panics_seen, guard.caught()) != self.panics_seen {
            self.active_notes.release_all();
        }
        has_stopped.fetch_and(!controls.bypass, Relaxed);
        let (is_muted, bypass) = (controls.mute && !controls.bypass, has_stopped.load(Relaxed));
        let controls = Controls { bypass: controls.bypass || bypass, ..controls };
        // Count the cues before reading the flag, which the player sets before it queues new ones.
        let queued_cues = self.playback.cues.slots();
        let playing_back = shared.playback.is_playing.load(Relaxed);
        if guard.run(|| self.listen(audio, block_len, controls, time, playing_back, out)).is_none()
        {
            has_stopped.store(true, Relaxed);
        }
        guard.run(|| {
            self.pass_through.process(audio, block_len, self.latency_samples() > 0, is_muted);
            if playing_back {
                self.play_back(audio, block_len, out);
                self.playback.wake_player();
            } else if let Ok(left_over) = self.playback.cues.read_chunk(queued_cues) {
                left_over.commit_all();
            }
        });
    }

    /// Feeds the worker, and sends the notes that are due.
    fn listen(
        &mut self,
        audio: &[&mut [f32]],
        block_len: usize,
        controls: Controls,
        time: HostTime,
        playing_back: bool,
        out: &mut impl NoteSink,
    ) {
        #[cfg(test)]
        assert!(!self.shared.health.audio_must_panic.swap(false, Relaxed), "on purpose");
        let wait = self.pace.next_block(Instant::now(), block_len, self.shared.host.render_mode());
        self.shared.host.is_bounce.store(wait == Wait::Unlimited, Relaxed);
        self.release_notes_on_breaks(controls, time.rolling, playing_back);

        // Playback would reach the microphone through the speakers, so it pauses transcription.
        let listening = !controls.bypass && !playing_back;
        if listening && self.feed.has_dropped_out(block_len, wait) {
            self.shared.health.dropouts.fetch_add(1, Relaxed);
            self.active_notes.release_all();
        }
        self.active_notes.flush(out);
        if listening && self.feed.resume(block_len) {
            self.transcribe(audio, block_len, time, wait, out);
            self.feed.wake_worker(self.shared.display.is_open.load(Relaxed));
        }
    }

    /// Releases the notes wherever their note-offs might otherwise never come.
    fn release_notes_on_breaks(&mut self, controls: Controls, rolling: bool, playing_back: bool) {
        let last = std::mem::replace(&mut self.last, controls);
        let stopped = std::mem::replace(&mut self.was_rolling, rolling) && !rolling;
        let panicked =
            self.shared.panic_requested.swap(false, Relaxed) || (controls.panic && !last.panic);
        let timing = if self.shared.host.is_latency_fixed.load(Relaxed) {
            self.timing
        } else {
            controls.settings.timing
        };
        let mode_changed = controls.settings.timing != last.settings.timing
            || controls.settings.pedal != last.settings.pedal;
        let breaks = std::mem::replace(&mut self.timing, timing) != timing
            || controls.bypass != last.bypass
            || playing_back != self.was_playing_back;
        self.was_playing_back = playing_back;
        if breaks {
            self.feed.interrupt();
        }
        if breaks || stopped || panicked || mode_changed {
            self.active_notes.release_all();
        }
    }

    fn transcribe(
        &mut self,
        audio: &[&mut [f32]],
        block_len: usize,
        time: HostTime,
        wait: Wait,
        out: &mut impl NoteSink,
    ) {
        let (start, mut controls) = (self.feed.position(), self.last);
        controls.settings.timing = self.timing;
        let end = start + block_len as u64;
        let hand_over = latency::hand_over_samples(self.timing, self.format);
        // In real time the worker cannot answer within the block, so Live queues its block last.
        if self.timing == Timing::Aligned {
            self.feed.push(audio, block_len, controls, time);
        }
        if wait != Wait::Never {
            let started = Instant::now();
            self.feed.wait_for(end.saturating_sub(hand_over), wait);
            self.pace.count_wait(started.elapsed());
        }
        let (latency, last_start) =
            (self.latency_samples(), std::mem::replace(&mut self.last_start, start));
        while let Some((position, midi)) = self.feed.note_before(end.saturating_sub(latency)) {
            let due = position + latency;
            self.active_notes.send(due.saturating_sub(start) as u32, midi, out);
            if let Midi::Note { velocity: 1.., .. } = midi {
                let late_micros =
                    start.saturating_sub(due) * 1_000_000 / u64::from(self.format.sample_rate);
                self.shared.display.lateness_micros.store(late_micros as u32, Relaxed);
                // A note decided during the last block could not have been sent in that block.
                let is_late = due < start && due <= last_start + hand_over;
                self.shared.health.late_notes.fetch_add(is_late.into(), Relaxed);
            }
        }
        if self.timing == Timing::Live {
            self.feed.push(audio, block_len, controls, time);
        }
    }

    fn play_back(&mut self, audio: &mut [&mut [f32]], block_len: usize, out: &mut impl NoteSink) {
        let mut offset = 0;
        while offset < block_len {
            match self.playback.cues.pop() {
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
