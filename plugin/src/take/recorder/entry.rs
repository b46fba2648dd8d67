//! The events on their way from the engine into the take.

use crate::take::grid::HostTime;
use crate::take::note::Played;
use crate::zones::Key;

#[derive(Clone, Copy)]
pub struct Strike {
    pub key: Key,
    pub played: Played,
    /// The host's transport at the onset.
    pub time: HostTime,
}

#[derive(Clone, Copy)]
pub enum Entry {
    NoteOn(Strike),
    KeyUp(Key),
    NoteOff(Key),
    PedalDown { channel: u8 },
    PedalUp,
    EndOfEpoch,
}

/// An entry with its time on the worker's clock, in seconds.
pub type Timed = (f64, Entry);
