//! Routes the engine's output to the audio thread, the take and the editor.

use overhear_engine::{Event, Frame, Observer, PedalEvent, Timing, Transcriber, Verdict};

use super::dirty_rate::DirtyRate;
use super::output::Output;
use super::repeat_loop::{Action, RepeatLoop};
use super::reporter::Reporter;
use crate::bridge::Format;
use crate::params::Controls;
use crate::take::recorder::Recorder;
use crate::zones::Key;

pub struct Router {
    format: Format,
    /// The timing of the notes sent to the host. The take always gets Aligned.
    timing: Timing,
    repeat_loop: RepeatLoop,
    pub output: Output,
    pub recorder: Recorder,
    pub reporter: Reporter,
    pub dirty_rate: DirtyRate,
}

impl Router {
    pub fn new(format: Format, output: Output, recorder: Recorder, reporter: Reporter) -> Self {
        let (repeat_loop, dirty_rate) = (RepeatLoop::default(), DirtyRate::new(format));
        Self { format, timing: Timing::Live, repeat_loop, output, recorder, reporter, dirty_rate }
    }

    pub fn start_epoch(&mut self, position: u64) {
        self.repeat_loop = RepeatLoop::default();
        self.output.start_epoch(position);
        self.recorder.start_epoch(position);
    }

    /// Applies the controls from this sample of the epoch.
    pub fn configure(&mut self, sample: u64, controls: &Controls) {
        self.timing = controls.settings.timing;
        let delay = match self.timing {
            Timing::Live => 0,
            Timing::Aligned => Transcriber::aligned_delay_samples(self.format.sample_rate),
        };
        self.output.configure(
            sample.saturating_sub(delay),
            controls.zones,
            controls.settings.pedal,
        );
        self.recorder.set_options(controls.recording);
    }

    fn seconds(&self, sample: u64) -> f64 {
        sample as f64 / f64::from(self.format.sample_rate)
    }

    fn send_note_on(&mut self, mut event: Event) {
        if event.timing == Timing::Aligned {
            match self.repeat_loop.judge(event.note, self.seconds(event.sample)) {
                Action::Send { delay_seconds } => {
                    event.sample += self.format.samples(delay_seconds)
                }
                Action::Break => return self.output.end_all(event.sample),
                Action::Skip => return,
            }
        }
        let (targets, velocity) = self.output.begin(event);
        self.reporter.note_on(event, targets, velocity, self.output.zones.velocity.gain_db);
    }
}

impl Observer for Router {
    fn event(&mut self, event: Event) {
        if event.timing == self.timing && event.velocity > 0 {
            self.send_note_on(event);
        } else if event.timing == self.timing {
            self.output.end(event);
            self.reporter.note_off(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.event(event);
            self.dirty_rate.note_change();
        }
    }

    fn key_release(&mut self, event: Event) {
        if event.timing == self.timing {
            self.output.release_key(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.key_release(event);
            self.dirty_rate.note_change();
        }
    }

    fn pedal(&mut self, event: PedalEvent) {
        if event.timing == self.timing {
            self.output.move_pedal(event.sample, event.is_down);
            self.reporter.pedal(event);
        }
        if event.timing == Timing::Aligned {
            self.recorder.pedal(event);
            self.dirty_rate.note_change();
        }
    }

    fn sent_notes(&self, &Event { channel, note, .. }: &Event) -> [Option<u8>; 2] {
        self.output.zones.targets(Key { channel, note }).map(|target| Some(target?.note))
    }

    fn wants_frames(&self) -> bool {
        self.reporter.is_watched()
    }

    fn frame(&mut self, frame: &Frame) {
        let has_loop = self.repeat_loop.should_warn(self.seconds(frame.sample));
        self.reporter.frame(frame, frame.has_feedback || has_loop);
    }

    fn verdict(&mut self, verdict: Verdict) {
        if verdict.timing == self.timing {
            self.reporter.verdict(verdict);
        }
    }
}
