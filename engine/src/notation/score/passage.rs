//! Writes one passage: places its notes, gives them to the staves, and fills its bars.

use super::chords::{Placed, chords};
use super::clefs::{octave_lines, staves_of};
use super::marks::{dynamics, pedalling};
use super::played::{Played, join_trills};
use super::sheet::{Measure, Part, PartBar, TempoMark};
use super::staff::write_staff;
use super::timeline::{BarSpan, QUARTER, Ticks, Timeline};
use super::values::value_of;
use super::voices::voices;
use super::{rhythm, spelling};
use crate::notation::hands::split_written_hands;
use crate::notation::performance::{Hand, Note, PedalPress};

/// The last chord is written into a further bar only if it is held for this many beats of it.
const HELD_OVER_BEATS: f64 = 1.5;
/// The last chord is held for at most this many further bars.
const MOST_HELD_BARS: usize = 1;

/// A passage whose notes have their positions and their spelling.
pub struct Passage<'a> {
    timeline: Timeline<'a>,
    notes: Vec<Played>,
    positions: Vec<Ticks>,
    bars: Vec<BarSpan>,
    /// The position at which the first bar's writing starts.
    start: Ticks,
}

impl<'a> Passage<'a> {
    /// A passage without notes has one empty bar.
    pub fn new(notes: Vec<Played>, timeline: Timeline<'a>) -> Self {
        let notes = join_trills(notes);
        let positions = rhythm::positions(&notes, timeline);
        let [first, last] =
            [positions.first(), positions.last()].map(|at| at.copied().unwrap_or(0));
        let releases = notes.iter().map(|played| timeline.ticks_at(played.note.end_seconds));
        let held_until = releases.fold(f64::MIN, f64::max) - HELD_OVER_BEATS * timeline.beat as f64;
        let mut bars: Vec<_> =
            timeline.bars_from(first).take_while(|bar| bar.start <= last).collect();
        let further = timeline.bars_from(last).skip(1).take(MOST_HELD_BARS);
        bars.extend(further.filter(|bar| (bar.start as f64) < held_until));
        let start = upbeat_start(&positions, bars[0], timeline);
        Self { timeline, notes, positions, bars, start }
    }

    pub fn measures(&self) -> impl Iterator<Item = Measure> {
        let Timeline { bars, beat, .. } = self.timeline;
        let beats_per_minute = bars.quarters_per_minute() * QUARTER as f64 / beat as f64;
        let tempo = value_of(beat).map(|beat| TempoMark { beat, beats_per_minute });
        self.bars.iter().enumerate().map(move |(index, bar)| Measure {
            length: bar.end - bar.start.max(self.start),
            is_upbeat: bar.start < self.start,
            metre: bar.metre,
            key: bars.key(),
            tempo: tempo.filter(|_| index == 0),
        })
    }

    /// Appends the passage's bars to each part. `part_of` returns the index of a channel's part.
    /// `hands` has an entry for each note of the performance: those of the piano that are `None`
    /// are filled in.
    pub fn write(
        &self,
        parts: &mut [Part],
        part_of: impl Fn(u8) -> usize,
        pedal: &[PedalPress],
        hands: &mut [Option<Hand>],
    ) {
        let pitches = spelling::spell(&self.notes, self.timeline.bars.key());
        let mut by_part = vec![Vec::new(); parts.len()];
        for ((played, position), pitch) in self.notes.iter().zip(&self.positions).zip(pitches) {
            by_part[part_of(played.note.channel)].push(Placed {
                played,
                position: *position,
                pitch,
            });
        }
        for (part, notes) in parts.iter_mut().zip(by_part) {
            let is_piano = part.instrument.is_none();
            let staves = match is_piano {
                true => by_hand(&notes, self.timeline, hands).into(),
                false => vec![notes.clone()],
            };
            let mut bars = vec![PartBar::default(); self.bars.len()];
            for (notes, clefs) in staves.iter().zip(staves_of(part.instrument)) {
                let voices = voices(&chords(notes), self.timeline, &self.bars);
                let staff = write_staff(&voices, self.timeline, &self.bars, self.start, clefs);
                bars.iter_mut().zip(staff).for_each(|(bar, staff)| bar.staves.push(staff));
            }
            let mut marks = dynamics(&notes, &self.bars);
            if is_piano {
                marks.extend(pedalling(pedal, &notes, self.timeline, &lower_staff_edges(&bars)));
                marks.extend(octave_lines(
                    &bars.iter().map(|bar| &bar.staves[0]).collect::<Vec<_>>(),
                ));
            }
            marks.sort_by_key(|(position, _)| *position);
            for (position, mark) in marks {
                // A line that ends on a bar line ends in the bar before.
                let inside = position - Ticks::from(mark.is_end());
                let index = self.bars.partition_point(|bar| bar.end <= inside);
                bars[index].marks.push((position - self.bars[index].start.max(self.start), mark));
            }
            part.bars.extend(bars);
        }
    }
}

/// Returns where the first bar's writing starts. Music that starts within the first beat gets a
/// whole bar, and an upbeat with triplets starts on a beat.
fn upbeat_start(positions: &[Ticks], bar: BarSpan, timeline: Timeline) -> Ticks {
    let first = positions.first().copied().unwrap_or(bar.start);
    let beat = timeline.beat_start(first);
    let mut in_beat = positions.iter().take_while(|position| **position < beat + timeline.beat);
    let has_triplets = in_beat.any(|position| position % 3 != 0);
    if beat == bar.start || has_triplets { beat } else { first }
}

/// Returns the positions at which the notes and rests of the lower staff's first voice start or end.
fn lower_staff_edges(bars: &[PartBar]) -> Vec<Ticks> {
    let symbols = bars.iter().flat_map(|bar| &bar.staves[1].voices[0]);
    let mut edges: Vec<_> =
        symbols.flat_map(|symbol| [symbol.start, symbol.start + symbol.length]).collect();
    edges.dedup();
    edges
}

/// Returns the right hand's notes and the left hand's, and records each note's hand in `hands`.
fn by_hand<'a>(
    notes: &[Placed<'a>],
    timeline: Timeline,
    hands: &mut [Option<Hand>],
) -> [Vec<Placed<'a>>; 2] {
    let on_grid = |note: &Placed| Note {
        onset_seconds: timeline.seconds_at(note.position),
        ..note.played.note
    };
    let is_offbeat = |index: usize| !timeline.is_on_beat(notes[index].position);
    let found = split_written_hands(&notes.iter().map(on_grid).collect::<Vec<_>>(), is_offbeat);
    let mut staves = [Vec::new(), Vec::new()];
    for (note, found) in notes.iter().zip(found) {
        let sources = &note.played.sources;
        let hand = sources.iter().find_map(|source| hands[*source]).unwrap_or(found);
        sources.iter().for_each(|source| hands[*source] = Some(hand));
        staves[usize::from(hand == Hand::Left)].push(*note);
    }
    staves
}
