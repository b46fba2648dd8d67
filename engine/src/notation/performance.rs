//! Defines notes, pedal presses and the tempo, with times in seconds.

use std::borrow::BorrowMut;
use std::collections::HashMap;

use crate::Error;

/// A note with a start and an end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// The time of the onset, from the start of the file.
    pub onset_seconds: f64,
    /// The time at which the note stops sounding. In a [`Performance`] with a pedal, it is the time
    /// at which the key is released.
    pub end_seconds: f64,
    /// The MIDI note number.
    pub note: u8,
    /// The MIDI velocity, from 1 to 127.
    pub velocity: u8,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
}

/// One press of the sustain pedal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PedalPress {
    /// The time of the press, from the start of the file. The pedal sustains notes whose keys are
    /// released at this time or later.
    pub down_seconds: f64,
    /// The time at which the pedal is released.
    pub up_seconds: f64,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
}

impl PedalPress {
    /// Creates a press on a MIDI channel from 1 to 16.
    pub fn new(down_seconds: f64, up_seconds: f64, channel: u8) -> Self {
        Self { down_seconds, up_seconds, channel }
    }

    /// Orders presses by channel and then by time, and joins those that overlap into the earliest.
    pub fn merge<P: BorrowMut<Self>>(presses: &mut Vec<P>) {
        presses.sort_by(|a, b| {
            let (a, b): (&Self, &Self) = (a.borrow(), b.borrow());
            a.channel.cmp(&b.channel).then(a.down_seconds.total_cmp(&b.down_seconds))
        });
        presses.dedup_by(|later, kept| {
            let (later, kept) = (P::borrow_mut(later), P::borrow_mut(kept));
            let overlaps = later.channel == kept.channel && later.down_seconds < kept.up_seconds;
            if overlaps {
                kept.up_seconds = kept.up_seconds.max(later.up_seconds);
            }
            overlaps
        });
    }
}

/// The hand that plays a note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hand {
    /// The left hand, which mostly plays the lower notes.
    Left,
    /// The right hand, which mostly plays the higher notes.
    Right,
}

impl Hand {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Left => "left",
            Self::Right => "right",
        }
    }
}

/// The contents of a MIDI or CSV file.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Performance {
    /// The notes. Each ends at the time of its note-off.
    pub notes: Vec<Note>,
    /// The pedal presses, which are written as CC64. If this is `Some`, each note ends when its key
    /// is released.
    pub pedal: Option<Vec<PedalPress>>,
    /// The hand of each note. If this is `Some`, each hand is written on its own track.
    pub hands: Option<Vec<Hand>>,
}

impl Performance {
    /// Creates a performance without a pedal or hands.
    pub fn new(notes: Vec<Note>) -> Self {
        Self { notes, ..Self::default() }
    }

    /// Returns the time at which a synth would end each note. The pedal sustains a note until the
    /// pedal is released or the key is struck again.
    pub fn sounding_ends(&self) -> Vec<f64> {
        let presses = self.merged_pedal();
        let mut by_onset: Vec<_> = self.notes.iter().enumerate().collect();
        by_onset.sort_by(|(_, a), (_, b)| a.onset_seconds.total_cmp(&b.onset_seconds));
        let (mut ends, mut next_strike) = (vec![0.0; self.notes.len()], HashMap::new());
        for (index, note) in by_onset.into_iter().rev() {
            let release = (note.channel, note.end_seconds);
            let lifted =
                presses.partition_point(|press| (press.channel, press.up_seconds) < release);
            let holding =
                presses.get(lifted).filter(|press| (press.channel, press.down_seconds) <= release);
            let restruck = next_strike.insert((note.channel, note.note), note.onset_seconds);
            ends[index] = holding
                .map_or(note.end_seconds, |press| press.up_seconds)
                .min(restruck.unwrap_or(f64::INFINITY));
        }
        ends
    }

    /// Returns the presses that have a length, merged and ordered as by [`PedalPress::merge`].
    pub(crate) fn merged_pedal(&self) -> Vec<PedalPress> {
        let mut presses = self.pedal.clone().unwrap_or_default();
        presses.retain(|press| press.up_seconds > press.down_seconds);
        PedalPress::merge(&mut presses);
        presses
    }
}

/// A MIDI file's tempo and time signature. They place the bar lines, and move no note in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tempo {
    /// The tempo, from 10 to 999.
    pub quarters_per_minute: f64,
    /// The upper number of the time signature.
    pub beats_per_bar: u8,
    /// The lower number of the time signature, which is a power of two.
    pub beat_unit: u8,
}

impl Default for Tempo {
    fn default() -> Self {
        Self { quarters_per_minute: 120.0, beats_per_bar: 4, beat_unit: 4 }
    }
}

impl Tempo {
    /// Returns an error if the tempo is out of range or the time signature is invalid.
    pub fn check(&self) -> Result<(), Error> {
        crate::shared::limits::within("the tempo", self.quarters_per_minute, 10.0..=999.0)?;
        if self.beats_per_bar == 0 || !self.beat_unit.is_power_of_two() {
            let Self { beats_per_bar, beat_unit, .. } = self;
            return Err(Error::Unsupported(format!(
                "{beats_per_bar}/{beat_unit} is not a time signature"
            )));
        }
        Ok(())
    }
}
