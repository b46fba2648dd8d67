//! Routes the engine's output to the audio thread, the take and the editor.

use overhear_engine::{Event, Frame, Observer, Pedal, PedalEvent, Settings, Timing, Verdict};
use rtrb::Producer;

use super::dirty_rate::DirtyRate;
use super::reporter::Reporter;
use crate::bridge::{Format, Midi, TimedMidi};
use crate::take::recorder::Recorder;

pub struct Router {
    notes: Producer<TimedMidi>,
    has_overflowed: bool,
    /// The timing of the notes sent to the host. The take always gets Aligned.
    timing: Timing,
    pedal: Pedal,
    /// The channel on which the engine's pedal is down, in the host's timing.
    pedal_channel: Option<u8>,
    /// The sample of the last message in this epoch.
    last_sample: u64,
    /// The position at which this epoch began.
    pub epoch: u64,
    pub recorder: Recorder,
    pub reporter: Reporter,
    pub dirty_rate: DirtyRate,
}

impl Router {
    pub fn new(
        format: Format,
        notes: Producer<TimedMidi>,
        settings: Settings,
        recorder: Recorder,
        reporter: Reporter,
    ) -> Self {
        Self {
            notes,
            has_overflowed: false,
            timing: settings.timing,
            pedal: settings.pedal,
            pedal_channel: None,
            last_sample: 0,
            epoch: 0,
            recorder,
            reporter,
            dirty_rate: DirtyRate::new(format),
        }
    }

    pub fn start_epoch(&mut self, position: u64) {
        (self.epoch, self.last_sample, self.pedal_channel) = (position, 0, None);
    }

    pub fn set_settings(&mut self, settings: Settings) {
        // The audio thread has lifted the pedal already, but a press may still be in the queue.
        if let (Some(channel), true) = (self.pedal_channel, settings.pedal != self.pedal) {
            self.send_pedal(self.last_sample, channel, false);
        }
        (self.timing, self.pedal) = (settings.timing, settings.pedal);
    }

    fn send(&mut self, sample: u64, midi: Midi) {
        let timed = TimedMidi { epoch: self.epoch, position: self.epoch + sample, midi };
        self.has_overflowed |= self.notes.push(timed).is_err();
        self.last_sample = sample;
    }

    fn send_note(&mut self, Event { sample, channel, note, velocity, .. }: Event) {
        self.send(sample, Midi::Note { channel, note, velocity });
    }

    fn send_pedal(&mut self, sample: u64, channel: u8, is_down: bool) {
        if self.pedal == Pedal::Controller {
            self.send(sample, Midi::Pedal { channel, is_down });
        }
    }

    /// Returns whether the queue to the audio thread has overflowed since the last call.
    pub fn take_overflow(&mut self) -> bool {
        std::mem::take(&mut self.has_overflowed)
    }
}

/// Redundant messages, such as a second note-off, are sent too: `ActiveNotes` drops them.
impl Observer for Router {
    fn event(&mut self, event: Event) {
        if event.timing == self.timing {
            // A stop or a panic lifts the host's pedal while the pianist's stays down. Press it
            // again before each note, or the note would be cut short.
            if let (Some(channel), 1..) = (self.pedal_channel, event.velocity) {
                self.send_pedal(event.sample, channel, true);
            }
            self.send_note(event);
            self.reporter.event(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.event(event);
            self.dirty_rate.note_change();
        }
    }

    fn key_release(&mut self, event: Event) {
        if event.timing == self.timing && self.pedal == Pedal::Controller {
            self.send_note(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.key_release(event);
            self.dirty_rate.note_change();
        }
    }

    fn pedal(&mut self, event: PedalEvent) {
        if event.timing == self.timing {
            self.pedal_channel = event.is_down.then_some(event.channel);
            self.send_pedal(event.sample, event.channel, event.is_down);
        }
        if event.timing == Timing::Aligned {
            self.recorder.pedal(event);
            self.dirty_rate.note_change();
        }
    }

    fn wants_frames(&self) -> bool {
        self.reporter.is_watched()
    }

    fn frame(&mut self, frame: &Frame) {
        self.reporter.frame(frame);
    }

    fn verdict(&mut self, verdict: Verdict) {
        if verdict.timing == self.timing {
            self.reporter.verdict(verdict);
        }
    }
}
