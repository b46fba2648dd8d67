//! Hands the engine's output to the audio thread, the take and the editor.

use overhear_engine::{Event, Frame, Observer, Settings, Timing, Verdict};
use rtrb::Producer;

use super::dirty_rate::DirtyRate;
use super::reporter::Reporter;
use crate::bridge::{Format, Midi, TimedMidi};
use crate::take::recorder::Recorder;

pub struct Router {
    notes: Producer<TimedMidi>,
    has_overflowed: bool,
    /// The one that the host gets. The take always gets Aligned.
    timing: Timing,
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
            epoch: 0,
            recorder,
            reporter,
            dirty_rate: DirtyRate::new(format),
        }
    }

    pub fn set_settings(&mut self, settings: Settings) {
        self.timing = settings.timing;
    }

    /// Whether the audio thread's queue has refused a note since the last call.
    pub fn take_overflow(&mut self) -> bool {
        std::mem::take(&mut self.has_overflowed)
    }
}

impl Observer for Router {
    fn event(&mut self, event: Event) {
        if event.timing == self.timing {
            let midi =
                Midi::Note { channel: event.channel, note: event.note, velocity: event.velocity };
            let timed = TimedMidi { epoch: self.epoch, position: self.epoch + event.sample, midi };
            self.has_overflowed |= self.notes.push(timed).is_err();
            self.reporter.event(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.event(event);
            self.dirty_rate.note_change();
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
