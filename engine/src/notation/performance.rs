//! Notes and pedal in seconds, as files hold them.

use std::borrow::BorrowMut;
use std::collections::HashMap;

use crate::Error;

/// A note with both its ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// From the start of the file.
    pub onset_seconds: f64,
    /// When it stops sounding. In a [`Performance`] with a pedal, when its key comes up.
    pub end_seconds: f64,
    /// The MIDI note.
    pub note: u8,
    /// From 1 to 127.
    pub velocity: u8,
    /// From 1 to 16.
    pub channel: u8,
}

/// A time for which the sustain pedal is down.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PedalPress {
    /// From the start of the file. It holds the notes whose keys come up at this time or later.
    pub down_seconds: f64,
    /// When it lifts.
    pub up_seconds: f64,
    /// From 1 to 16.
    pub channel: u8,
}

impl PedalPress {
    /// From its fields, in their order.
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

/// One of a pianist's two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hand {
    /// Mostly the lower notes.
    Left,
    /// Mostly the higher notes.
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

/// What a MIDI or CSV file holds.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Performance {
    /// Each ends where its note-off is written.
    pub notes: Vec<Note>,
    /// `Some` if the notes end with their keys, and the pedal is written as CC64.
    pub pedal: Option<Vec<PedalPress>>,
    /// One for each note, to write each hand on a track of its own.
    pub hands: Option<Vec<Hand>>,
}

impl Performance {
    /// Without a pedal or hands.
    pub fn new(notes: Vec<Note>) -> Self {
        Self { notes, ..Self::default() }
    }

    /// For each note, when a synth would end it: the pedal holds it until that lifts, or until its
    /// key is struck again.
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

/// The grid of a MIDI file. It moves the bar lines, and leaves the notes where they are in time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tempo {
    /// From 10 to 999.
    pub quarters_per_minute: f64,
    /// The upper number of the time signature.
    pub beats_per_bar: u8,
    /// The lower number: a power of two.
    pub beat_unit: u8,
}

impl Default for Tempo {
    fn default() -> Self {
        Self { quarters_per_minute: 120.0, beats_per_bar: 4, beat_unit: 4 }
    }
}

impl Tempo {
    /// Says what a MIDI file could not hold.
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
