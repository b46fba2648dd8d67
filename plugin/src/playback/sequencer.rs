//! Renders a sequence to samples and MIDI, one chunk at a time.

use std::sync::Arc;

use overhear_engine::notation::{Beat, Note};

use super::click::Click;
use super::piano::Piano;
use super::stretch::Stretcher;
use crate::bridge::Midi;
use crate::shared::playback::Cue;
use crate::take::sound::Sound;

const AUDITION_SECONDS: f64 = 0.3;

#[derive(Clone)]
pub struct Sequence {
    /// The notes, sorted by onset. Each lasts as long as it sounds, because no pedal is played.
    pub notes: Arc<[Note]>,
    /// The beats that are clicked, in order. The clicks go to the audio output.
    pub beats: Arc<[Beat]>,
    pub end_seconds: f64,
    pub looped_seconds: Option<(f64, f64)>,
    /// Sends the notes to the MIDI output instead of the built-in piano.
    pub to_midi: bool,
    pub sound: Option<Arc<Sound>>,
    /// The mix: 0 plays only the notes, and 1 plays only the recording.
    pub balance: f32,
    /// The playback speed, where 1 is the original. It does not affect the pitch.
    pub speed: f64,
}

impl Default for Sequence {
    fn default() -> Self {
        let (notes, beats, end_seconds, looped_seconds, to_midi, sound, balance) =
            Default::default();
        Self { notes, beats, end_seconds, looped_seconds, to_midi, sound, balance, speed: 1.0 }
    }
}

#[derive(Default)]
pub struct Sequencer {
    sequence: Sequence,
    position_seconds: Option<f64>,
    /// The start of this pass: the last seek position, or the start of the loop.
    pass_start_seconds: f64,
    /// Each sounding note, and whether it went to the MIDI output.
    sounding: Vec<(Note, bool)>,
    piano: Piano,
    click: Click,
    stretcher: Stretcher,
    /// A note to audition in the next chunk, and whether it goes to the MIDI output.
    to_audition: Option<(Note, bool)>,
    audition_seconds_left: f64,
}

impl Sequencer {
    pub fn load(&mut self, sequence: Sequence) {
        self.sequence = sequence;
        self.stretcher = Stretcher::default();
    }

    /// Plays from `seconds`, or pauses if it is `None`.
    pub fn go_to(&mut self, seconds: Option<f64>) {
        (self.position_seconds, self.pass_start_seconds) = (seconds, seconds.unwrap_or(0.0));
        self.audition_seconds_left = 0.0;
        self.sounding.iter_mut().for_each(|(note, _)| note.end_seconds = f64::NEG_INFINITY);
    }

    pub fn audition(&mut self, note: Note, to_midi: bool) {
        self.to_audition = self.position_seconds.is_none().then_some((note, to_midi));
    }

    pub fn is_sounding(&self) -> bool {
        self.position_seconds.is_some() || self.to_audition.is_some() || !self.sounding.is_empty()
    }

    /// Returns the audible position, given that `queued_seconds` of output are still unplayed.
    pub fn heard_seconds(&self, queued_seconds: f64) -> Option<f64> {
        self.position_seconds.map(|seconds| {
            (seconds - queued_seconds * self.sequence.speed).max(self.pass_start_seconds)
        })
    }

    pub fn render(&mut self, sample_rate: u32, samples: usize, out: &mut Vec<Cue>) {
        let (from, step) = (self.position_seconds, self.sequence.speed / f64::from(sample_rate));
        let to = from.map(|from| from + samples as f64 * step);
        let cue = |note: &Note, velocity| {
            Cue::Note(Midi::Note { channel: note.channel, note: note.note, velocity })
        };
        let due = from.zip(to).map_or(&[][..], |(from, to)| {
            let first_at =
                |seconds| self.sequence.notes.partition_point(|note| note.onset_seconds < seconds);
            &self.sequence.notes[first_at(from)..first_at(to)]
        });
        let auditioned = self.to_audition.take();
        self.audition_seconds_left -= samples as f64 / f64::from(sample_rate);
        let is_auditioning = self.audition_seconds_left > 0.0 && auditioned.is_none();
        if auditioned.is_some() {
            self.audition_seconds_left = AUDITION_SECONDS;
        }
        let is_over = |(old, _): &mut (Note, bool)| {
            to.map_or(!is_auditioning, |to| old.end_seconds < to)
                || due.iter().any(|new| (new.note, new.channel) == (old.note, old.channel))
        };
        for (note, to_midi) in self.sounding.extract_if(.., is_over) {
            if to_midi { out.push(cue(&note, 0)) } else { self.piano.release(note.note) }
        }
        for (note, to_midi) in
            due.iter().map(|note| (*note, self.sequence.to_midi)).chain(auditioned)
        {
            if to_midi {
                out.push(cue(&note, note.velocity))
            } else {
                self.piano.strike(note.note, note.velocity, sample_rate)
            }
            self.sounding.push((note, to_midi));
        }

        if let Some((from, to)) = from.zip(to) {
            let beats = &self.sequence.beats;
            let next = beats.get(beats.partition_point(|beat| beat.seconds < from));
            next.filter(|beat| beat.seconds < to)
                .inspect(|beat| self.click.start(beat.is_downbeat));
        }

        let balance = self.sequence.sound.as_ref().map_or(0.0, |_| self.sequence.balance);
        let (notes_gain, recording_gain) =
            ((2.0 - 2.0 * balance).min(1.0), (2.0 * balance).min(1.0));
        for index in 0..samples {
            let recorded = self.sequence.sound.as_deref().zip(from).map_or(0.0, |(sound, from)| {
                self.stretcher.next_sample(
                    sound,
                    from + index as f64 * step,
                    self.sequence.speed,
                    sample_rate,
                )
            });
            out.push(Cue::Sample(
                notes_gain * self.piano.next_sample()
                    + recording_gain * recorded
                    + self.click.next_sample(sample_rate),
            ));
        }

        self.position_seconds = to;
        match (to, self.sequence.looped_seconds) {
            (Some(to), Some((start, end))) if to >= end => self.go_to(Some(start)),
            (Some(to), None) if to >= self.sequence.end_seconds => self.go_to(None),
            _ => {}
        }
    }
}
