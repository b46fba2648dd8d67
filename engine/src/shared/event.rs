//! What a transcriber tells its caller.

use crate::{KEYS, Timing};

/// A note-on or a note-off. Each timing's events come in order, and every note-on gets its
/// note-off before the same note begins again.
#[derive(Clone, Copy, Debug, PartialEq)]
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
pub trait Observer {
    /// A note begins or ends.
    fn event(&mut self, event: Event);

    /// Called once a frame, before the frame's events.
    fn frame(&mut self, _frame: &Frame) {}

    /// Called before the note-on, if there is one.
    fn verdict(&mut self, _verdict: Verdict) {}
}

impl Observer for Vec<Event> {
    fn event(&mut self, event: Event) {
        self.push(event);
    }
}
