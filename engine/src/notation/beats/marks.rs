//! Turns the times in a user's corrections into fixed beats.

use super::corrections::Corrections;

/// Marks further than this outside the chords belong to another passage.
const MARGIN_SECONDS: f64 = 4.0;
const DOWNBEAT_SNAP_SECONDS: f64 = 0.05;
const TAP_SNAP_SECONDS: f64 = 0.09;
/// Marks that are closer than this mean the same beat.
const SAME_BEAT_SECONDS: f64 = 0.1;

/// Where two marks mean the same beat, the time of the kind that is listed first is kept.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Origin {
    Dragged,
    Marked,
    Tapped,
}

/// A time at which the decoder must put a beat.
#[derive(Clone, Copy)]
pub struct Mark {
    pub seconds: f64,
    pub origin: Origin,
    pub is_downbeat: bool,
}

/// Returns the marks in order of time. `chord_seconds` must not be empty.
pub fn marks(corrections: &Corrections, chord_seconds: &[f64]) -> Vec<Mark> {
    let mut marks = Vec::new();
    for (times, origin, snap_seconds) in [
        (&corrections.beat_seconds, Origin::Dragged, 0.0),
        (&corrections.downbeat_seconds, Origin::Marked, DOWNBEAT_SNAP_SECONDS),
        (&corrections.tap_seconds, Origin::Tapped, TAP_SNAP_SECONDS),
    ] {
        marks.extend(within_passage(times, chord_seconds).into_iter().map(|time| Mark {
            seconds:
                chord_near(chord_seconds, time, snap_seconds).map_or(time, |at| chord_seconds[at]),
            origin,
            is_downbeat: origin == Origin::Marked,
        }));
    }
    marks.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    marks.dedup_by(|later, kept| {
        let is_same = later.seconds - kept.seconds < SAME_BEAT_SECONDS;
        if is_same {
            let is_downbeat = kept.is_downbeat || later.is_downbeat;
            *kept = Mark { is_downbeat, ..if later.origin < kept.origin { *later } else { *kept } };
        }
        is_same
    });
    marks
}

/// Returns the median time between taps, if there are three or more.
pub fn tapped_beat_seconds(corrections: &Corrections, chord_seconds: &[f64]) -> Option<f64> {
    let taps = within_passage(&corrections.tap_seconds, chord_seconds);
    let mut gaps: Vec<_> = taps.array_windows().map(|[a, b]| b - a).collect();
    gaps.retain(|gap| *gap >= SAME_BEAT_SECONDS);
    gaps.sort_by(f64::total_cmp);
    (gaps.len() >= 2).then(|| gaps[(gaps.len() - 1) / 2])
}

/// Returns the index of the chord nearest to `seconds`, if it is within `reach_seconds`.
pub fn chord_near(chord_seconds: &[f64], seconds: f64, reach_seconds: f64) -> Option<usize> {
    let following = chord_seconds.partition_point(|chord| *chord < seconds);
    let distance = |at: &usize| (chord_seconds[*at] - seconds).abs();
    (following.saturating_sub(1)..chord_seconds.len().min(following + 1))
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
        .filter(|at| distance(at) <= reach_seconds)
}

fn within_passage(times: &[f64], chord_seconds: &[f64]) -> Vec<f64> {
    let passage =
        chord_seconds[0] - MARGIN_SECONDS..=chord_seconds[chord_seconds.len() - 1] + MARGIN_SECONDS;
    let mut times: Vec<_> = times.iter().copied().filter(|time| passage.contains(time)).collect();
    times.sort_by(f64::total_cmp);
    times
}
