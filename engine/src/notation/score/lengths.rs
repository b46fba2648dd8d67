//! Lists the ends that the notes of a chord may be written with, and what each costs.
//!
//! Pianists release keys early and late, so a note is written up to the next chord unless it was
//! clearly held longer, or a long silence follows.

use super::chords::{Chord, Placed};
use super::timeline::{BarSpan, QUARTER, Ticks, Timeline};

/// This many of a chord's cheapest ends are listed, besides the latest that needs no second voice.
const ENDS_TRIED: usize = 3;
/// A note is written at most this many beats long, so that a stuck key does not fill a page.
const LONGEST_BEATS: Ticks = 64;

// The numbers below were tuned together with those of `voices`.

/// A key may be held this long past its written end, plus a share of its length, at no cost.
const LEGATO_SECONDS: f64 = 0.1;
const LEGATO_SHARE: f64 = 0.15;
/// The cost for each factor of e by which a key was held for longer than that.
const OVERHELD_COST: f64 = 3.0;
/// A key may be released this long before its written end, plus a share of its length, at no cost.
const DETACHED_SECONDS: f64 = 0.1;
const DETACHED_SHARE: f64 = 0.2;
/// The cost for each factor of e by which a key was held for less than that.
const UNDERHELD_COST: f64 = 0.6;
/// The further cost of each second for which a written note was silent.
const SILENCE_COST: f64 = 0.4;
/// This share of the time for which the pedal holds a note counts as if its key were held.
const PEDAL_SHARE: f64 = 0.3;
const TIE_COST: f64 = 0.9;
/// The cost of holding a note that starts off the beat past the next chord. Pianists often hold the
/// notes of a broken chord, and composers rarely write that.
const OFFBEAT_HOLD_COST: f64 = 1.3;

/// A staff's chords, and the bars that cover them.
pub struct Staff<'a> {
    pub chords: &'a [Chord<'a>],
    pub timeline: Timeline<'a>,
    pub bars: &'a [BarSpan],
}

/// Divides what belongs to a chord's notes into the upper voice's part and the lower's.
pub fn parts<T>(of_notes: &[T], cut: usize) -> [&[T]; 2] {
    [&of_notes[cut..], &of_notes[..cut]]
}

/// The ends that a voice's part of a chord may have, with their costs. An empty part has `None`.
pub type Ends = Vec<(Option<Ticks>, f64)>;

impl Staff<'_> {
    fn last_bar_line(&self) -> Ticks {
        self.bars[self.bars.len() - 1].end
    }

    pub fn next_position(&self, index: usize) -> Ticks {
        self.chords.get(index + 1).map_or(self.last_bar_line(), |next| next.position)
    }

    /// Returns for each note of each chord its latest end, which is its key's next strike.
    pub fn latest_ends(&self) -> Vec<Vec<Ticks>> {
        let mut next_strikes = [self.last_bar_line(); 128];
        let mut limits = vec![Vec::new(); self.chords.len()];
        for (chord, limits) in self.chords.iter().zip(&mut limits).rev() {
            let longest =
                self.timeline.beat_start(chord.position) + LONGEST_BEATS * self.timeline.beat;
            for note in &chord.notes {
                let next = &mut next_strikes[usize::from(note.key())];
                limits.push(std::mem::replace(next, chord.position).min(longest));
            }
        }
        limits
    }

    /// Returns the positions worth trying as ends of a chord's notes. At least one of them is no
    /// later than the next chord.
    fn candidate_ends(&self, index: usize, limits: &[Ticks]) -> Vec<Ticks> {
        let (chord, timeline) = (&self.chords[index], self.timeline);
        let (next, beat_end) =
            (self.next_position(index), timeline.beat_start(chord.position) + timeline.beat);
        let mut ends = vec![next, beat_end];
        let subdivision = timeline.subdivision();
        if subdivision >= QUARTER / 4 && chord.position % subdivision == 0 && next >= beat_end {
            ends.push(chord.position + subdivision);
        }
        for (Placed { played, .. }, limit) in chord.notes.iter().zip(limits) {
            for seconds in [played.note.end_seconds, played.sounding_end_seconds] {
                let end = (timeline.ticks_at(seconds) as Ticks).clamp(chord.position, *limit);
                let after = self.chords.partition_point(|other| other.position <= end);
                let beat = timeline.beat_start(end);
                ends.extend([beat, beat + timeline.beat]);
                ends.extend([self.chords[after - 1].position, self.next_position(after - 1)]);
            }
        }
        ends.retain(|end| *end > chord.position);
        ends.sort_unstable();
        ends.dedup();
        ends
    }

    /// Returns both voices' possible ends for each way of dividing a chord between them.
    pub fn options(&self, index: usize, limits: &[Ticks]) -> Vec<[Ends; 2]> {
        let (chord, next) = (&self.chords[index], self.next_position(index));
        let start_seconds = self.timeline.seconds_at(chord.position);
        let priced: Vec<_> = (self.candidate_ends(index, limits).into_iter())
            .map(|end| {
                let seconds = (self.timeline.seconds_at(end) - start_seconds).max(1e-3);
                let is_at_chord =
                    self.chords.binary_search_by_key(&end, |chord| chord.position).is_ok();
                let cost = |(note, limit): (&Placed, &Ticks)| match end <= *limit {
                    true => misfit(note, seconds, is_at_chord),
                    false => f64::INFINITY,
                };
                let misfits: Vec<_> = chord.notes.iter().zip(limits).map(cost).collect();
                let is_held_offbeat = end > next && !self.timeline.is_on_beat(chord.position);
                let ties = self.ties(chord.position, end);
                (end, misfits, TIE_COST * ties + OFFBEAT_HOLD_COST * f64::from(is_held_offbeat))
            })
            .collect();
        let ends_of = |cut: usize, voice: usize| {
            if parts(&chord.notes, cut)[voice].is_empty() {
                return vec![(None, 0.0)];
            }
            let total = |(end, misfits, reading_cost): &(Ticks, Vec<f64>, f64)| {
                (Some(*end), parts(misfits, cut)[voice].iter().sum::<f64>() + reading_cost)
            };
            let mut ends: Ends =
                priced.iter().map(total).filter(|(_, cost)| cost.is_finite()).collect();
            ends.sort_by(|a, b| a.1.total_cmp(&b.1));
            let unheld = ends.iter().map(|(end, _)| *end).filter(|end| *end <= Some(next)).max();
            let ranked = ends.into_iter().enumerate();
            ranked
                .filter(|(rank, (end, _))| *rank < ENDS_TRIED || Some(*end) == unheld)
                .map(|(_, end)| end)
                .collect()
        };
        (0..=chord.notes.len()).map(|cut| [0, 1].map(|voice| ends_of(cut, voice))).collect()
    }

    /// Estimates how many ties a note needs.
    fn ties(&self, start: Ticks, end: Ticks) -> f64 {
        let timeline = self.timeline;
        let bar_of = |position| self.bars.partition_point(|bar| bar.end <= position);
        let crosses_beat = timeline.beat_start(start) != timeline.beat_start(end - 1);
        let is_awkward = |position: Ticks| match timeline.is_compound {
            true => !timeline.is_on_beat(position),
            false => 2 * position % timeline.beat != 0,
        };
        let awkward_ends = [start, end].into_iter().filter(|at| crosses_beat && is_awkward(*at));
        (awkward_ends.count() + usize::from(bar_of(start) != bar_of(end - 1))) as f64
    }
}

/// Returns the cost of writing a note with a length of `written_seconds`. Only a note that ends at
/// a chord can have been played legato.
fn misfit(note: &Placed, written_seconds: f64, is_at_chord: bool) -> f64 {
    let held = note.played.note.end_seconds - note.played.note.onset_seconds;
    let pedalled = note.played.sounding_end_seconds - note.played.note.end_seconds;
    let longest = written_seconds
        + f64::from(is_at_chord) * (LEGATO_SECONDS + LEGATO_SHARE * written_seconds);
    let heard = (held + PEDAL_SHARE * pedalled) * (1.0 + DETACHED_SHARE) + DETACHED_SECONDS;
    OVERHELD_COST * (held / longest).max(1.0).ln()
        + UNDERHELD_COST * (written_seconds / heard).max(1.0).ln()
        + SILENCE_COST * (written_seconds - heard).max(0.0)
}
