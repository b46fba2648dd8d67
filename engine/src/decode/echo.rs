//! Records the notes that were sent, since the microphone may hear them again from a loudspeaker.
//!
//! An *echo* is an onset that the synth causes. A synth answers every note at the same intervals
//! and after the same delay, and a pianist seldom does. So the onsets that follow sent notes are
//! counted by interval and delay, which reveals even a transposition that was set on the synth.

use std::ops::Range;

use super::candidate::{Candidate, ECHO_INPUTS};
use super::history::History;
use crate::KEYS;
use crate::shared::encoding::{knots, saturated};
use crate::shared::linear::joined;

/// Echoes are counted up to this many semitones each way, and up to this many frames late.
const WIDEST: isize = 36;
const DELAYS: usize = 20;
/// The model dates an echo that comes soon after the piano's attack too early, even before its note
/// was sent. So an onset on another key may be an echo if it is up to this many frames early. Only
/// the last of those frames is counted, since the rest of the played chord lies in the earlier ones.
const EARLY_FRAMES: f32 = 2.0;
const COUNTED_EARLY_FRAMES: u64 = 1;
/// Delays within this many frames count as the same.
const DELAY_SPREAD: usize = 2;
/// An onset is counted when it is this many frames old, and the model's estimate has settled.
const COUNTED_AGE: usize = 6;
/// The counts decay over this many sent notes.
const MEMORY_NOTES: f32 = 40.0;
/// A rate is computed as if this many more notes had no echo, so that it starts low.
const UNANSWERED_NOTES: f32 = 3.0;
/// The loudspeaker counts as heard if this share of the notes come back at their own pitch within this
/// many frames, which is sooner than a pianist can repeat a key. Without a loudspeaker, the share
/// stayed under this on the recordings for tuning.
const HEARD_RATE: f32 = 0.025;
const PROMPT_DELAYS: usize = 3;
/// A synth's release and the room keep a note audible for about this many frames after its end.
const RELEASE_FRAMES: f64 = 30.0;
/// A note is forgotten this many frames after its end, when no candidate can be its echo.
const KEPT_FRAMES: u64 = 60;
/// The intervals at which a synth is usually transposed or has strong partials, beside the unison.
const USUAL_INTERVALS: [isize; 10] = [-24, -12, -7, -5, 5, 7, 12, 19, 24, 28];
/// A delay is encoded by knots that lie at these numbers of frames.
const DELAY_KNOTS: [f32; 7] = [0.0, 2.0, 4.0, 7.0, 11.0, 18.0, 32.0];
const PER_INTERVAL: usize = DELAY_KNOTS.len() + 1;

/// A MIDI note that was sent for a played key.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SentNote {
    /// The frame at whose end it was sent.
    pub frame: u64,
    /// The played key, counted from 0 for A0.
    pub key: usize,
    /// The semitones from that key to the note that was sent.
    pub transposition: isize,
}

struct Sent {
    note: SentNote,
    /// The played note's level, in dBFS.
    level_db: f32,
    end_frame: Option<u64>,
}

impl Sent {
    fn interval_to(&self, key: usize) -> isize {
        key as isize - self.note.key as isize - self.note.transposition
    }
}

/// The onsets that have followed sent notes at one interval, each weighted by its probability.
#[derive(Clone, Copy, Default)]
struct Echoes {
    by_delay: [f32; DELAYS],
    /// The sum of how much louder each was than the played note.
    louder_db: f32,
}

impl Echoes {
    fn count(&self) -> f32 {
        self.by_delay.iter().sum()
    }

    fn count_near(&self, delay: usize) -> f32 {
        let Range { start, end } = delay.saturating_sub(DELAY_SPREAD)..delay + DELAY_SPREAD + 1;
        self.by_delay.get(start..end.min(DELAYS)).map_or(0.0, |counts| counts.iter().sum())
    }

    fn peak(&self) -> f32 {
        self.by_delay
            .windows(2 * DELAY_SPREAD + 1)
            .map(|near| near.iter().sum())
            .fold(0.0, f32::max)
    }
}

/// The recently sent notes, and the onsets that have followed them.
pub struct SentNotes {
    notes: Vec<Sent>,
    /// The echoes by interval, from `-WIDEST`.
    echoes: Box<[Echoes; 2 * WIDEST as usize + 1]>,
    /// The number of sent notes, which decays as the echoes do.
    count: f32,
}

impl Default for SentNotes {
    fn default() -> Self {
        Self { notes: Vec::new(), echoes: Box::new([Echoes::default(); _]), count: 0.0 }
    }
}

impl SentNotes {
    /// Takes the notes that are on at the end of the newest frame. Call it for every frame.
    pub fn follow(&mut self, history: &History, on: &[SentNote]) {
        let now = history.now();
        for sent in self.notes.iter_mut().filter(|sent| !on.contains(&sent.note)) {
            sent.end_frame.get_or_insert(now);
        }
        self.notes.retain(|sent| sent.end_frame.is_none_or(|end| now < end + KEPT_FRAMES));
        for note in on.iter().filter(|note| note.frame == now) {
            let level_db = history.ago(0).level_db[note.key];
            self.notes.push(Sent { note: *note, level_db, end_frame: None });
            self.count_sent_note();
        }
        self.count_echoes(history);
    }

    /// Returns the highest share of the sent notes that have an echo at one interval and delay.
    pub fn highest_rate(&self) -> f32 {
        self.rate(self.echoes.iter().map(Echoes::peak).fold(0.0, f32::max))
    }

    /// Returns whether the microphone is known to hear the synth. A sound that the model never takes
    /// for a piano's attack goes unnoticed.
    pub fn are_heard(&self) -> bool {
        self.rate(self.at(0).by_delay[..PROMPT_DELAYS].iter().sum()) > HEARD_RATE
    }

    /// Sets the candidates' `echo_rate`, and their inputs that concern echoes.
    pub fn describe(&self, candidates: &mut [Candidate]) {
        if self.count == 0.0 || candidates.is_empty() {
            return;
        }
        let overall = [
            saturated(self.count / 10.0),
            3.0 * self.highest_rate(),
            3.0 * self.rate(self.at(0).peak()),
            self.rate(self.echoes.iter().map(Echoes::count).sum()),
        ];
        for candidate in candidates {
            let (rate, likeliest) = self.likeliest_cause(candidate);
            let inputs: [f32; ECHO_INPUTS] =
                joined(&[&overall, &likeliest, self.by_interval(candidate).as_flattened()]);
            (candidate.echo_rate, candidate.inputs.echo) = (rate, inputs);
        }
    }

    fn count_sent_note(&mut self) {
        let kept = 1.0 - 1.0 / MEMORY_NOTES;
        self.count = kept * self.count + 1.0;
        for Echoes { by_delay, louder_db } in self.echoes.iter_mut() {
            // Sums that are left to decay would become subnormal numbers, which are slow.
            let sums = by_delay.iter_mut().chain([louder_db]);
            sums.for_each(|sum| *sum = if sum.abs() < 1e-6 { 0.0 } else { kept * *sum });
        }
    }

    fn count_echoes(&mut self, history: &History) {
        let newest = history.ago(0);
        for sent in &self.notes {
            let on_time = sent.note.frame + 1 + COUNTED_AGE as u64;
            if !(on_time - COUNTED_EARLY_FRAMES..on_time + DELAYS as u64).contains(&history.now()) {
                continue;
            }
            let (delay, is_early) =
                (history.now().saturating_sub(on_time), history.now() < on_time);
            let may_be_echo = |key: &usize| {
                sent.interval_to(*key).abs() <= WIDEST && !(is_early && *key == sent.note.key)
            };
            for key in (0..KEYS).filter(may_be_echo) {
                let echoes = &mut self.echoes[(sent.interval_to(key) + WIDEST) as usize];
                let probability = newest.onset[COUNTED_AGE][key];
                echoes.by_delay[delay as usize] += probability;
                echoes.louder_db += probability * (newest.level_db[key] - sent.level_db);
            }
        }
    }

    fn at(&self, interval: isize) -> Echoes {
        let index = usize::try_from(interval + WIDEST).ok();
        index.and_then(|index| self.echoes.get(index)).copied().unwrap_or_default()
    }

    fn rate(&self, echoes: f32) -> f32 {
        echoes / (self.count + UNANSWERED_NOTES)
    }

    /// Returns the notes that may have been audible at the candidate's onset, each with the frames
    /// from its sending to that onset.
    fn causes(&self, candidate: &Candidate) -> impl Iterator<Item = (&Sent, f32)> {
        let Candidate { key, onset, .. } = *candidate;
        self.notes.iter().filter_map(move |sent| {
            let delay = onset - (sent.note.frame + 1) as f64;
            let is_audible = sent.end_frame.is_none_or(|end| onset < end as f64 + RELEASE_FRAMES);
            let earliest = if key == sent.note.key { 0.0 } else { -EARLY_FRAMES };
            (delay as f32 >= earliest && is_audible).then_some((sent, delay as f32))
        })
    }

    /// Finds the sent note that the candidate is likeliest to be an echo of. Returns the rate of
    /// such echoes, and the inputs that describe the match.
    fn likeliest_cause(&self, candidate: &Candidate) -> (f32, [f32; 12]) {
        let (mut best, mut inputs) = (0.0, [0.0; 8]);
        let (mut rates, mut just_sent, mut held_rate, mut held) = (0.0, 0.0, 0f32, 0.0);
        for (sent, delay) in self.causes(candidate) {
            let interval = sent.interval_to(candidate.key);
            let echoes = self.at(interval);
            let rate = self.rate(echoes.count_near(delay as usize));
            let any_delay = self.rate(echoes.count());
            (held, held_rate) = (held + 1.0, held_rate.max(any_delay));
            (rates, just_sent) = (rates + rate, just_sent + f32::from(delay < DELAYS as f32));
            if rate > best {
                let louder_db = (candidate.level_db - sent.level_db).clamp(-30.0, 30.0);
                let unusual_db = louder_db - echoes.louder_db / (echoes.count() + 0.1);
                best = rate;
                inputs = [
                    3.0 * rate,
                    2.0 * rate.sqrt(),
                    3.0 * any_delay,
                    louder_db / 10.0,
                    rate.sqrt() * unusual_db / 3.0,
                    rate.sqrt() * unusual_db.abs() / 3.0,
                    3.0 * rate * f32::from(interval.abs() < 5 && interval != 0),
                    3.0 * rate * delay / 10.0,
                ];
            }
        }
        let totals = [3.0 * rates, saturated(just_sent), 3.0 * held_rate, saturated(held / 3.0)];
        (best, joined(&[&inputs, &totals]))
    }

    /// Encodes the notes that were sent at the candidate's own pitch, without a transposition and
    /// with one, and then those at each of the usual intervals. Each gets its delay, and whether it
    /// was still on.
    fn by_interval(
        &self,
        candidate: &Candidate,
    ) -> [[f32; PER_INTERVAL]; 2 + USUAL_INTERVALS.len()] {
        let mut rows = [[0.0; PER_INTERVAL]; _];
        for (sent, delay) in self.causes(candidate) {
            let row = match sent.interval_to(candidate.key) {
                0 => Some(usize::from(sent.note.transposition != 0)),
                interval => USUAL_INTERVALS.iter().position(|at| *at == interval).map(|at| 2 + at),
            };
            let Some(row) = row else { continue };
            let is_on = sent.end_frame.is_none_or(|end| candidate.onset < (end + 1) as f64);
            let values: [f32; PER_INTERVAL] = joined(&[&delay_knots(delay), &[is_on.into()]]);
            rows[row].iter_mut().zip(values).for_each(|(most, value)| *most = value.max(*most));
        }
        rows
    }
}

fn delay_knots(delay: f32) -> [f32; DELAY_KNOTS.len()] {
    let later = DELAY_KNOTS.partition_point(|knot| *knot <= delay).clamp(1, DELAY_KNOTS.len() - 1);
    let (from, to) = (DELAY_KNOTS[later - 1], DELAY_KNOTS[later]);
    knots((later - 1) as f32 + ((delay - from) / (to - from)).min(1.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shared::activations::Activations;

    const PERIOD: u64 = 50;

    /// Sends a scale of `notes`, each for 20 frames. Each is followed by an onset `delay` frames
    /// later, `interval` semitones from the played key. Ends just after one more note is sent.
    fn after_echoes(notes: u64, transposition: isize, interval: isize, delay: i64) -> SentNotes {
        let (mut sent, mut history) = (SentNotes::default(), History::default());
        for now in 0..=notes * PERIOD {
            let (frame, age) = (now - now % PERIOD, now % PERIOD);
            let note = SentNote { frame, key: 40 + (now / PERIOD % 4) as usize, transposition };
            let mut activations = Activations::SILENT;
            if age as i64 == 1 + delay + COUNTED_AGE as i64 {
                activations.onset[COUNTED_AGE][note.key.strict_add_signed(interval)] = 1.0;
            }
            history.push(&activations);
            sent.follow(&history, Vec::from_iter((age < 20).then_some(note)).as_slice());
        }
        sent
    }

    fn described(sent: &SentNotes, key: usize, onset: f64) -> Candidate {
        let mut candidates = [Candidate { key, onset, level_db: -100.0, ..Candidate::default() }];
        sent.describe(&mut candidates);
        candidates[0]
    }

    #[test]
    fn a_transposition_on_the_synth_is_found_from_its_echoes() {
        let (sent, sending) = (after_echoes(40, 0, 3, 4), (40 * PERIOD + 1) as f64);
        let rate = |key, delay: f64| described(&sent, key, sending + delay).echo_rate;
        assert!(rate(43, 4.5) > 0.8 && sent.highest_rate() == rate(43, 4.5));
        assert_eq!([rate(44, 4.5), rate(43, 12.0), rate(43, -1.0)], [0.0; 3]);
    }

    #[test]
    fn an_echo_that_is_dated_just_before_its_note_was_sent_is_found() {
        let (sent, sending) = (after_echoes(40, -12, -12, -1), (40 * PERIOD + 1) as f64);
        assert!(described(&sent, 28, sending - 0.5).echo_rate > 0.8);
        assert_eq!(described(&sent, 28, sending - 2.5).echo_rate, 0.0);
    }

    #[test]
    fn neither_the_played_note_nor_the_rest_of_its_chord_counts_as_an_echo() {
        let [itself, octave] =
            [(0, -1), (12, -2)].map(|(up, delay)| after_echoes(40, 0, up, delay));
        assert_eq!([itself.highest_rate(), octave.highest_rate()], [0.0; 2]);
    }

    #[test]
    fn the_synth_counts_as_heard_after_prompt_echoes_and_not_after_fast_repeats() {
        let are_heard = |delay| after_echoes(10, 0, 0, delay).are_heard();
        assert_eq!([are_heard(1), are_heard(4)], [true, false]);
    }

    #[test]
    fn one_coincidence_gives_a_low_rate() {
        assert!(after_echoes(1, 0, 3, 4).highest_rate() < 0.25);
    }

    #[test]
    fn the_first_echo_of_a_transposed_note_is_marked_and_the_played_key_is_not() {
        let sent = after_echoes(0, 3, 3, 4);
        let marks = |key| sent.by_interval(&described(&sent, key, 5.0))[1];
        assert_eq!(marks(43), [0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0]);
        assert_eq!(marks(40), [0.0; PER_INTERVAL]);
    }

    #[test]
    fn a_candidate_has_no_echo_inputs_until_a_note_is_sent() {
        assert_eq!(described(&SentNotes::default(), 40, 5.0).inputs.echo, [0.0; ECHO_INPUTS]);
    }

    #[test]
    fn notes_that_have_ended_are_forgotten() {
        assert_eq!(after_echoes(100, 0, 12, 2).notes.len(), 2);
    }
}
