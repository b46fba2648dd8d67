//! The last stage. In: the decoder's onsets, and the activations for when notes end. Out: note-ons
//! with their velocities, and a note-off for each. Uses `decode`, `input`'s clock and `shared`.

mod active;
pub mod velocity;

use active::ActiveNotes;

use crate::decode::candidate::Candidate;
use crate::decode::history::History;
use crate::decode::prior::RnnNade;
use crate::decode::timing::{self, Moment};
use crate::decode::{self, Decision, OnsetDecoder};
use crate::input::Clock;
use crate::{Error, KEYS, LOWEST_NOTE, Observer, Timing, Verdict};

#[derive(Clone, Copy)]
pub struct Options {
    pub decode: decode::Options,
    /// MIDI notes, before transposing.
    pub lowest_note: u8,
    pub highest_note: u8,
    pub transpose: i8,
    /// By part.
    pub channels: [u8; 16],
    pub shortest_frames: f64,
    pub velocity: velocity::Options,
}

impl Options {
    fn midi_note(&self, key: usize) -> Option<u8> {
        let played = LOWEST_NOTE + key as u8;
        let in_range = (self.lowest_note..=self.highest_note).contains(&played);
        played.checked_add_signed(self.transpose).filter(|note| in_range && *note <= 127)
    }
}

/// Follows the notes of one timing, from their onsets to their ends.
pub struct NoteTracker {
    decoder: OnsetDecoder,
    active: Box<ActiveNotes>,
}

impl NoteTracker {
    pub fn new(timing: Timing) -> Self {
        let decoder = OnsetDecoder::new(timing::policy(timing));
        Self { decoder, active: Box::new(ActiveNotes::new(timing)) }
    }

    /// Frames from a frame until its events are sent.
    pub fn commit_delay(&self) -> usize {
        self.decoder.policy().commit_delay()
    }

    /// Call once a frame. `given` candidates take the place of those in the activations.
    pub fn advance(
        &mut self,
        history: &History,
        clock: &Clock,
        given: Option<Vec<Candidate>>,
        prior: &mut RnnNade,
        options: &Options,
        out: &mut impl Observer,
    ) -> Result<(), Error> {
        if let Some(settled) = self.decoder.step(history, given, prior, &options.decode)? {
            let now = self.decoder.policy().moment(clock, settled.frame, settled.frame as f64);
            self.end_notes(now, history, options, out);
            for decision in &settled.decisions {
                self.begin_note(decision, settled.frame, clock, options, out);
            }
        }
        Ok(())
    }

    /// Ends every note in mid-stream.
    pub fn cut_off(mut self, clock: &Clock, out: &mut impl Observer) {
        self.active.end_all(self.decoder.policy().cut_off_sample(clock), out);
    }

    /// Ends every note at the end of the audio.
    pub fn finish(mut self, clock: &Clock, out: &mut impl Observer) {
        self.active.end_all(self.decoder.policy().final_sample(clock), out);
    }

    /// Ends the notes that have fallen silent, and those that the options now map elsewhere.
    fn end_notes(
        &mut self,
        now: Moment,
        history: &History,
        options: &Options,
        out: &mut impl Observer,
    ) {
        for key in 0..KEYS {
            let Some(note) = self.active.get(key) else { continue };
            let frames_held = now.frame - note.since_frame;
            let is_silent = frames_held >= options.shortest_frames
                && self.decoder.has_ended(history, key, frames_held);
            if is_silent || note.is_displaced(key, options) {
                self.active.end(key, now.sample, out);
            }
        }
    }

    fn begin_note(
        &mut self,
        &Decision { candidate, is_over_threshold, is_note }: &Decision,
        settled: u64,
        clock: &Clock,
        options: &Options,
        out: &mut impl Observer,
    ) {
        let policy = self.decoder.policy();
        if is_over_threshold || is_note {
            out.verdict(Verdict {
                timing: policy.timing(),
                onset_sample: clock.sample_at(candidate.onset),
                note: LOWEST_NOTE + candidate.key as u8,
                heard: is_over_threshold,
                chosen: is_note,
            });
        }
        if is_note {
            let onset = policy.moment(clock, settled, candidate.onset);
            self.active.begin(&candidate, onset, options, out);
        }
    }
}
