//! What a transcriber tells its caller.

use super::strength::Strength;
use crate::{KEYS, Mistuning, Timing};

/// A note-on or a note-off. Each timing's events come in order, and every note-on gets its
/// note-off before the same note begins again.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event {
    /// The timing that made it.
    pub timing: Timing,
    /// In samples from the start. Aligned: when it happened. Live: when to send it.
    pub sample: u64,
    /// The MIDI note, transposed.
    pub note: u8,
    /// From 1 to 16.
    pub channel: u8,
    /// 0 for a note-off.
    pub velocity: u8,
    pub(crate) strength: Strength,
}

/// By the public fields.
impl PartialEq for Event {
    fn eq(&self, other: &Self) -> bool {
        let fields = |one: &Self| (one.timing, one.sample, one.note, one.channel, one.velocity);
        fields(self) == fields(other)
    }
}

/// The sustain pedal goes down or comes up. In each timing the two alternate, starting with down.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PedalEvent {
    /// The timing that made it.
    pub timing: Timing,
    /// As for an [`Event`].
    pub sample: u64,
    /// From 1 to 16.
    pub channel: u8,
    /// Whether it is down from now on.
    pub is_down: bool,
}

/// One 10 ms frame of what the engine hears, for display.
#[non_exhaustive]
pub struct Frame<'a> {
    /// How many samples had been heard by then.
    pub sample: u64,
    /// Per key from A0: the probability that it sounds.
    pub activations: [f32; KEYS],
    /// The CQT from one bin below A0, three bins a semitone, in dBFS. Empty in digital silence.
    pub spectrum_db: &'a [f32],
    /// The recent peak loudness, in dBFS.
    pub reference_db: f32,
    /// The A4 that the engine has found.
    pub tuning_hz: f32,
    /// `Some` while the piano is far from the tuning that is set.
    pub mistuning: Option<Mistuning>,
    /// The velocity gain that would make the median of the last 100 notes mezzo forte. It is `None`
    /// before the eighth note, and outlasts a reset.
    pub suggested_velocity_gain_db: Option<f32>,
}

/// A note that the ConvNet or the prior would send.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The timing that made it.
    pub timing: Timing,
    /// When the key was struck, in samples.
    pub onset_sample: u64,
    /// The MIDI note, before transposing.
    pub note: u8,
    /// Whether the ConvNet's odds alone would send it.
    pub heard: bool,
    /// Whether the search chose it.
    pub chosen: bool,
}

/// Receives a transcriber's output. A `Vec<Event>` is one.
///
/// The playing is told in two ways at once, whatever [`Settings::pedal`](crate::Settings::pedal)
/// says. [`event`](Self::event) has the notes as they sound. Its note-ons, with
/// [`key_release`](Self::key_release) and [`pedal`](Self::pedal), are what a MIDI keyboard would
/// send. Played into a synth in the order of the calls, those give exactly the same notes.
pub trait Observer {
    /// A note begins or ends.
    fn event(&mut self, event: Event);

    /// A key comes up: once for every note, with velocity 0, at or before its note-off.
    fn key_release(&mut self, _event: Event) {}

    /// The pedal moves. It is never called unless
    /// [`Transcriber::hears_pedal`](crate::Transcriber::hears_pedal).
    fn pedal(&mut self, _event: PedalEvent) {}

    /// Whether to call [`frame`](Self::frame). Without it, a frame costs a little less.
    fn wants_frames(&self) -> bool {
        true
    }

    /// Called once a frame, before the frame's events.
    fn frame(&mut self, _frame: &Frame) {}

    /// Called before the note-on, if there is one.
    fn verdict(&mut self, _verdict: Verdict) {}
}

impl Observer for Vec<Event> {
    fn event(&mut self, event: Event) {
        self.push(event);
    }

    fn wants_frames(&self) -> bool {
        false
    }
}
