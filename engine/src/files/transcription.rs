//! Collects a transcriber's events into notes with a start and an end.

use std::ops::Range;

use crate::notation::Note;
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
        for (note, strength) in self.notes.iter_mut().zip(&self.strengths) {
            note.velocity = strength.midi_velocity(gain_db);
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
    fn event(&mut self, Event { sample, note, velocity, channel, strength, .. }: Event) {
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
