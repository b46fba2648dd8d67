//! Finds a part's dynamics from its velocities, and places its pedal marks on its chords.

use super::beam_search::steady_labels;
use super::chords::Placed;
use super::sheet::Mark;
use super::timeline::{BarSpan, Ticks, Timeline};
use crate::notation::performance::PedalPress;

/// Each dynamic, with the mean velocity of a bar that is played at it.
const DYNAMICS: [(&str, f64); 6] =
    [("pp", 32.0), ("p", 45.0), ("mp", 56.0), ("mf", 67.0), ("f", 80.0), ("ff", 95.0)];
/// A new dynamic must explain at least this much velocity, summed over the bars that it holds for.
const NEW_DYNAMIC_COST: f64 = 22.0;
/// A press or a lift this long before a chord is meant to be on it.
const EARLY_SECONDS: f64 = 0.08;
/// A shorter press catches nothing that a reader needs to know about.
const SHORTEST_PRESS_SECONDS: f64 = 0.15;

/// Returns a dynamic for the first chord, and for each bar from which the playing stays louder or
/// softer. The notes must be in order of position.
pub fn dynamics(notes: &[Placed], bars: &[BarSpan]) -> Vec<(Ticks, Mark)> {
    let bar_of = |note: &Placed| bars.partition_point(|bar| bar.end <= note.position);
    let by_bar: Vec<_> = notes.chunk_by(|a, b| bar_of(a) == bar_of(b)).collect();
    let costs = by_bar.iter().map(|notes| {
        let velocities = notes.iter().map(|note| f64::from(note.played.note.velocity));
        let mean = velocities.sum::<f64>() / notes.len() as f64;
        DYNAMICS.iter().map(|(_, velocity)| (mean - velocity).abs()).collect()
    });
    let labelled = by_bar.iter().zip(steady_labels(costs, NEW_DYNAMIC_COST));
    let mut marks: Vec<_> = labelled
        .map(|(notes, label)| (notes[0].position, Mark::Dynamic(DYNAMICS[label].0)))
        .collect();
    marks.dedup_by_key(|(_, mark)| *mark);
    marks
}

/// Returns alternating pedal marks, none later than `end`. A pianist presses the pedal just after
/// the chord that it is written under, and lifts it as the next one is struck. The notes must be in
/// order of onset, and the presses in order too.
pub fn pedalling(
    presses: &[PedalPress],
    notes: &[Placed],
    timeline: Timeline,
    end: Ticks,
) -> Vec<(Ticks, Mark)> {
    let struck_by = |seconds: f64| {
        notes.partition_point(|note| note.played.note.onset_seconds <= seconds + EARLY_SECONDS)
    };
    let mut spans: Vec<(Ticks, Ticks)> = Vec::new();
    for press in presses
        .iter()
        .filter(|press| press.up_seconds - press.down_seconds > SHORTEST_PRESS_SECONDS)
    {
        let (caught, lifted) = (struck_by(press.down_seconds), struck_by(press.up_seconds));
        // The mark stands at the last chord before the press if that chord was still held.
        let is_held = |note: &&Placed| note.played.note.end_seconds > press.down_seconds;
        let last_chord = notes[..caught].chunk_by(|a, b| a.position == b.position).next_back();
        let held = last_chord.and_then(|chord| chord.iter().find(is_held));
        let Some(first) = held.or(notes[caught..lifted].first()) else { continue };
        let lift = timeline.ticks_at(press.up_seconds).min(end as f64);
        let beat = timeline.beat_start(lift as Ticks);
        let chords = notes[lifted - 1..].iter().take(2).map(|note| note.position);
        let up = (chords.chain([beat, beat + timeline.beat]))
            .filter(|up| (first.position + 1..=end).contains(up))
            .min_by_key(|up| (up - lift as Ticks).abs());
        let Some(up) = up else { continue };
        match spans.last_mut() {
            Some(last) if last.0 >= first.position => last.1 = up,
            last => {
                last.into_iter().for_each(|last| last.1 = last.1.min(first.position));
                spans.push((first.position, up));
            }
        }
    }
    spans
        .into_iter()
        .flat_map(|(down, up)| [(down, Mark::PedalDown), (up, Mark::PedalUp)])
        .collect()
}
