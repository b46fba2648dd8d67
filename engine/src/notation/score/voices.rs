//! Gives each note of a staff its written length and one of two voices, with a beam search.
//!
//! Pianists release keys early and late, so a note is written up to the next chord unless it was
//! clearly held longer, or a long silence follows. Each rest, tie and second voice has a cost.

use super::beam_search::BeamSearch;
use super::chords::{Chord, Placed};
use super::timeline::{BarSpan, QUARTER, Ticks, Timeline};

const BEAM_WIDTH: usize = 8;
/// The search tries this many of a chord's cheapest ends, besides the next chord's position.
const ENDS_TRIED: usize = 3;
/// A note is written at most this many beats long, so that a stuck key does not fill a page.
const LONGEST_BEATS: Ticks = 64;

// The numbers below were tuned on the Vienna 4x22 corpus and on pieces from piano-midi.de with
// their timing disturbed.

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
/// The cost of a voice's falling silent, and the further cost if that is not on a beat.
const REST_COST: f64 = 1.0;
const OFFBEAT_REST_COST: f64 = 0.8;
/// The cost of a voice's entering after a silence, off the beat.
const OFFBEAT_ENTRY_COST: f64 = 0.2;
const TIE_COST: f64 = 0.9;
/// The cost of each chord in the lower voice, and the further cost if the upper voice is silent.
const LOWER_VOICE_COST: f64 = 0.1;
const LOWER_ALONE_COST: f64 = 0.3;
/// The cost of dividing a chord between the voices.
const DIVIDING_COST: f64 = 0.3;
const CROSSING_COST: f64 = 2.0;

/// Notes of one voice that start and end together.
pub struct Held<'a> {
    pub chord: Chord<'a>,
    pub end: Ticks,
}

/// The last chord of a voice.
#[derive(Clone, Copy)]
struct Voice {
    end: Ticks,
    /// The key that is nearest to the other voice.
    inner_key: u8,
}

/// How a chord is written: the number of its notes in the lower voice, and both voices' ends.
type Choice = (usize, [Ticks; 2]);

struct Staff<'a> {
    chords: &'a [Chord<'a>],
    timeline: Timeline<'a>,
    bars: &'a [BarSpan],
}

/// Returns the upper and the lower voice. `bars` must cover every chord, and no note outlasts them.
pub fn voices<'a>(
    chords: &[Chord<'a>],
    timeline: Timeline,
    bars: &[BarSpan],
) -> [Vec<Held<'a>>; 2] {
    let staff = Staff { chords, timeline, bars };
    let mut search = BeamSearch::new(BEAM_WIDTH, [Voice { end: Ticks::MIN, inner_key: 0 }; 2]);
    for (index, limits) in staff.latest_ends().iter().enumerate() {
        let (options, next) = (staff.options(index, limits), staff.next_position(index));
        search.advance(
            |voices, offer| staff.expand(index, voices, &options, offer),
            |voices| voices.map(|voice| voice.end.max(next - 1)),
        );
    }
    let mut voices = [Vec::new(), Vec::new()];
    for (chord, (cut, ends)) in chords.iter().zip(search.best_path()) {
        let distance = |grace: &Placed, note: &Placed| grace.key().abs_diff(note.key());
        let nearest =
            |grace| (0..chord.notes.len()).min_by_key(|at| distance(grace, &chord.notes[*at]));
        let grace_voice = usize::from(chord.graces.last().and_then(nearest) < Some(cut));
        for (voice, notes) in parts(&chord.notes, cut).into_iter().enumerate() {
            let graces = if voice == grace_voice { chord.graces.clone() } else { Vec::new() };
            if !notes.is_empty() {
                let is_rolled = chord.is_rolled && notes.len() > 1;
                let chord = Chord { notes: notes.to_vec(), graces, is_rolled, ..*chord };
                voices[voice].push(Held { chord, end: ends[voice] });
            }
        }
    }
    voices
}

/// Divides what belongs to a chord's notes into the upper voice's part and the lower's.
fn parts<T>(of_notes: &[T], cut: usize) -> [&[T]; 2] {
    [&of_notes[cut..], &of_notes[..cut]]
}

/// The ends that a voice's part of a chord may have, with their costs. An empty part has `None`.
type Ends = Vec<(Option<Ticks>, f64)>;

impl Staff<'_> {
    fn last_bar_line(&self) -> Ticks {
        self.bars[self.bars.len() - 1].end
    }

    fn next_position(&self, index: usize) -> Ticks {
        self.chords.get(index + 1).map_or(self.last_bar_line(), |next| next.position)
    }

    /// Returns for each note of each chord its latest end, which is its key's next strike.
    fn latest_ends(&self) -> Vec<Vec<Ticks>> {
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

    /// Returns the positions worth trying as ends of a chord's notes, the earliest one that needs
    /// no second voice among them.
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
    fn options(&self, index: usize, limits: &[Ticks]) -> Vec<[Ends; 2]> {
        let (chord, next) = (&self.chords[index], self.next_position(index));
        let start_seconds = self.timeline.seconds_at(chord.position);
        let priced: Vec<_> = (self.candidate_ends(index, limits).into_iter())
            .map(|end| {
                let seconds = self.timeline.seconds_at(end) - start_seconds;
                let is_at_chord =
                    self.chords.binary_search_by_key(&end, |chord| chord.position).is_ok();
                let cost = |(note, limit): (&Placed, &Ticks)| match end <= *limit {
                    true => misfit(note, seconds, is_at_chord),
                    false => f64::INFINITY,
                };
                let misfits: Vec<_> = chord.notes.iter().zip(limits).map(cost).collect();
                (end, misfits, TIE_COST * self.ties(chord.position, end))
            })
            .collect();
        let ends_of = |cut: usize, voice: usize| {
            if parts(&chord.notes, cut)[voice].is_empty() {
                return vec![(None, 0.0)];
            }
            let total = |(end, misfits, tie_cost): &(Ticks, Vec<f64>, f64)| {
                (Some(*end), parts(misfits, cut)[voice].iter().sum::<f64>() + tie_cost)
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

    /// Offers each way in which the voices can take a chord and leave one of them free for the next.
    fn expand(
        &self,
        index: usize,
        voices: &[Voice; 2],
        options: &[[Ends; 2]],
        offer: &mut dyn FnMut(f64, [Voice; 2], Choice),
    ) {
        let (chord, next) = (&self.chords[index], self.next_position(index));
        let now = chord.position;
        for (cut, [upper_ends, lower_ends]) in options.iter().enumerate() {
            let [upper, lower] = parts(&chord.notes, cut);
            let inner_keys = [upper.first(), lower.last()].map(|note| note.map(Placed::key));
            if (0..2).any(|voice| inner_keys[voice].is_some() && voices[voice].end > now) {
                continue;
            }
            let pairs = upper_ends
                .iter()
                .flat_map(|upper| lower_ends.iter().map(move |lower| [upper, lower]));
            for pair in pairs {
                let after = [0, 1].map(|voice| match pair[voice].0.zip(inner_keys[voice]) {
                    Some((end, inner_key)) => Voice { end, inner_key },
                    None => voices[voice],
                });
                if after.iter().all(|voice| voice.end > next) {
                    continue;
                }
                let both_sound = after.iter().all(|voice| voice.end > now);
                let gaps =
                    (0..2).map(|voice| self.gap_cost(voices[voice], after[voice], now, next));
                let cost = pair[0].1
                    + pair[1].1
                    + gaps.sum::<f64>()
                    + LOWER_VOICE_COST * f64::from(!lower.is_empty())
                    + LOWER_ALONE_COST * f64::from(after[0].end <= now)
                    + DIVIDING_COST * f64::from(!lower.is_empty() && !upper.is_empty())
                    + CROSSING_COST
                        * f64::from(both_sound && after[0].inner_key <= after[1].inner_key);
                offer(cost, after, (cut, after.map(|voice| voice.end)));
            }
        }
    }

    /// Returns the cost of a voice's falling silent or entering, from `now` until before `next`.
    fn gap_cost(&self, before: Voice, after: Voice, now: Ticks, next: Ticks) -> f64 {
        let is_offbeat = |position| f64::from(!self.timeline.is_on_beat(position));
        let falls_silent = (now..next).contains(&after.end);
        let enters = before.end < now && after.end > now;
        f64::from(falls_silent) * (REST_COST + OFFBEAT_REST_COST * is_offbeat(after.end))
            + f64::from(enters) * OFFBEAT_ENTRY_COST * is_offbeat(now)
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
