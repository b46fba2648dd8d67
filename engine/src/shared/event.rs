//! The events that a transcriber reports to its caller.

use super::strength::Strength;
use crate::{KEYS, Mistuning, Timing};

/// A note-on or a note-off. Each timing's events come in order, and every note-on gets its
/// note-off before the same note begins again.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Event {
    /// The timing that produced the event.
    pub timing: Timing,
    /// The time in samples from the start: in Aligned when it was played, and in Live when to send
    /// it.
    pub sample: u64,
    /// The MIDI note, transposed.
    pub note: u8,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    /// The MIDI velocity, or 0 for a note-off.
    pub velocity: u8,
    /// The note's played velocity with the velocity gain, before it is rounded or replaced by a
    /// fixed one.
    pub exact_velocity: f32,
    /// Whether the evidence for the note was weak, so that it is worth checking.
    pub is_doubtful: bool,
    pub(crate) strength: Strength,
}

/// Compares the timing and the MIDI message.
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
    /// The timing that produced the event.
    pub timing: Timing,
    /// The time in samples, as in [`Event::sample`].
    pub sample: u64,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    /// Whether the pedal is down from now on.
    pub is_down: bool,
}

/// The analysis of one 10 ms frame, for display.
#[non_exhaustive]
pub struct Frame<'a> {
    /// The number of samples processed up to this frame.
    pub sample: u64,
    /// The probability that each key sounds, from A0.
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
    /// Whether Live's own notes seem to be coming back from a loudspeaker, and causing wrong notes.
    pub has_feedback: bool,
}

/// A note that the ConvNet or the prior would send.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Verdict {
    /// The timing that produced the verdict.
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
/// The engine reports notes in two forms at once, whatever
/// [`Settings::pedal`](crate::Settings::pedal) is. [`event`](Self::event) has the notes as they
/// sound. Its note-ons, with [`key_release`](Self::key_release) and [`pedal`](Self::pedal), are
/// what a MIDI keyboard would send. Played into a synth in the order of the calls, those give
/// exactly the same notes.
pub trait Observer {
    /// A note begins or ends.
    fn event(&mut self, event: Event);

    /// A key comes up: once for every note, with velocity 0, at or before its note-off.
    fn key_release(&mut self, _event: Event) {}

    /// The pedal moves. This is called only if
    /// [`Transcriber::hears_pedal`](crate::Transcriber::hears_pedal) is true.
    fn pedal(&mut self, _event: PedalEvent) {}

    /// Returns the MIDI notes that a synth gets for a Live note-on, which may be none or two. The
    /// engine expects to hear those again from a loudspeaker. Implement this if you transpose or
    /// filter the notes yourself.
    fn sent_notes(&self, note_on: &Event) -> [Option<u8>; 2] {
        [Some(note_on.note), None]
    }

    /// Returns whether to call [`frame`](Self::frame). Returning false saves a little work in each
    /// frame.
    fn wants_frames(&self) -> bool {
        true
    }

    /// Receives each frame, before that frame's events.
    fn frame(&mut self, _frame: &Frame) {}

    /// Receives a verdict, before its note-on if there is one.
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
