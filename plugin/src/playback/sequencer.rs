//! Turns a sequence into samples and MIDI, a chunk at a time.

use std::sync::Arc;

use super::Cue;
use super::piano::Piano;
use crate::bridge::Midi;
use crate::take::Note;
use crate::take::sound::{Sound, SoundReader};

#[derive(Clone, Default)]
pub struct Sequence {
    /// By onset.
    pub notes: Arc<[Note]>,
    pub end_seconds: f64,
    pub looped_seconds: Option<(f64, f64)>,
    /// The notes go to the MIDI output, in place of the built-in piano.
    pub to_midi: bool,
    pub sound: Option<Arc<Sound>>,
    /// From 0, the notes alone, to 1, the recording alone.
    pub balance: f32,
}

#[derive(Default)]
pub struct Sequencer {
    sequence: Sequence,
    position_seconds: Option<f64>,
    /// Where this pass began, at a seek or at the loop's start.
    pass_start_seconds: f64,
    /// With whether each went to the MIDI output.
    sounding: Vec<(Note, bool)>,
    piano: Piano,
    reader: SoundReader,
}

impl Sequencer {
    pub fn load(&mut self, sequence: Sequence) {
        self.sequence = sequence;
        self.reader = SoundReader::default();
    }

    /// `None` pauses.
    pub fn go_to(&mut self, seconds: Option<f64>) {
        (self.position_seconds, self.pass_start_seconds) = (seconds, seconds.unwrap_or(0.0));
        self.sounding.iter_mut().for_each(|(note, _)| note.end_seconds = f64::NEG_INFINITY);
    }

    pub fn position_seconds(&self) -> Option<f64> {
        self.position_seconds
    }

    /// What is audible while `queued_seconds` are still on their way.
    pub fn heard_seconds(&self, queued_seconds: f64) -> Option<f64> {
        self.position_seconds.map(|seconds| (seconds - queued_seconds).max(self.pass_start_seconds))
    }

    pub fn render(&mut self, sample_rate: u32, samples: usize, out: &mut Vec<Cue>) {
        let (from, step) = (self.position_seconds, 1.0 / f64::from(sample_rate));
        let to = from.map(|from| from + samples as f64 * step);
        let cue = |note: &Note, velocity| {
            Cue::Note(Midi::Note { channel: note.channel, note: note.note, velocity })
        };
        let due = from.zip(to).map_or(&[][..], |(from, to)| {
            let first_at =
                |seconds| self.sequence.notes.partition_point(|note| note.onset_seconds < seconds);
            &self.sequence.notes[first_at(from)..first_at(to)]
        });
        let is_over = |(old, _): &mut (Note, bool)| {
            to.is_none_or(|to| old.end_seconds < to)
                || due.iter().any(|new| (new.note, new.channel) == (old.note, old.channel))
        };
        for (note, to_midi) in self.sounding.extract_if(.., is_over) {
            if to_midi { out.push(cue(&note, 0)) } else { self.piano.release(note.note) }
        }
        for note in due {
            let to_midi = self.sequence.to_midi;
            if to_midi {
                out.push(cue(note, note.velocity))
            } else {
                self.piano.strike(note.note, note.velocity, sample_rate)
            }
            self.sounding.push((*note, to_midi));
        }

        let balance = self.sequence.sound.as_ref().map_or(0.0, |_| self.sequence.balance);
        let (notes_gain, recording_gain) =
            ((2.0 - 2.0 * balance).min(1.0), (2.0 * balance).min(1.0));
        for index in 0..samples {
            let recorded = self.sequence.sound.as_deref().zip(from).map_or(0.0, |(sound, from)| {
                self.reader.sample_at(sound, from + index as f64 * step)
            });
            out.push(Cue::Sample(
                notes_gain * self.piano.next_sample() + recording_gain * recorded,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_repeats_its_notes_and_a_pause_ends_them() {
        let note = |note, onset_seconds| Note {
            id: 0,
            onset_seconds,
            end_seconds: 5.0,
            note,
            velocity: 90,
            channel: 1,
        };
        let notes = [note(48, 0.5), note(60, 1.25), note(72, 2.5)].into();
        let (mut sequencer, mut cues) = (Sequencer::default(), Vec::new());
        sequencer.load(Sequence {
            notes,
            looped_seconds: Some((1.0, 2.0)),
            to_midi: true,
            ..Sequence::default()
        });
        sequencer.go_to(Some(1.0));
        (0..24).for_each(|_| sequencer.render(1024, 64, &mut cues));
        sequencer.go_to(None);
        sequencer.render(1024, 64, &mut cues);

        let (mut samples, mut sent) = (0, Vec::new());
        for cue in cues {
            match cue {
                Cue::Sample(sample) => samples += usize::from(sample == 0.0),
                Cue::Note(midi) => sent.push((samples, midi.bytes()[1], midi.bytes()[2])),
            }
        }
        assert_eq!(sent, [(256, 60, 90), (1024, 60, 0), (1280, 60, 90), (1536, 60, 0)]);
    }
}
