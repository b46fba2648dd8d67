//! Turns onsets into whole notes. In: the decoder's onsets, and the activations for what follows an
//! onset. Out: note-ons with their velocities, key releases, the pedal, and a note-off for each
//! note. Uses `decode`, `input`'s clock and `shared`.

mod active;
mod bare_ends;
mod ends;
mod feedback;
mod forecast;
pub mod model;
mod options;
mod pedal;
mod recent;
mod velocity;
mod warning;

use active::{ActiveNote, ActiveNotes};
use ends::Ends;
use feedback::{LONGEST_FRAMES, LoopBreaker};
use forecast::KeyPosition;
use model::{Context, velocity_inputs};
pub use options::{Options, Thresholds};
use pedal::{Evidence, PedalDecoder};
pub use recent::RecentStrengths;
use warning::FeedbackWarning;

use crate::decode::candidate::Candidate;
use crate::decode::echo::{SentNote, SentNotes};
use crate::decode::history::History;
use crate::decode::timing::{self, Moment, Scheduler};
use crate::decode::{Decision, OnsetDecoder};
use crate::input::Clock;
use crate::shared::strength::Strength;
use crate::{LOWEST_NOTE, Observer, Timing, Verdict};

/// The state of an active note in one frame.
struct NoteState {
    key: usize,
    frames_held: f64,
    is_held: bool,
    is_displaced: bool,
    is_silent: bool,
    position: KeyPosition,
}

/// Follows the notes of one timing, from their onsets to their ends.
pub struct NoteTracker {
    timing: Timing,
    decoder: OnsetDecoder,
    scheduler: &'static dyn Scheduler,
    context: Context,
    ends: Ends,
    pedal: PedalDecoder,
    loop_breaker: LoopBreaker,
    warning: FeedbackWarning,
    active: Box<ActiveNotes>,
}

impl NoteTracker {
    pub fn new(timing: Timing) -> Self {
        let (finder, scheduler) = timing::rules(timing);
        Self {
            timing,
            decoder: OnsetDecoder::new(finder),
            scheduler,
            context: Context::new(timing),
            ends: Ends::new(timing),
            pedal: PedalDecoder::default(),
            loop_breaker: LoopBreaker::default(),
            warning: FeedbackWarning::default(),
            active: Box::new(ActiveNotes::new(timing)),
        }
    }

    pub fn timing(&self) -> Timing {
        self.timing
    }

    /// Returns whether feedback has lately caused wrong notes, as far as that can be told.
    pub fn has_feedback(&self) -> bool {
        self.warning.is_on()
    }

    /// Returns how many frames pass between a frame and its events.
    pub fn commit_delay(&self) -> usize {
        self.decoder.commit_delay()
    }

    /// Processes one frame. `given` candidates replace those in the activations. Live adds
    /// its notes to `sent`. Returns the strengths of the notes that began.
    pub fn advance(
        &mut self,
        history: &History,
        sent: &mut SentNotes,
        clock: &Clock,
        given: Option<Vec<Candidate>>,
        options: &Options,
        out: &mut impl Observer,
    ) -> Vec<Strength> {
        if let Some(model) = options.model.filter(|_| self.context.follow(history)) {
            for note in self.active.iter() {
                self.ends.forecast(note.key, history.now(), model, &self.context);
            }
        }
        let Some(settled) = self.decoder.step(history, sent, given, &options.decode) else {
            return Vec::new();
        };
        let now = self.scheduler.moment(clock, settled.frame, settled.frame as f64);
        let judge = |note| self.judge(note, settled.frame, history, options);
        let notes: Vec<NoteState> = self.active.iter().map(judge).collect();
        self.move_keys_and_pedal(now, &notes, history, options, out);
        if options.has_decay {
            self.break_feedback_loop(now, &notes, history, sent, out);
        }
        let begin = |decision| self.begin_note(decision, settled.frame, clock, options, out);
        let begun = settled.decisions.iter().filter_map(begin).collect();
        if self.timing == Timing::Live {
            sent.follow(history, &self.sent_notes(out));
        }
        begun
    }

    /// Returns the notes that are on, as `out` sends them.
    fn sent_notes(&self, out: &impl Observer) -> Vec<SentNote> {
        let as_sent = |note: &ActiveNote| {
            let (frame, key) = (note.since_frame as u64, note.key);
            out.sent_notes(&note.on).into_iter().flatten().map(move |sent| {
                let transposition = isize::from(sent) - isize::from(LOWEST_NOTE) - key as isize;
                SentNote { frame, key, transposition }
            })
        };
        self.active.iter().filter(|note| note.is_sent).flat_map(as_sent).collect()
    }

    /// Ends every note in mid-stream.
    pub fn cut_off(mut self, clock: &Clock, out: &mut impl Observer) {
        self.active.release_all(self.scheduler.cut_off_sample(clock), out);
    }

    /// Ends every note at the end of the audio.
    pub fn finish(mut self, clock: &Clock, out: &mut impl Observer) {
        self.active.release_all(self.scheduler.final_sample(clock), out);
    }

    /// Moves the pedal and releases keys. While the pedal is up, a key is held for as long as its
    /// note sounds, whatever the model's `key_down` output is. So a missed pedal cuts no note
    /// short.
    fn move_keys_and_pedal(
        &mut self,
        now: Moment,
        notes: &[NoteState],
        history: &History,
        options: &Options,
        out: &mut impl Observer,
    ) {
        let has_pedal = options.has_pedal && history.ago(0).touch.is_some();
        let was_down = self.active.pedal().is_some();
        let is_outdated = self.active.pedal().is_some_and(|channel| channel != options.channels[0])
            || notes.iter().any(|note| note.is_displaced);
        let ringing = notes.iter().filter(|note| !note.is_held);
        let [probability, later_probability] = pedal::probabilities(self.timing, history);
        let evidence = Evidence {
            probability,
            later_probability,
            ringing: ringing.clone().count(),
            silent: ringing.filter(|note| note.is_silent).count(),
            is_needed: notes
                .iter()
                .any(|note| note.position != KeyPosition::Down && !note.is_silent),
        };
        // A note-off and a press at one sample would mean different things in different orders.
        let would_clash = !was_down && notes.iter().any(|note| note.is_silent);
        // A press cannot be detected while no note sounds.
        let is_unheard = !was_down && notes.is_empty();
        let may_be_down = has_pedal && !is_outdated && !would_clash && !is_unheard;
        let is_down = self.pedal.step(was_down, evidence, &options.thresholds) && may_be_down;
        if is_down != was_down {
            self.pedal.mark_moved(is_down);
            match is_down {
                true => self.active.press_pedal(options.channels[0], now.sample, out),
                false => self.active.lift_pedal(now.sample, out),
            }
        }
        for note in notes {
            let rings_on = note.position == KeyPosition::Up && was_down && is_down;
            if note.is_displaced || note.is_silent || rings_on {
                self.active.release(note.key, now.sample, out);
            }
        }
    }

    fn break_feedback_loop(
        &mut self,
        now: Moment,
        notes: &[NoteState],
        history: &History,
        sent: &SentNotes,
        out: &mut impl Observer,
    ) {
        let partials_db = &history.ago(self.commit_delay()).partials_db;
        // Only Live's notes are ended among certain strikes, since Aligned may be reading a file.
        let is_old = |note: &&NoteState| {
            self.timing == Timing::Live
                && note.frames_held >= LONGEST_FRAMES as f64
                && !note.is_silent
        };
        let on: Vec<usize> = self.active.iter().map(|note| note.key).collect();
        let old: Vec<usize> = notes.iter().filter(is_old).map(|note| note.key).collect();
        let is_loop = self.loop_breaker.step(partials_db, &on, &old, sent.are_heard());
        self.warning.step(is_loop);
        if is_loop || self.loop_breaker.has_faded() {
            self.active.release_all(now.sample, out);
            self.pedal.mark_moved(false);
        }
    }

    fn judge(
        &self,
        note: &ActiveNote,
        settled: u64,
        history: &History,
        options: &Options,
    ) -> NoteState {
        let (key, frames_held) = (note.key, settled as f64 - note.since_frame);
        let may_end = frames_held >= options.shortest_frames;
        let (is_silent, position) =
            self.ends.judge(key, settled, frames_held, history, &options.thresholds);
        NoteState {
            key,
            frames_held,
            is_held: note.is_held,
            is_displaced: note.is_displaced(options),
            is_silent: may_end && self.decoder.is_silent(key).unwrap_or(is_silent),
            position: if may_end { position } else { KeyPosition::Down },
        }
    }

    fn begin_note(
        &mut self,
        &Decision { candidate, is_over_threshold, is_note }: &Decision,
        settled: u64,
        clock: &Clock,
        options: &Options,
        out: &mut impl Observer,
    ) -> Option<Strength> {
        if is_note {
            self.warning.count(&candidate);
        }
        let is_note = is_note && self.loop_breaker.admits(&candidate);
        if is_over_threshold || is_note {
            out.verdict(Verdict {
                timing: self.timing,
                onset_sample: clock.sample_at(candidate.onset),
                note: LOWEST_NOTE + candidate.key as u8,
                heard: is_over_threshold,
                chosen: is_note,
            });
        }
        let onset = is_note.then(|| self.scheduler.moment(clock, settled, candidate.onset))?;
        let mut strength = velocity::strength(&candidate, options.treble_db_per_key);
        if let Some(model) = options.model {
            let inputs = velocity_inputs::compute(&candidate, &self.context);
            strength.velocity += inputs.map_or(0.0, |inputs| model.velocity(&inputs));
            self.context.add(&candidate);
        }
        self.ends.forget(candidate.key);
        self.active.strike(&candidate, strength, onset, options, out).then_some(strength)
    }
}

#[cfg(test)]
mod tests;
