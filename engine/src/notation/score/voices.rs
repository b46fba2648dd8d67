//! Gives each note of a staff its written length and one of two voices, with a beam search.
//!
//! `lengths` weighs how well each end fits the playing. Each rest and each use of the second voice
//! adds a cost.

use super::beam_search::BeamSearch;
use super::chords::{Chord, Placed};
use super::lengths::{Ends, Staff, parts};
use super::timeline::{BarSpan, Ticks, Timeline};

const BEAM_WIDTH: usize = 8;
// The numbers below were tuned on the Vienna 4x22 corpus and on pieces from piano-midi.de with
// their timing disturbed.

/// The cost of a voice's falling silent, and the further cost if that is not on a beat.
const REST_COST: f64 = 1.0;
const OFFBEAT_REST_COST: f64 = 0.8;
/// The cost of a voice's entering after a silence, off the beat.
const OFFBEAT_ENTRY_COST: f64 = 0.2;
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
            |voices, offer| expand(&staff, index, voices, &options, offer),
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

/// Offers each way in which the voices can take a chord and leave one of them free for the next.
fn expand(
    staff: &Staff,
    index: usize,
    voices: &[Voice; 2],
    options: &[[Ends; 2]],
    offer: &mut dyn FnMut(f64, [Voice; 2], Choice),
) {
    let (chord, next) = (&staff.chords[index], staff.next_position(index));
    let now = chord.position;
    for (cut, [upper_ends, lower_ends]) in options.iter().enumerate() {
        let [upper, lower] = parts(&chord.notes, cut);
        let inner_keys = [upper.first(), lower.last()].map(|note| note.map(Placed::key));
        if (0..2).any(|voice| inner_keys[voice].is_some() && voices[voice].end > now) {
            continue;
        }
        let pairs =
            upper_ends.iter().flat_map(|upper| lower_ends.iter().map(move |lower| [upper, lower]));
        for pair in pairs {
            let after = [0, 1].map(|voice| match pair[voice].0.zip(inner_keys[voice]) {
                Some((end, inner_key)) => Voice { end, inner_key },
                None => voices[voice],
            });
            if after.iter().all(|voice| voice.end > next) {
                continue;
            }
            let both_sound = after.iter().all(|voice| voice.end > now);
            let gaps = (0..2)
                .map(|voice| gap_cost(staff.timeline, voices[voice], after[voice], now, next));
            let cost = pair[0].1
                + pair[1].1
                + gaps.sum::<f64>()
                + LOWER_VOICE_COST * f64::from(!lower.is_empty())
                + LOWER_ALONE_COST * f64::from(after[0].end <= now)
                + DIVIDING_COST * f64::from(!lower.is_empty() && !upper.is_empty())
                + CROSSING_COST * f64::from(both_sound && after[0].inner_key <= after[1].inner_key);
            offer(cost, after, (cut, after.map(|voice| voice.end)));
        }
    }
}

/// Returns the cost of a voice's falling silent or entering, from `now` until before `next`.
fn gap_cost(timeline: Timeline, before: Voice, after: Voice, now: Ticks, next: Ticks) -> f64 {
    let is_offbeat = |position| f64::from(!timeline.is_on_beat(position));
    let falls_silent = (now..next).contains(&after.end);
    let enters = before.end < now && after.end > now;
    f64::from(falls_silent) * (REST_COST + OFFBEAT_REST_COST * is_offbeat(after.end))
        + f64::from(enters) * OFFBEAT_ENTRY_COST * is_offbeat(now)
}
