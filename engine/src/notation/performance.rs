//! Defines notes, pedal presses and the tempo, with times in seconds.

use std::borrow::BorrowMut;

use super::metre::bar_quarters;
use crate::Error;

/// A note at most this long before a bar line is meant to be on it.
const EARLY_SECONDS: f64 = 0.06;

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

    /// Replaces every time of the notes and the pedal with what `moved` returns for it.
    pub fn move_times(&mut self, moved: impl Fn(f64) -> f64) {
        let notes =
            self.notes.iter_mut().flat_map(|note| [&mut note.onset_seconds, &mut note.end_seconds]);
        let presses = self.pedal.iter_mut().flatten();
        let presses = presses.flat_map(|press| [&mut press.down_seconds, &mut press.up_seconds]);
        notes.chain(presses).for_each(|seconds| *seconds = moved(*seconds));
    }

    /// Returns the time at which a synth would end each note. The pedal sustains a note until the
    /// pedal is released or the key is struck again.
    pub fn sounding_ends(&self) -> Vec<f64> {
        let (notes, presses) = (&self.notes, self.merged_pedal());
        let mut by_onset: Vec<_> = (0..notes.len()).collect();
        by_onset.sort_by(|a, b| notes[*a].onset_seconds.total_cmp(&notes[*b].onset_seconds));
        let channels = notes.iter().map(|note| usize::from(note.channel) + 1).max().unwrap_or(0);
        let mut next_strikes = vec![[f64::INFINITY; 256]; channels];
        let (mut ends, mut lifted) = (vec![0.0; notes.len()], 0);
        for index in by_onset.into_iter().rev() {
            let note = &notes[index];
            let release = (note.channel, note.end_seconds);
            let is_lifted = |press: &PedalPress| (press.channel, press.up_seconds) < release;
            // Neighbouring notes are mostly released under the same press, which saves the search.
            if presses.get(lifted).is_some_and(is_lifted)
                || !presses[..lifted].last().is_none_or(is_lifted)
            {
                lifted = presses.partition_point(is_lifted);
            }
            let holding =
                presses.get(lifted).filter(|press| (press.channel, press.down_seconds) <= release);
            let next_strike = &mut next_strikes[usize::from(note.channel)][usize::from(note.note)];
            ends[index] = holding
                .map_or(note.end_seconds, |press| press.up_seconds)
                .min(std::mem::replace(next_strike, note.onset_seconds));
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
    /// Returns the length of a bar in quarter notes.
    pub fn bar_quarters(&self) -> f64 {
        bar_quarters(self.beats_per_bar, self.beat_unit)
    }

    /// Returns the time at which a note's bar starts, if one bar starts at 0 seconds. A note that
    /// is up to 60 ms before a bar line belongs to the bar after it.
    pub fn bar_start_seconds(&self, onset_seconds: f64) -> f64 {
        let bar_seconds = self.bar_quarters() * 60.0 / self.quarters_per_minute;
        ((onset_seconds + EARLY_SECONDS) / bar_seconds).floor() * bar_seconds
    }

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
