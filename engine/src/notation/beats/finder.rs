//! Joins the model and the decoder, and applies a user's corrections between them.

use std::sync::OnceLock;

use super::chords::{Strike, chords, strikes};
use super::corrections::Corrections;
use super::decoder::{Found, decode};
use super::evidence::{Evidence, MOST_BEATS};
use super::inputs::{describe, hints};
use super::marks::{Mark, Origin, marks, tapped_beat_seconds};
use super::model::{Hidden, Model, PHASES, Place};
use super::plausibility::{Trial, trial};
use super::reading::{Pulse, Reading, Speed};
use super::steady::{GREATEST_ERROR_SECONDS, Steady};
use super::tonality::find_key;
use crate::notation::bars::{Bars, EARLY_BEATS};
use crate::notation::key::Key;
use crate::notation::metre::Metre;
use crate::notation::performance::Performance;

/// Fewer chords than this get bars only if the user gives a tempo.
const FEWEST_CHORDS: usize = 8;
/// Readings are compared on this many chords, which is about a minute of quick playing.
const TRIAL_CHORDS: usize = 500;

/// The reason why a passage has no bars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoBars {
    /// The passage has fewer than eight notes or chords and no tempo was given, or it has no notes.
    #[error("there are too few notes to find a beat")]
    TooFewNotes,
    /// The playing has no pulse, and no tempo was given.
    #[error("the playing has no clear pulse")]
    NoPulse,
    /// The metre that was given has more than 16 beats.
    #[error("beats can be found only in bars of up to {MOST_BEATS} beats")]
    LongMetre,
}

/// An analysis of one passage, from which its [`Bars`] are found.
///
/// Creating it does most of the work, so keep it while the notes stay the same, and call
/// [`bars`](Self::bars) again for each correction. Both take time in proportion to the notes.
pub struct BarFinder {
    chord_seconds: Vec<f64>,
    hidden: Vec<Hidden>,
    pulse: Pulse,
    /// The reading when neither a metre nor a tempo is given.
    unprompted: OnceLock<Reading>,
    key: Key,
}

impl BarFinder {
    /// Analyses the notes, which may be in any order. The pedal helps, where there is one.
    pub fn new(passage: &Performance) -> Self {
        Self::of_strikes(&strikes(passage))
    }

    fn of_strikes(strikes: &[Strike]) -> Self {
        let (chords, model) = (chords(strikes), Model::shipped());
        let hidden = model.listen(&describe(strikes, &chords));
        Self {
            chord_seconds: chords.iter().map(|chord| chord.seconds).collect(),
            pulse: Pulse(model.pulse(&hidden)),
            hidden,
            unprompted: OnceLock::new(),
            key: find_key(strikes),
        }
    }

    /// Returns the key that the notes suggest. It needs no pulse.
    pub fn key(&self) -> Key {
        self.key
    }

    /// Finds the likeliest bars that agree with the corrections.
    ///
    /// Playing that keeps one tempo gets even beats, unless a beat was fixed. They may lie up to
    /// 50 ms from a marked downbeat, and smooth out uneven taps.
    pub fn bars(&self, corrections: &Corrections) -> Result<Bars, NoBars> {
        let reading = self.reading(corrections)?;
        let marks = marks(corrections, &self.chord_seconds);
        let mut places = self.places(self.hidden.len(), reading);
        self.move_beats_to_marks(&mut places, reading, &marks);
        self.move_bar_lines_to_marks(&mut places, reading, &marks);
        let beats = self.decode(&places, reading, &marks);
        self.bars_from(beats, reading, &marks, corrections.key.unwrap_or(self.key))
    }

    fn reading(&self, corrections: &Corrections) -> Result<Reading, NoBars> {
        if self.chord_seconds.is_empty() {
            return Err(NoBars::TooFewNotes);
        }
        if corrections.metre.is_some_and(|metre| metre.beats() > MOST_BEATS) {
            return Err(NoBars::LongMetre);
        }
        let tempo =
            corrections.near_quarters_per_minute.filter(|tempo| tempo.is_normal() && *tempo > 0.0);
        let tapped =
            || tapped_beat_seconds(corrections, &self.chord_seconds).map(Speed::BeatSeconds);
        match tempo.map(Speed::QuartersPerMinute).or_else(tapped) {
            None if self.chord_seconds.len() < FEWEST_CHORDS => Err(NoBars::TooFewNotes),
            None if self.pulse.is_absent() => Err(NoBars::NoPulse),
            None if corrections.metre.is_none() => {
                Ok(*self.unprompted.get_or_init(|| self.choose(None, None)))
            }
            speed => Ok(self.choose(corrections.metre, speed)),
        }
    }

    /// Tries the likely readings on the opening of the passage.
    fn choose(&self, metre: Option<Metre>, speed: Option<Speed>) -> Reading {
        let readings = self.pulse.readings(metre, speed);
        if let [(_, only)] = readings[..] {
            return only;
        }
        let tried = readings.iter().map(|reading| self.try_reading(*reading));
        let best = tried.max_by(|a, b| a.plausibility().total_cmp(&b.plausibility()));
        best.map_or(readings[0].1, |trial| trial.reading)
    }

    fn try_reading(&self, (prior, reading): (f64, Reading)) -> Trial {
        let places = self.places(self.hidden.len().min(TRIAL_CHORDS), reading);
        trial(prior, reading, &self.chord_seconds, &places, &self.decode(&places, reading, &[]))
    }

    /// Runs the model's head on the first `chords`.
    fn places(&self, chords: usize, Reading { metre, beat_seconds }: Reading) -> Vec<Place> {
        let hint = |at| hints(&self.chord_seconds, at, beat_seconds, metre);
        let places = Model::shipped().place(&self.hidden[..chords], hint);
        places.into_iter().map(|place| place.in_bars_of(metre.beats())).collect()
    }

    fn decode(&self, places: &[Place], reading: Reading, marks: &[Mark]) -> Vec<Found> {
        let seconds = &self.chord_seconds[..places.len()];
        decode(
            &Evidence::new(seconds, places, reading.beat_seconds, reading.metre.beats()),
            reading,
            marks,
        )
    }

    /// In steady playing, a downbeat or taps between the model's beats mean that all its beats are
    /// off by as much. In rubato they correct only their own surroundings.
    fn move_beats_to_marks(&self, places: &mut [Place], reading: Reading, marks: &[Mark]) {
        if marks.is_empty() || marks.iter().any(|mark| mark.origin == Origin::Dragged) {
            return;
        }
        let Some(steady) =
            Steady::fit(&self.decode(places, reading, &[]), reading.metre.beat_quarters())
        else {
            return;
        };
        let phase = |mark: &Mark| {
            let phase =
                (steady.beats_at(mark.seconds).rem_euclid(1.0) * PHASES as f64).round() as usize;
            if (PHASES / 6..=PHASES - PHASES / 6).contains(&phase) { phase } else { 0 }
        };
        let mut phases: Vec<_> = marks.iter().map(phase).collect();
        phases.sort_unstable();
        let (shift, beats) = (phases[(phases.len() - 1) / 2], reading.metre.beats());
        places.iter_mut().for_each(|place| *place = place.with_later_bar_line(shift, beats));
    }

    /// A downbeat that is marked on another beat of the bar moves the model's bar lines with it, as
    /// far as its bars are regular. Otherwise the model would win again right after the mark.
    fn move_bar_lines_to_marks(&self, places: &mut [Place], reading: Reading, marks: &[Mark]) {
        if !marks.iter().any(|mark| mark.is_downbeat) {
            return;
        }
        let as_beats: Vec<_> =
            marks.iter().map(|mark| Mark { is_downbeat: false, ..*mark }).collect();
        let (found, beats) = (self.decode(places, reading, &as_beats), reading.metre.beats());
        let runs: Vec<_> = found.chunk_by(|a, b| a.leads_to(b, beats)).collect();
        let index_at = |seconds: f64| self.chord_seconds.partition_point(|chord| *chord < seconds);
        for (index, run) in runs.iter().enumerate() {
            let mut start = if index == 0 { 0 } else { index_at(run[0].seconds) };
            let run_end =
                runs.get(index + 1).map_or(places.len(), |next| index_at(next[0].seconds));
            let mut marked = run.iter().filter(|beat| is_marked_downbeat(marks, beat)).peekable();
            while let Some(beat) = marked.next() {
                let end = marked.peek().map_or(run_end, |next| index_at(next.seconds));
                for place in &mut places[start..end] {
                    *place = place.with_later_bar_line(beat.place_in_bar * PHASES, beats);
                }
                start = end;
            }
        }
    }

    fn bars_from(
        &self,
        mut found: Vec<Found>,
        reading: Reading,
        marks: &[Mark],
        key: Key,
    ) -> Result<Bars, NoBars> {
        let (metre, beats) = (reading.metre, reading.metre.beats());
        let opening_seconds =
            found.get(1).map_or(reading.beat_seconds, |next| next.seconds - found[0].seconds);
        let first = found[0];
        let missing = ((first.seconds - self.chord_seconds[0]) / opening_seconds - EARLY_BEATS)
            .ceil() as usize;
        let earlier = (1..=missing).rev().map(|back| Found {
            seconds: first.seconds - back as f64 * opening_seconds,
            place_in_bar: (first.place_in_bar + back * (beats - 1)) % beats,
            is_anchored: false,
        });
        found.splice(..0, earlier);

        let mut downbeats = vec![(beats - found[0].place_in_bar) % beats];
        let lines = found.iter().enumerate().filter(|(_, beat)| beat.place_in_bar == 0);
        for (index, _) in lines {
            let last = downbeats.len() - 1;
            let is_marked =
                found.get(downbeats[last]).is_some_and(|beat| is_marked_downbeat(marks, beat));
            // A bar of one beat is joined to the bar before it, if that is a regular one.
            let follows_a_bar = last > 0 && downbeats[last] - downbeats[last - 1] == beats;
            if index <= downbeats[last]
                || (index == downbeats[last] + 1 && beats > 1 && follows_a_bar && !is_marked)
            {
                downbeats.pop();
            }
            downbeats.push(index);
        }

        let fits = |steady: &Steady, mark: &Mark| {
            let nearest = steady.seconds_at(steady.beats_at(mark.seconds).round());
            match mark.origin {
                Origin::Dragged => false,
                Origin::Marked => (nearest - mark.seconds).abs() <= GREATEST_ERROR_SECONDS,
                Origin::Tapped => true,
            }
        };
        let steady = Steady::fit(&found, metre.beat_quarters());
        let seconds = match steady.filter(|steady| marks.iter().all(|mark| fits(steady, mark))) {
            Some(steady) => vec![steady.seconds_at(0.0), steady.seconds_at(1.0)],
            None if found.len() == 1 => vec![first.seconds, first.seconds + reading.beat_seconds],
            None => found.iter().map(|beat| beat.seconds).collect(),
        };
        Bars::new(seconds, downbeats, metre, key).map_err(|_| NoBars::NoPulse)
    }
}

/// Tries each likely reading of a passage, for the trainer. The notes are in order, and each is its
/// onset, release, end, pitch and velocity.
pub fn readings(notes: &[[f64; 5]]) -> Vec<Trial> {
    let strike = |&[onset_seconds, release, end, pitch, velocity]: &[f64; 5]| Strike {
        onset_seconds,
        end_seconds: [release, end],
        pitch: pitch as u8,
        velocity,
    };
    let finder = BarFinder::of_strikes(&notes.iter().map(strike).collect::<Vec<_>>());
    let readings = finder.pulse.readings(None, None).into_iter();
    let readings = readings.filter(|_| finder.chord_seconds.len() >= FEWEST_CHORDS);
    readings.map(|reading| finder.try_reading(reading)).collect()
}

fn is_marked_downbeat(marks: &[Mark], beat: &Found) -> bool {
    let at = marks.binary_search_by(|mark| mark.seconds.total_cmp(&beat.seconds));
    at.is_ok_and(|at| marks[at].is_downbeat)
}
