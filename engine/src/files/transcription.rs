//! Collects a transcriber's events into notes with a start and an end.

use std::ops::Range;

use crate::notation::{Note, PedalPress, Performance};
use crate::shared::strength::{Strength, suggested_gain_db};
use crate::{Event, Mistuning, Observer, PedalEvent, Settings};

/// The result of transcribing a file.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Transcription {
    /// The notes in order of onset. Each lasts as long as it sounds, whatever [`Settings::pedal`]
    /// is.
    pub notes: Vec<Note>,
    /// The time at which each note's key was released, which is at or before the note's end.
    pub key_release_seconds: Vec<f64>,
    /// Each note's [`Event::exact_velocity`].
    pub exact_velocities: Vec<f32>,
    /// Each note's [`Event::is_doubtful`].
    pub are_doubtful: Vec<bool>,
    /// The time ranges in which the sustain pedal was down, in order.
    pub pedal_seconds: Vec<Range<f64>>,
    /// The audio's length.
    pub seconds: f64,
    /// Messages for the user: any damage to the file, and the likely reason if it gave no notes.
    pub warnings: Vec<String>,
    /// The piano's measured tuning, if it was far from the tuning that was set.
    pub mistuning: Option<Mistuning>,
    /// The velocity gain that would make the median note mezzo forte. It is `None` with no notes,
    /// or with a fixed velocity.
    pub suggested_velocity_gain_db: Option<f32>,
    /// The strength of each note. The list is empty if the velocity is fixed.
    strengths: Vec<Strength>,
}

impl Transcription {
    /// Recomputes the velocities of `notes` for another [`Settings::velocity_gain_db`]. The notes
    /// must still be in their transcribed order. A fixed velocity is not changed.
    pub fn set_velocity_gain(&mut self, gain_db: f32) {
        let notes = self.notes.iter_mut().zip(&mut self.exact_velocities);
        for ((note, exact), strength) in notes.zip(&self.strengths) {
            (note.velocity, *exact) =
                (strength.midi_velocity(gain_db), strength.exact_velocity(gain_db));
        }
    }

    /// Returns the notes as they were held, each ending when its key is released, with the pedal on
    /// a MIDI channel from 1 to 16.
    pub fn keys_and_pedal(&self, pedal_channel: u8) -> Performance {
        let releases = self.notes.iter().zip(&self.key_release_seconds);
        let notes = releases.map(|(note, release)| Note { end_seconds: *release, ..*note });
        let press = |down: &Range<f64>| PedalPress::new(down.start, down.end, pedal_channel);
        let pedal = Some(self.pedal_seconds.iter().map(press).collect());
        Performance { pedal, ..Performance::new(notes.collect()) }
    }

    /// Returns the notes at these indices with the pedal under them, and without the warnings. Times
    /// count from the first of the notes.
    pub fn excerpt(&self, indices: Range<usize>) -> Self {
        let mut notes = self.notes[indices.clone()].to_vec();
        let start = notes.first().map_or(0.0, |first| first.onset_seconds);
        let end = notes.iter().map(|note| note.end_seconds).fold(start, f64::max);
        let moved = |seconds: f64| seconds.clamp(start, end) - start;
        for note in &mut notes {
            (note.onset_seconds, note.end_seconds) =
                (moved(note.onset_seconds), moved(note.end_seconds));
        }
        let releases = self.key_release_seconds[indices.clone()].iter().copied();
        let presses = self.pedal_seconds.iter().map(|down| moved(down.start)..moved(down.end));
        Self {
            notes,
            key_release_seconds: releases.map(moved).collect(),
            exact_velocities: self.exact_velocities[indices.clone()].to_vec(),
            are_doubtful: self.are_doubtful[indices.clone()].to_vec(),
            pedal_seconds: presses.filter(|down| !down.is_empty()).collect(),
            seconds: end - start,
            warnings: Vec::new(),
            strengths: self.strengths.get(indices).unwrap_or_default().to_vec(),
            ..*self
        }
    }
}

pub struct Collector {
    sample_rate: f64,
    is_velocity_played: bool,
    found: Transcription,
    /// The index in `found.notes` of each MIDI key's latest note.
    open: [usize; 128],
}

impl Collector {
    pub fn new(sample_rate: u32, settings: &Settings) -> Self {
        Self {
            sample_rate: sample_rate.into(),
            is_velocity_played: settings.fixed_velocity.is_none(),
            found: Transcription::default(),
            open: [0; 128],
        }
    }

    pub fn is_empty(&self) -> bool {
        self.found.notes.is_empty()
    }

    pub fn finish(
        self,
        seconds: f64,
        mistuning: Option<Mistuning>,
        warnings: Vec<String>,
    ) -> Transcription {
        let suggested_velocity_gain_db = suggested_gain_db(&self.found.strengths);
        Transcription { seconds, warnings, mistuning, suggested_velocity_gain_db, ..self.found }
    }
}

impl Observer for Collector {
    fn event(&mut self, event: Event) {
        let Event { sample, note, velocity, channel, strength, .. } = event;
        let (seconds, open) = (sample as f64 / self.sample_rate, &mut self.open[usize::from(note)]);
        let Transcription { notes, key_release_seconds, strengths, .. } = &mut self.found;
        if velocity == 0 {
            notes[*open].end_seconds = seconds;
            return;
        }
        *open = notes.len();
        notes.push(Note { onset_seconds: seconds, end_seconds: seconds, note, velocity, channel });
        key_release_seconds.push(seconds);
        strengths.extend(self.is_velocity_played.then_some(strength));
        self.found.exact_velocities.push(event.exact_velocity);
        self.found.are_doubtful.push(event.is_doubtful);
    }

    fn key_release(&mut self, Event { sample, note, .. }: Event) {
        let open = self.open[usize::from(note)];
        self.found.key_release_seconds[open] = sample as f64 / self.sample_rate;
    }

    fn pedal(&mut self, PedalEvent { sample, is_down, .. }: PedalEvent) {
        let (seconds, spans) = (sample as f64 / self.sample_rate, &mut self.found.pedal_seconds);
        match spans.last_mut() {
            Some(span) if !is_down => span.end = seconds,
            _ => spans.push(seconds..seconds),
        }
    }

    fn wants_frames(&self) -> bool {
        false
    }
}
