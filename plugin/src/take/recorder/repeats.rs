//! Keeps a performance out of the take when the host only plays it back.
//!
//! A note at a song position where the take already has its key is held back, with everything after
//! it, until the notes show whether they are the same performance. The same audio gives nearly every
//! note again, within a few milliseconds and velocity steps. A pianist who plays the music again does
//! not, so that playing is recorded.

use std::ops::Range;

use super::entry::{Entry, Strike, Timed};
use crate::take::clip::Clip;
use crate::take::grid::HostTime;
use crate::take::note::Note;

/// Playback can differ from the live input by the host's and Aligned's latency, up to this much.
const LATENCY_SECONDS: f64 = 0.45;
/// On three piano recordings, transcribed again at another offset and level, 96% of the notes or more
/// came again. Nine in ten of those were within 6 ms and 2 velocity steps.
const TIME_TOLERANCE_SECONDS: f64 = 0.012;
const VELOCITY_TOLERANCE: f32 = 5.0;
/// A note that matches scores 1, and one that does not scores this.
const MISS: i32 = -3;
/// The scores at which the notes count as the same performance, or as a different one.
const SAME: i32 = 16;
const DIFFERENT: i32 = 4 * MISS;
/// The score that is enough for the same performance at a pause, or at a jump of the transport.
const SAME_AT_THE_END: i32 = 4;
/// The held notes are judged when none has come for this long.
const PATIENCE_SECONDS: f64 = 3.0;
/// An alignment is proposed by each of this many notes, since the first may be a false one.
const PROPOSING_NOTES: usize = 4;

/// What is added to a new note's time and velocity to give those of its earlier copy.
#[derive(Clone, Copy)]
struct Alignment {
    seconds: f64,
    velocity: f32,
}

#[derive(Default)]
pub struct RepeatFilter {
    held: Vec<Timed>,
    /// The alignment under which the last notes were the same performance.
    confirmed: Option<Alignment>,
    /// The time of the last note, and the transport then.
    last: Option<(f64, HostTime)>,
}

impl RepeatFilter {
    /// Returns the time of the first entry that is held back.
    pub fn held_from(&self) -> Option<f64> {
        self.held.first().map(|(seconds, _)| *seconds)
    }

    /// Takes an entry, and returns those that can be written now. `offset_seconds` is the take's time
    /// minus the worker's, where the recorder is writing.
    pub fn push(&mut self, timed: Timed, clip: &Clip, offset_seconds: Option<f64>) -> Vec<Timed> {
        let mut ready = Vec::new();
        if let (seconds, Entry::NoteOn(Strike { time, .. })) = timed
            && let Some((then, before)) = self.last.replace((seconds, time))
            && (seconds > then + PATIENCE_SECONDS || before.jumps_to(&time, seconds - then))
        {
            ready = self.judge(clip, offset_seconds, true);
            self.confirmed = None;
        }
        self.held.push(timed);
        match timed.1 {
            Entry::NoteOn(_) => ready.extend(self.judge(clip, offset_seconds, false)),
            Entry::EndOfEpoch => ready.extend(self.judge(clip, offset_seconds, true)),
            _ if self.held.len() == 1 => ready.append(&mut self.held),
            _ => {}
        }
        ready
    }

    /// Returns the entries that can be written because no note has come for a while.
    pub fn wait_until(&mut self, now: f64, clip: &Clip, offset_seconds: Option<f64>) -> Vec<Timed> {
        match self.strikes().last() {
            Some((last, _)) if now > last + PATIENCE_SECONDS => {
                self.judge(clip, offset_seconds, true)
            }
            _ => Vec::new(),
        }
    }

    fn strikes(&self) -> impl Iterator<Item = (f64, Strike)> {
        self.held.iter().filter_map(|(seconds, entry)| match entry {
            Entry::NoteOn(strike) => Some((*seconds, *strike)),
            _ => None,
        })
    }

    /// Returns the alignment with this shift in time, and the median shift in velocity. One note
    /// would not do, since the first velocities after a pause depend on what was played before it.
    fn aligned_by(&self, seconds: f64, clip: &Clip) -> Option<Alignment> {
        let shift = |(at, strike): (f64, Strike)| {
            let copy = copies(clip, at + seconds, strike).next()?;
            Some(f32::from(copy.velocity) - strike.played.velocity)
        };
        let mut shifts: Vec<f32> = self.strikes().filter_map(shift).collect();
        shifts.sort_by(f32::total_cmp);
        shifts.get(shifts.len() / 2).map(|velocity| Alignment { seconds, velocity: *velocity })
    }

    fn judge(&mut self, clip: &Clip, offset_seconds: Option<f64>, is_end: bool) -> Vec<Timed> {
        let score = |alignment: Alignment| {
            let points = |strike| if is_in(clip, strike, alignment) { 1 } else { MISS };
            self.strikes().map(points).sum::<i32>()
        };
        // A trill would otherwise match the notes that were just written.
        let is_other_pass = |alignment: &Alignment| {
            offset_seconds.is_none_or(|own| (alignment.seconds - own).abs() > 2.0 * LATENCY_SECONDS)
        };
        let proposed =
            self.strikes().take(PROPOSING_NOTES).flat_map(|strike| proposals(clip, strike));
        let fitted = proposed.filter_map(|seconds| self.aligned_by(seconds, clip));
        let best =
            fitted.filter(is_other_pass).map(|one| (score(one), one)).max_by_key(|best| best.0);
        let continued = self.confirmed.map(|one| (score(one), one));

        let (to_continue, to_confirm) =
            if is_end { (2 * MISS, SAME_AT_THE_END) } else { (0, SAME) };
        let same = (continued.filter(|(score, _)| *score >= to_continue))
            .or(best.filter(|(score, _)| *score >= to_confirm));
        let is_open = !is_end && [continued, best].iter().flatten().any(|one| one.0 > DIFFERENT);
        if same.is_none() && is_open {
            return Vec::new();
        }
        self.confirmed = same.map(|(_, alignment)| alignment);
        self.held.retain(|(_, entry)| same.is_none() || !matches!(entry, Entry::NoteOn(_)));
        std::mem::take(&mut self.held)
    }
}

fn notes_near(clip: &Clip, seconds: Range<f64>, strike: Strike) -> impl Iterator<Item = &Note> {
    let later =
        &clip.notes[clip.notes.partition_point(|note| note.onset_seconds < seconds.start)..];
    let near = later.iter().take_while(move |note| note.onset_seconds < seconds.end);
    near.filter(move |note| note.key() == strike.key)
}

/// Returns the notes of the strike's key that begin at about this time.
fn copies(clip: &Clip, at: f64, strike: Strike) -> impl Iterator<Item = &Note> {
    notes_near(clip, at - TIME_TOLERANCE_SECONDS..at + TIME_TOLERANCE_SECONDS, strike)
}

fn is_in(clip: &Clip, (seconds, strike): (f64, Strike), alignment: Alignment) -> bool {
    let (at, velocity) = (seconds + alignment.seconds, strike.played.velocity + alignment.velocity);
    copies(clip, at, strike)
        .any(|note| (f32::from(note.velocity) - velocity).abs() <= VELOCITY_TOLERANCE)
}

/// Returns the shift in time to each earlier note of this key near the same song position.
fn proposals(clip: &Clip, (seconds, strike): (f64, Strike)) -> impl Iterator<Item = f64> {
    let ends = clip.anchors.iter().skip(1).map(|next| next.seconds).chain([f64::INFINITY]);
    let windows = clip.anchors.iter().zip(ends).filter_map(move |(anchor, end)| {
        let quarters = strike.time.quarters? - anchor.time.quarters?;
        let at = anchor.seconds + 60.0 * quarters / anchor.time.quarters_per_minute;
        Some((at - LATENCY_SECONDS).max(anchor.seconds)..(at + LATENCY_SECONDS).min(end))
    });
    let notes = windows.filter(|window| !window.is_empty());
    notes
        .flat_map(move |window| notes_near(clip, window, strike))
        .map(move |note| note.onset_seconds - seconds)
}
