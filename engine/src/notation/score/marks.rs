//! Finds a part's dynamics from its velocities, and places its pedal marks on its chords.

use super::beam_search::steady_labels;
use super::chords::Placed;
use super::sheet::Mark;
use super::timeline::{BarSpan, Ticks, Timeline};
use crate::notation::performance::PedalPress;

/// Each dynamic, with the mean velocity of a bar that is played at it.
const DYNAMICS: [(&str, f64); 6] =
    [("pp", 32.0), ("p", 45.0), ("mp", 56.0), ("mf", 67.0), ("f", 80.0), ("ff", 95.0)];
/// Velocities depend on the piano and the microphone, so a passage's mean is moved this share of
/// the way to the middle of the scale.
const CENTRING_SHARE: f64 = 0.6;
const MIDDLE_VELOCITY: f64 = 58.0;
/// A new dynamic must explain at least this much velocity, summed over the bars that it holds for.
const NEW_DYNAMIC_COST: f64 = 22.0;
/// A bar with fewer notes counts for less, so that one soft note gets no dynamic of its own.
const FULL_BAR_NOTES: f64 = 4.0;
/// A press or a lift this long before a chord is meant to be on it.
const EARLY_SECONDS: f64 = 0.08;
/// A press comes at most this long after the note that it is meant for.
const LATE_SECONDS: f64 = 1.5;
/// A change of pedal lifts at most this long after the new chord.
const LIFT_SECONDS: f64 = 0.3;
/// A shorter press only joins one chord to the next, and is left to the player.
const SHORTEST_PRESS_SECONDS: f64 = 0.25;

/// Returns a dynamic for the first chord, and for each bar from which the playing stays louder or
/// softer. The notes must be in order of position.
pub fn dynamics(notes: &[Placed], bars: &[BarSpan]) -> Vec<(Ticks, Mark)> {
    let bar_of = |note: &Placed| bars.partition_point(|bar| bar.end <= note.position);
    let by_bar: Vec<_> = notes.chunk_by(|a, b| bar_of(a) == bar_of(b)).collect();
    let mean_velocity = |notes: &[Placed]| {
        notes.iter().map(|note| f64::from(note.played.note.velocity)).sum::<f64>()
            / notes.len() as f64
    };
    let shift = CENTRING_SHARE * (MIDDLE_VELOCITY - mean_velocity(notes));
    let costs = by_bar.iter().map(|notes| {
        let mean = mean_velocity(notes) + shift;
        let weight = (notes.len() as f64 / FULL_BAR_NOTES).min(1.0);
        DYNAMICS.iter().map(|(_, velocity)| weight * (mean - velocity).abs()).collect()
    });
    let labelled = by_bar.iter().zip(steady_labels(costs, NEW_DYNAMIC_COST));
    let mut marks: Vec<_> = labelled
        .map(|(notes, label)| (notes[0].position, Mark::Dynamic(DYNAMICS[label].0)))
        .collect();
    marks.dedup_by_key(|(_, mark)| *mark);
    marks
}

/// Returns alternating pedal marks. A pianist presses the pedal just after the chord that it is
/// written under, and lifts it as the next one is struck. Notation programs attach the marks to the
/// lower staff's notes and rests, so each goes to one of `anchors`, where those start or end.
/// The notes, the presses and the anchors must each be in order.
pub fn pedalling(
    presses: &[PedalPress],
    notes: &[Placed],
    timeline: Timeline,
    anchors: &[Ticks],
) -> Vec<(Ticks, Mark)> {
    let struck_by = |seconds: f64| {
        notes.partition_point(|note| note.played.note.onset_seconds <= seconds + EARLY_SECONDS)
    };
    // A mark within a note or rest goes to its end, unless it is in the first third.
    let anchored = |position: Ticks| {
        let after =
            anchors.partition_point(|anchor| *anchor <= position).clamp(1, anchors.len() - 1);
        let [early, late] = [anchors[after - 1], anchors[after]];
        if 2 * (position - early) <= late - position { early } else { late }
    };
    let is_long =
        |press: &&PedalPress| press.up_seconds - press.down_seconds > SHORTEST_PRESS_SECONDS;
    let (mut spans, mut last_lift_seconds) = (Vec::<[Ticks; 2]>::new(), f64::MIN);
    for press in presses.iter().filter(is_long) {
        let (caught, lifted) = (struck_by(press.down_seconds), struck_by(press.up_seconds));
        // The mark stands at the first note since the last lift that the press still catches.
        let since =
            struck_by((press.down_seconds - LATE_SECONDS).max(last_lift_seconds - LIFT_SECONDS));
        last_lift_seconds = press.up_seconds;
        let held = notes[since.min(caught)..caught]
            .iter()
            .find(|note| note.played.note.end_seconds > press.down_seconds);
        let Some(first) = held.or(notes[caught..lifted].first()) else { continue };
        let [down, up] =
            [first.position, timeline.ticks_at(press.up_seconds) as Ticks].map(anchored);
        let down = spans.last().map_or(down, |[_, last_up]| down.max(*last_up));
        if down < up {
            spans.push([down, up]);
        }
    }
    spans
        .into_iter()
        .flat_map(|[down, up]| [(down, Mark::PedalDown), (up, Mark::PedalUp)])
        .collect()
}
