//! Gives each note its written position, with a beam search over the divisions of each beat.
//!
//! A reading costs more the further its chords lie from their played times, the more the distances
//! between them differ from the played ones, and the harder it is to read. The distances carry the
//! rhythm through rubato within a beat, and past a beat that was found a little off. The search
//! runs twice, and the second time prefers the figures that the first found often.

use std::iter::repeat_n;

use super::beam_search::BeamSearch;
use super::figures::{Context, Figures, Place, beat_haste};
use super::played::Played;
use super::strikes::{Strike, strikes};
use super::timeline::{Ticks, Timeline};

const BEAM_WIDTH: usize = 8;
/// A chord is written at most this far from where it was played.
const REACH_BEATS: f64 = 0.55;

// The numbers below were tuned on the Vienna 4x22 corpus and on pieces from piano-midi.de with
// their timing disturbed, with both true and misplaced beats.

/// A chord's position is expected to be off by this time, plus a share of the beat.
const POSITION_SECONDS: f64 = 0.019;
const POSITION_SHARE: f64 = 0.05;
const POSITION_COST: f64 = 1.0;
/// The distance between two chords is expected to be off by this time, plus a share of itself.
const DISTANCE_SECONDS: f64 = 0.025;
const DISTANCE_SHARE: f64 = 0.094;
const DISTANCE_COST: f64 = 2.5;
/// The expected tempo takes this share from the last chords, and the rest from the beats.
const RECENT_TEMPO_SHARE: f64 = 0.5;
/// The tempo of the last chords averages over about this time.
const RECENT_SECONDS: f64 = 1.2;
/// The cost of a distance that differs from the one before.
const CHANGE_COST: f64 = 0.24;

/// A written chord.
#[derive(Clone, Copy)]
struct Onset {
    place: Place,
    /// The time of the place, by the beats.
    written_seconds: f64,
    /// The mean of the notes' onsets.
    played_seconds: f64,
}

/// The end of one reading.
#[derive(Clone, Copy)]
struct Reading {
    before: Option<Onset>,
    last: Onset,
    /// The number of notes in `last`.
    note_count: usize,
    /// The timing cost of `last`, which is replaced when more notes join it.
    timing_cost: f64,
    /// The length of a tick in the chords up to `before`.
    recent_tick_seconds: f64,
    context: Context,
}

/// Returns the position of each note. The notes must be in order of onset.
pub fn positions(notes: &[Played], timeline: Timeline) -> Vec<Ticks> {
    let (strikes, mut figures) = (strikes(notes), Figures::new(timeline));
    figures.learn(&read(&strikes, timeline, &figures));
    let placed = strikes.iter().zip(read(&strikes, timeline, &figures));
    placed.flat_map(|(strike, position)| repeat_n(position, strike.note_count)).collect()
}

/// Returns the position of each strike.
fn read(strikes: &[Strike], timeline: Timeline, figures: &Figures) -> Vec<Ticks> {
    let mut search = BeamSearch::new(BEAM_WIDTH, None);
    for strike in strikes {
        let (onsets, beat_seconds) = onsets_near(strike.seconds, timeline, figures);
        let haste = beat_haste(beat_seconds);
        let expand = |reading: &Option<Reading>, offer: &mut dyn FnMut(f64, _, _)| {
            let mut offer = |cost: f64, mut next: Reading| {
                offer(cost + next.retime(beat_seconds), Some(next), next.last.place.position)
            };
            reading.iter().for_each(|reading| offer(strike.joining_cost, reading.joined(strike)));
            let before = reading.map(|reading| reading.last);
            let from = before.map(|before| before.place);
            let context = reading.map_or(Context::default(), |reading| reading.context);
            let recent_tick_seconds = reading
                .map_or(beat_seconds / timeline.beat as f64, |reading| reading.tick_seconds());
            let repeating = reading.and_then(|reading| reading.repeating_position());
            let is_later =
                |onset: &&Onset| from.is_none_or(|from| from.position < onset.place.position);
            for last in onsets.iter().filter(is_later).copied() {
                if let Some((cost, context)) = figures.cost(context, from, last.place, haste) {
                    let (note_count, timing_cost) = (strike.note_count, 0.0);
                    offer(
                        cost + CHANGE_COST * f64::from(repeating != Some(last.place.position)),
                        Reading {
                            before,
                            last,
                            note_count,
                            timing_cost,
                            recent_tick_seconds,
                            context,
                        },
                    );
                }
            }
        };
        search.advance(expand, |reading| {
            reading.map(|end| (end.last.place.position, end.context, end.note_count))
        });
    }
    search.best_path()
}

/// Returns the chords that a strike at this time could start, and the length of the beat there.
fn onsets_near(played_seconds: f64, timeline: Timeline, figures: &Figures) -> (Vec<Onset>, f64) {
    let (centre, beat) = (timeline.ticks_at(played_seconds), timeline.beat);
    let own = timeline.beat_start(centre.floor() as Ticks);
    let beat_seconds = |start| timeline.seconds_at(start + beat) - timeline.seconds_at(start);
    let is_near =
        |place: &Place| (place.position as f64 - centre).abs() <= REACH_BEATS * beat as f64;
    let in_beat = |start: Ticks| {
        let (seconds, tick_seconds) =
            (timeline.seconds_at(start), beat_seconds(start) / beat as f64);
        figures.places(start).filter(is_near).map(move |place| {
            let written_seconds = seconds + tick_seconds * (place.position - start) as f64;
            Onset { place, written_seconds, played_seconds }
        })
    };
    ([own - beat, own, own + beat].into_iter().flat_map(in_beat).collect(), beat_seconds(own))
}

/// Returns the cost of an error that is measured in expected errors. It grows slowly when large.
fn surprise(error: f64) -> f64 {
    f64::from(((1.0 + error * error) as f32).ln())
}

impl Reading {
    /// Returns the reading with the strike added to its last chord.
    fn joined(mut self, strike: &Strike) -> Self {
        self.note_count += strike.note_count;
        let share = strike.note_count as f64 / self.note_count as f64;
        self.last.played_seconds += share * (strike.seconds - self.last.played_seconds);
        self
    }

    /// Computes the last chord's timing cost afresh, and returns how much it rose.
    fn retime(&mut self, beat_seconds: f64) -> f64 {
        let Onset { place, written_seconds, played_seconds } = self.last;
        let expected_error = POSITION_SECONDS + POSITION_SHARE * beat_seconds;
        let mut cost =
            POSITION_COST * surprise((played_seconds - written_seconds) / expected_error);
        if let Some(before) = self.before {
            let played = played_seconds - before.played_seconds;
            let by_beats = written_seconds - before.written_seconds;
            let by_tempo =
                (place.position - before.place.position) as f64 * self.recent_tick_seconds;
            let expected = by_beats + RECENT_TEMPO_SHARE * (by_tempo - by_beats);
            let expected_error = DISTANCE_SECONDS + DISTANCE_SHARE * played;
            cost += DISTANCE_COST * surprise((played - expected) / expected_error);
        }
        cost - std::mem::replace(&mut self.timing_cost, cost)
    }

    /// Returns the position of a next chord that repeats the last distance.
    fn repeating_position(&self) -> Option<Ticks> {
        self.before.map(|before| 2 * self.last.place.position - before.place.position)
    }

    /// Returns the length of a tick in the chords up to the last.
    fn tick_seconds(&self) -> f64 {
        let Some(before) = self.before else { return self.recent_tick_seconds };
        let seconds = self.last.played_seconds - before.played_seconds;
        let ticks = (self.last.place.position - before.place.position) as f64;
        (RECENT_SECONDS + seconds) / (RECENT_SECONDS / self.recent_tick_seconds + ticks)
    }
}
