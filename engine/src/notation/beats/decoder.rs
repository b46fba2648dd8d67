//! Finds the best sequence of beats and bars, with a beam search over the chords that may be beats.
//!
//! A path steps from one *anchor*, a chord or a user's mark, to a later one by a whole number of
//! even beats. Its score is the evidence of the chords, less the cost of its changes of tempo and of
//! its irregular bars. Each anchor is reached from a bounded number of others, so the time is linear.

use std::ops::{Range, RangeInclusive};

use super::chords::CHORD_SECONDS;
use super::evidence::{Evidence, MOST_BEATS};
use super::marks::{Mark, chord_near};
use super::reading::Reading;

/// This many paths are kept for each anchor and each place in the bar.
const BEAM_WIDTH: usize = 6;
/// A chord is no anchor if, within one of these shares of a beat, another's score for being on a
/// beat is greater by the margin beside it.
const RIVALS: [(f64, f32); 2] = [(0.1, 0.0), (0.6, 3.5)];
/// A step has at most this many beats, unless it crosses a rest.
const LONGEST_STEP_BEATS: usize = 6;
/// A beat may be this many times as long as the reading's, or as short, unless there is no choice.
const TEMPO_RANGE: f64 = 2.0;

// The numbers below were checked on the pieces that the model's training holds out.

/// A change in the logarithm of the beat's length costs as in Student's distribution of this scale.
const CHANGE_SCALE: f32 = 0.08;
const CHANGE_COST: f32 = 1.0;
/// This cost is multiplied by the square of the logarithm of a beat's length over the reading's.
const STRAY_COST: f32 = 2.0;
const SILENT_BEAT_COST: f32 = 0.5;
const IRREGULAR_BAR_COST: f32 = 10.0;

/// A beat of the best path.
#[derive(Clone, Copy)]
pub struct Found {
    pub seconds: f64,
    pub place_in_bar: usize,
    /// Whether the beat lies on a chord or a mark, and was not filled in between two.
    pub is_anchored: bool,
}

impl Found {
    /// Returns whether `next` has the place that follows this beat's in a regular bar.
    pub fn leads_to(&self, next: &Self, bar_beats: usize) -> bool {
        (self.place_in_bar + 1) % bar_beats == next.place_in_bar
    }
}

struct Anchor {
    seconds: f64,
    chord: Option<usize>,
    /// The index of the anchor's chord, or else of the next.
    first_chord: usize,
    mark: Option<Mark>,
}

/// A path's last anchor, the place in the bar there, and the path's rank among those that share both.
type Link = (usize, usize, usize);

#[derive(Clone, Copy)]
struct Path {
    score: f64,
    /// The logarithm of the last beat's length over the reading's.
    stretch: f32,
    /// The path before the last step, and the number of beats in that step.
    previous: Option<(Link, usize)>,
}

/// Returns at least one beat, in order of time. The first is an anchor, and so is the last.
pub fn decode(evidence: &Evidence, reading: Reading, marks: &[Mark]) -> Vec<Found> {
    let anchors = anchors(evidence, reading.beat_seconds, marks);
    let mut search = Search { evidence, reading, anchors: &anchors, beams: Vec::new() };
    let reach_seconds = LONGEST_STEP_BEATS as f64 * reading.beat_seconds;
    let mut last_mark = None;
    for (to, anchor) in anchors.iter().enumerate() {
        let mut beams = vec![Vec::with_capacity(BEAM_WIDTH + 1); reading.metre.beats()];
        if last_mark.is_none() && anchor.seconds - anchors[0].seconds < reach_seconds {
            search.start(anchor, &mut beams);
        }
        for from in (last_mark.unwrap_or(0)..to).rev() {
            // A rest does not count towards a step's length, so any of the chords before it may
            // be the last beat.
            if anchors[to - 1].seconds - anchors[from].seconds > reach_seconds {
                break;
            }
            search.step(from, to, &mut beams);
        }
        if anchor.mark.is_some_and(|mark| mark.is_downbeat) {
            beams[1..].iter_mut().for_each(Vec::clear);
        }
        last_mark = anchor.mark.map(|_| to).or(last_mark);
        search.beams.push(beams);
    }
    let end_seconds = anchors[anchors.len() - 1].seconds;
    let first_end = anchors.partition_point(|anchor| end_seconds - anchor.seconds > reach_seconds);
    search.trace(search.best_end(first_end.max(last_mark.unwrap_or(0))..anchors.len()))
}

fn anchors(evidence: &Evidence, beat_seconds: f64, marks: &[Mark]) -> Vec<Anchor> {
    let seconds = evidence.seconds;
    let index_at = |time: f64| seconds.partition_point(|chord| *chord < time);
    let is_likeliest = |chord: &usize| {
        RIVALS.iter().all(|(beats, margin)| {
            let [first, end] =
                [-beats, *beats].map(|by| index_at(seconds[*chord] + by * beat_seconds));
            (first..end).all(|rival| evidence.on_beat(rival) <= evidence.on_beat(*chord) + margin)
        })
    };
    // No beat lies close beside a mark, or between two marks that are a beat apart.
    let is_free = |chord: &usize| {
        let next = marks.partition_point(|mark| mark.seconds < seconds[*chord]);
        let [before, after] = [next.wrapping_sub(1), next].map(|mark| {
            marks.get(mark).map_or(f64::INFINITY, |mark| (mark.seconds - seconds[*chord]).abs())
        });
        before.min(after) > (beat_seconds / 3.0).max(CHORD_SECONDS)
            && before + after > 1.5 * beat_seconds
    };
    let chords = (0..seconds.len()).filter(is_likeliest).filter(is_free).map(|chord| Anchor {
        seconds: seconds[chord],
        chord: Some(chord),
        first_chord: chord,
        mark: None,
    });
    let marked = marks.iter().map(|mark| {
        let chord = chord_near(seconds, mark.seconds, CHORD_SECONDS);
        let first_chord = chord.unwrap_or_else(|| index_at(mark.seconds));
        Anchor { seconds: mark.seconds, chord, first_chord, mark: Some(*mark) }
    });
    let mut anchors: Vec<_> = chords.chain(marked).collect();
    anchors.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    anchors
}

struct Search<'a> {
    evidence: &'a Evidence<'a>,
    reading: Reading,
    anchors: &'a [Anchor],
    /// The best paths by anchor and by place in the bar, best first.
    beams: Vec<Vec<Vec<Path>>>,
}

impl Search<'_> {
    /// Adds the paths that begin at `anchor`. The chords before it are read at the reading's tempo.
    fn start(&self, anchor: &Anchor, beams: &mut [Vec<Path>]) {
        let scores =
            self.outside(anchor, 0..anchor.first_chord, anchor.seconds - self.anchors[0].seconds);
        for (beam, score) in beams.iter_mut().zip(scores) {
            beam.push(Path { score: score.into(), stretch: 0.0, previous: None });
        }
    }

    /// Scores the chords before a path's first anchor, or from its last on.
    fn outside(&self, anchor: &Anchor, chords: Range<usize>, seconds: f64) -> [f32; MOST_BEATS] {
        let beat_seconds = self.reading.beat_seconds;
        let cost = SILENT_BEAT_COST * (seconds / beat_seconds) as f32;
        self.evidence
            .score(chords, anchor.chord, anchor.seconds, beat_seconds)
            .map(|score| score - cost)
    }

    /// Returns the numbers of beats that a step may have.
    fn beat_counts(&self, from: usize, to: usize) -> RangeInclusive<usize> {
        let beats_since = |at: usize| {
            (self.anchors[to].seconds - self.anchors[at].seconds) / self.reading.beat_seconds
        };
        let (beats, rest) = (beats_since(from), beats_since(to - 1));
        let are_marks = [from, to].iter().all(|at| self.anchors[*at].mark.is_some());
        // The range is at most a bar wider than it would be for a step without a rest.
        let slack = (beats - rest + self.reading.metre.beats() as f64) / 2.0 + 1.0;
        let fewest = (beats / TEMPO_RANGE).max(beats - slack).ceil().max(1.0) as usize;
        let most = (beats * TEMPO_RANGE).min(beats + slack) as usize;
        match most.min(LONGEST_STEP_BEATS + rest as usize + usize::from(rest > 1.0) * MOST_BEATS) {
            _ if are_marks && beats < 1.5 => 1..=1,
            most if from + 1 == to => fewest..=most.max(fewest),
            most => fewest..=most,
        }
    }

    /// Extends the paths at one anchor to a later one.
    fn step(&self, from: usize, to: usize, beams: &mut [Vec<Path>]) {
        let (start, end) = (&self.anchors[from], &self.anchors[to]);
        for count in self.beat_counts(from, to) {
            let beat_seconds = (end.seconds - start.seconds) / count as f64;
            let stretch = ((beat_seconds / self.reading.beat_seconds) as f32).ln();
            let cost =
                STRAY_COST * stretch.powi(2) * count as f32 + SILENT_BEAT_COST * (count - 1) as f32;
            let chords = start.first_chord..end.first_chord;
            let scores = self.evidence.score(chords, start.chord, start.seconds, beat_seconds);
            for (place, paths) in self.beams[from].iter().enumerate() {
                let (gain, next) = (f64::from(scores[place] - cost), (place + count) % beams.len());
                let entry = entry_score(&beams[next])
                    .min(entry_score(&beams[0]) + f64::from(IRREGULAR_BAR_COST));
                let mut best = (entry - gain, None);
                for (rank, path) in paths.iter().enumerate() {
                    if path.score <= best.0 {
                        break;
                    }
                    let change = ((stretch - path.stretch) / CHANGE_SCALE).powi(2);
                    let score = path.score - f64::from(CHANGE_COST * change.ln_1p());
                    best = if score > best.0 { (score, Some(rank)) } else { best };
                }
                let (score, Some(rank)) = (best.0 + gain, best.1) else { continue };
                let path = Path { score, stretch, previous: Some(((from, place, rank), count)) };
                offer(&mut beams[next], path);
                if next > 0 {
                    offer(
                        &mut beams[0],
                        Path { score: score - f64::from(IRREGULAR_BAR_COST), ..path },
                    );
                }
            }
        }
    }

    /// Returns the best of the paths that end at one of `ends`.
    fn best_end(&self, ends: Range<usize>) -> Link {
        let (mut best, end_seconds) = ((f64::MIN, (0, 0, 0)), self.anchors[ends.end - 1].seconds);
        for at in ends {
            let anchor = &self.anchors[at];
            let chords = anchor.first_chord..self.evidence.seconds.len();
            let scores = self.outside(anchor, chords, end_seconds - anchor.seconds);
            for (place, paths) in self.beams[at].iter().enumerate() {
                let score =
                    paths.first().map_or(f64::MIN, |path| path.score + f64::from(scores[place]));
                best = if score > best.0 { (score, (at, place, 0)) } else { best };
            }
        }
        best.1
    }

    fn trace(&self, mut link: Link) -> Vec<Found> {
        let mut beats = Vec::new();
        loop {
            let (at, place_in_bar, rank) = link;
            let seconds = self.anchors[at].seconds;
            beats.push(Found { seconds, place_in_bar, is_anchored: true });
            let Some((previous, count)) = self.beams[at][place_in_bar][rank].previous else {
                break;
            };
            let start = self.anchors[previous.0].seconds;
            beats.extend((1..count).rev().map(|beat| Found {
                seconds: start + (seconds - start) * beat as f64 / count as f64,
                place_in_bar: (previous.1 + beat) % self.reading.metre.beats(),
                is_anchored: false,
            }));
            link = previous;
        }
        beats.reverse();
        beats
    }
}

/// Returns the score that a path must beat to enter the beam.
fn entry_score(beam: &[Path]) -> f64 {
    beam.get(BEAM_WIDTH - 1).map_or(f64::NEG_INFINITY, |worst| worst.score)
}

fn offer(beam: &mut Vec<Path>, path: Path) {
    if path.score > entry_score(beam) {
        beam.insert(beam.partition_point(|other| other.score >= path.score), path);
        beam.truncate(BEAM_WIDTH);
    }
}
