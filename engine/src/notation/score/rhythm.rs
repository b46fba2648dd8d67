//! Gives each note its written position, with a beam search over the divisions of each beat.
//!
//! A reading costs more the further its chords lie from their played times, the more the distances
//! between them differ from the played ones, and the harder it is to read. The distances carry the
//! rhythm through rubato within a beat, and past a beat that was found a little off. The search
//! runs twice, and the second time prefers the figures that the first found often.

use std::collections::HashMap;

use super::beam_search::BeamSearch;
use super::played::Played;
use super::timeline::{Ticks, Timeline};

const BEAM_WIDTH: usize = 10;
const SIMPLE_DIVISIONS: [Ticks; 9] = [1, 2, 3, 4, 6, 8, 12, 16, 24];
const COMPOUND_DIVISIONS: [Ticks; 8] = [1, 3, 6, 9, 12, 18, 24, 36];
/// The shortest step is a 64th note of a triplet.
const SHORTEST_STEP: Ticks = 4;
/// A chord is written at most this far from where it was played.
const REACH_BEATS: f64 = 0.55;

// The numbers below were tuned on the Vienna 4x22 corpus and on pieces from piano-midi.de with
// their timing disturbed, with both true and misplaced beats.

/// Onsets within this time of the first are always written together.
const STRIKE_SECONDS: f64 = 0.03;
/// Strikes this far apart cost `SPREAD_COST` to write as one chord.
const SPREAD_SECONDS: f64 = 0.05;
const SPREAD_COST: f64 = 2.5;
/// The cost of a chord in which one note must be a grace note to another.
const GRACE_COST: f64 = 1.5;
/// The cost of a chord of which one note was released before another was struck.
const DETACHED_COST: f64 = 0.5;
/// A chord's position is expected to be off by this time, plus a share of the beat.
const POSITION_SECONDS: f64 = 0.03;
const POSITION_SHARE: f64 = 0.05;
const POSITION_COST: f64 = 1.0;
/// The distance between two chords is expected to be off by this time, plus a share of itself.
const DISTANCE_SECONDS: f64 = 0.025;
const DISTANCE_SHARE: f64 = 0.15;
const DISTANCE_COST: f64 = 2.5;
/// The expected tempo takes this share from the last chords, and the rest from the beats.
const RECENT_TEMPO_SHARE: f64 = 0.3;
/// The tempo of the last chords averages over about this time.
const RECENT_SECONDS: f64 = 0.6;
/// The cost of each doubling of a beat's division.
const DIVISION_COST: f64 = 1.0;
const TRIPLET_COST: f64 = 2.0;
/// A division costs only this share if the last divided beat had it too.
const FAMILIAR_SHARE: f64 = 0.3;
/// Steps shorter than this cost `HASTE_COST` for each halving.
const HASTE_SECONDS: f64 = 0.1;
const HASTE_COST: f64 = 1.5;
/// The cost of a distance that differs from the one before.
const CHANGE_COST: f64 = 0.6;
/// The cost of leaving a weak position, and not for the next stronger one or sooner.
const SYNCOPATION_COST: f64 = 1.5;
/// The cost of reaching a weak position from before the last stronger one.
const OFFBEAT_COST: f64 = 0.7;
/// The second search charges this much for each factor of e by which a figure is rare.
const RARITY_COST: f64 = 0.5;
/// A figure that was never found counts as if it had this share of the passage's figures.
const RAREST_SHARE: f64 = 0.01;

/// Notes that were struck together.
struct Strike<'a> {
    notes: &'a [Played],
    seconds: f64,
    /// The cost of writing this strike in one chord with the strike before.
    joining_cost: f64,
}

/// A position that a strike may take.
#[derive(Clone, Copy)]
struct Place {
    position: Ticks,
    seconds: f64,
    /// The step of the coarsest division of the beat that has this position.
    step: Ticks,
}

/// A written chord, with the mean time of its notes.
#[derive(Clone, Copy)]
struct Onset {
    place: Place,
    played_seconds: f64,
}

/// The end of one reading.
#[derive(Clone, Copy)]
struct Reading {
    before: Option<Onset>,
    last: Onset,
    /// The number of notes in `last`.
    notes: f64,
    /// The timing cost of `last`, which is replaced when more notes join it.
    timing_cost: f64,
    /// The tempo up to `before`.
    recent_tick_seconds: f64,
    /// The division that the last chord's beat needs so far.
    division: Ticks,
    /// The division of the last beat before that one that was divided at all.
    familiar_division: Ticks,
}

/// A figure is a position within the beat, and the distance from there to the next chord.
type Figure = (Ticks, Ticks);

struct Reader<'a> {
    timeline: Timeline<'a>,
    divisions: Vec<Ticks>,
    /// The positions within a beat, each with the step of its coarsest division.
    grid: Vec<(Ticks, Ticks)>,
    /// The cost that each figure saves by being common in the passage.
    savings: HashMap<Figure, f64>,
}

/// Returns the position of each note. The notes must be in order of onset.
pub fn positions(notes: &[Played], timeline: Timeline) -> Vec<Ticks> {
    let (strikes, mut reader) = (strikes(notes), Reader::new(timeline));
    reader.learn_figures(&reader.read(&strikes));
    let placed = strikes.iter().zip(reader.read(&strikes));
    placed.flat_map(|(strike, position)| strike.notes.iter().map(move |_| position)).collect()
}

fn strikes(mut notes: &[Played]) -> Vec<Strike<'_>> {
    let mut strikes: Vec<Strike> = Vec::new();
    while let Some(first) = notes.first() {
        let is_with_first =
            |other: &&Played| other.note.onset_seconds - first.note.onset_seconds < STRIKE_SECONDS;
        let struck;
        (struck, notes) = notes.split_at(notes.iter().take_while(is_with_first).count());
        let onsets = struck.iter().map(|played| played.note.onset_seconds);
        let seconds = onsets.sum::<f64>() / struck.len() as f64;
        let joining_cost = strikes.last().map_or(0.0, |before| joining_cost(before.notes, struck));
        strikes.push(Strike { notes: struck, seconds, joining_cost });
    }
    strikes
}

fn joining_cost(before: &[Played], after: &[Played]) -> f64 {
    let (last, next) = (before[before.len() - 1].note, after[0].note);
    let is_neighbour = |played: &Played| played.note.note.abs_diff(next.note) <= 2;
    SPREAD_COST * (next.onset_seconds - last.onset_seconds) / SPREAD_SECONDS
        + GRACE_COST * f64::from(before.iter().any(is_neighbour))
        + DETACHED_COST * f64::from(last.end_seconds < next.onset_seconds + STRIKE_SECONDS)
}

/// Returns the cost of an error that is measured in expected errors. It grows slowly when large.
fn surprise(error: f64) -> f64 {
    f64::from((1.0 + error * error) as f32).ln()
}

impl<'a> Reader<'a> {
    fn new(timeline: Timeline<'a>) -> Self {
        let beat = timeline.beat;
        let all = if timeline.is_compound { &COMPOUND_DIVISIONS[..] } else { &SIMPLE_DIVISIONS };
        let fits =
            |parts: &Ticks| *parts == 1 || beat % parts == 0 && beat / parts >= SHORTEST_STEP;
        let divisions: Vec<_> = all.iter().copied().filter(fits).collect();
        let with_step = |offset| {
            let mut steps = divisions.iter().map(|parts| beat / parts);
            Some((offset, steps.find(|step| offset % step == 0)?))
        };
        let grid = (0..beat).filter_map(with_step).collect();
        Self { timeline, divisions, grid, savings: HashMap::new() }
    }

    fn figure(&self, from: Ticks, to: Ticks) -> Figure {
        (from.rem_euclid(self.timeline.beat), to - from)
    }

    fn learn_figures(&mut self, positions: &[Ticks]) {
        let mut counts = HashMap::new();
        for [from, to] in positions.array_windows().filter(|[from, to]| from != to) {
            *counts.entry(self.figure(*from, *to)).or_insert(0.0) += 1.0;
        }
        let rarest = 1.0 + RAREST_SHARE * positions.len() as f64;
        // A figure's first occurrence does not count, so that a mistake cannot confirm itself.
        let saving = |count: f64| RARITY_COST * ((count - 1.0) / rarest).ln_1p();
        self.savings = counts.into_iter().map(|(figure, count)| (figure, saving(count))).collect();
    }

    /// Returns the position of each strike.
    fn read(&self, strikes: &[Strike]) -> Vec<Ticks> {
        let mut search = BeamSearch::new(BEAM_WIDTH, None);
        for strike in strikes {
            let (places, beat_seconds) = self.places_near(strike.seconds);
            search.advance(
                |reading: &Option<Reading>, offer| {
                    let joined = reading.map(|reading| self.join(reading, strike, beat_seconds));
                    let moves = places.iter().filter_map(|place| match reading {
                        Some(reading) => self.move_on(reading, *place, strike, beat_seconds),
                        None => Some(self.begin(*place, strike, beat_seconds)),
                    });
                    for (cost, next) in joined.into_iter().chain(moves) {
                        offer(cost, Some(next), next.last.place.position);
                    }
                },
                |reading| reading.map(|end| (end.last.place.position, end.division, end.notes)),
            );
        }
        search.best_path()
    }

    /// Returns the places within reach of a time, and the length of the beat there.
    fn places_near(&self, seconds: f64) -> (Vec<Place>, f64) {
        let Timeline { beat, .. } = self.timeline;
        let (centre, reach) = (self.timeline.ticks_at(seconds), REACH_BEATS * beat as f64);
        let own = self.timeline.beat_start(centre.floor() as Ticks);
        let [before, start, end, after] =
            [-1, 0, 1, 2].map(|beats| self.timeline.seconds_at(own + beats * beat));
        let mut places = Vec::new();
        for (first, from, to) in
            [(own - beat, before, start), (own, start, end), (own + beat, end, after)]
        {
            let all = self.grid.iter().map(|(offset, step)| Place {
                position: first + offset,
                seconds: from + (to - from) * *offset as f64 / beat as f64,
                step: *step,
            });
            places.extend(all.filter(|place| (place.position as f64 - centre).abs() <= reach));
        }
        (places, end - start)
    }

    fn begin(&self, place: Place, strike: &Strike, beat_seconds: f64) -> (f64, Reading) {
        let division = self.timeline.beat / place.step;
        let mut reading = Reading {
            before: None,
            last: Onset { place, played_seconds: strike.seconds },
            notes: strike.notes.len() as f64,
            timing_cost: 0.0,
            recent_tick_seconds: beat_seconds / self.timeline.beat as f64,
            division,
            familiar_division: 1,
        };
        (reading.retime(beat_seconds) + self.division_cost(division, 1), reading)
    }

    /// Adds the strike to the last chord.
    fn join(&self, mut reading: Reading, strike: &Strike, beat_seconds: f64) -> (f64, Reading) {
        let added = strike.notes.len() as f64;
        reading.notes += added;
        let mean = &mut reading.last.played_seconds;
        *mean += (strike.seconds - *mean) * added / reading.notes;
        (reading.retime(beat_seconds) + strike.joining_cost, reading)
    }

    /// Starts a new chord. Returns `None` if `place` cannot follow the last chord.
    fn move_on(
        &self,
        reading: &Reading,
        place: Place,
        strike: &Strike,
        beat_seconds: f64,
    ) -> Option<(f64, Reading)> {
        let (beat, from) = (self.timeline.beat, reading.last.place);
        let distance = place.position - from.position;
        if distance <= 0 {
            return None;
        }
        let (divided, familiar_division) = match reading.division {
            parts if from.position >= self.timeline.beat_start(place.position) => {
                (parts, reading.familiar_division)
            }
            1 => (1, reading.familiar_division),
            parts => (1, parts),
        };
        let has_both = |parts: &&Ticks| **parts % divided == 0 && **parts * place.step % beat == 0;
        let division = *self.divisions.iter().find(has_both)?;
        let step_seconds = beat_seconds / division as f64;
        let last_distance = reading.before.map(|before| from.position - before.place.position);
        let is_weak = |place: Place| place.step < self.timeline.subdivision();
        let cost = self.division_cost(division, familiar_division)
            - self.division_cost(divided, familiar_division)
            + HASTE_COST
                * (HASTE_SECONDS / step_seconds).max(1.0).log2()
                * f64::from(place.step < beat)
            + CHANGE_COST * f64::from(last_distance != Some(distance))
            + SYNCOPATION_COST * f64::from(is_weak(from) && distance > from.step)
            + OFFBEAT_COST * f64::from(is_weak(place) && distance > place.step)
            - self.savings.get(&self.figure(from.position, place.position)).unwrap_or(&0.0);
        let mut next = Reading {
            before: Some(reading.last),
            last: Onset { place, played_seconds: strike.seconds },
            notes: strike.notes.len() as f64,
            timing_cost: 0.0,
            recent_tick_seconds: reading.tick_seconds_up_to_last(),
            division,
            familiar_division,
        };
        Some((next.retime(beat_seconds) + cost, next))
    }

    fn division_cost(&self, division: Ticks, familiar_division: Ticks) -> f64 {
        let is_triplet = |parts: Ticks| parts % if self.timeline.is_compound { 9 } else { 3 } == 0;
        let share = |is_familiar| if is_familiar { FAMILIAR_SHARE } else { 1.0 };
        DIVISION_COST * (division as f64).log2() * share(familiar_division % division == 0)
            + TRIPLET_COST * f64::from(is_triplet(division)) * share(is_triplet(familiar_division))
    }
}

impl Reading {
    /// Computes the last chord's timing cost afresh, and returns how much it rose.
    fn retime(&mut self, beat_seconds: f64) -> f64 {
        let Onset { place, played_seconds } = self.last;
        let expected_error = POSITION_SECONDS + POSITION_SHARE * beat_seconds;
        let mut cost = POSITION_COST * surprise((played_seconds - place.seconds) / expected_error);
        if let Some(before) = self.before {
            let played = played_seconds - before.played_seconds;
            let by_beats = place.seconds - before.place.seconds;
            let by_tempo =
                (place.position - before.place.position) as f64 * self.recent_tick_seconds;
            let expected = by_beats + RECENT_TEMPO_SHARE * (by_tempo - by_beats);
            let expected_error = DISTANCE_SECONDS + DISTANCE_SHARE * played;
            cost += DISTANCE_COST * surprise((played - expected) / expected_error);
        }
        cost - std::mem::replace(&mut self.timing_cost, cost)
    }

    fn tick_seconds_up_to_last(&self) -> f64 {
        let Some(before) = self.before else { return self.recent_tick_seconds };
        let seconds = self.last.played_seconds - before.played_seconds;
        let ticks = (self.last.place.position - before.place.position) as f64;
        (RECENT_SECONDS + seconds) / (RECENT_SECONDS / self.recent_tick_seconds + ticks)
    }
}
