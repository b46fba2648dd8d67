//! Divides the notes and rests of a bar into values that show the beat, with triplets where needed.

use std::ops::Range;

use super::sheet::{Symbol, Triplet, Value};
use super::timeline::{BarSpan, QUARTER, Ticks, Timeline};

/// The shortest plain value is a 128th note. Only positions in triplets are not multiples of it.
const SHORTEST: Ticks = QUARTER / 32;

/// Returns the value that has this length, if one has.
pub fn value_of(length: Ticks) -> Option<Value> {
    let plain = |halvings: i8| (8 * QUARTER) >> (halvings + 3);
    (-3..=5).find_map(|halvings| {
        let is_dotted = 2 * length == 3 * plain(halvings);
        (is_dotted || length == plain(halvings)).then_some(Value { halvings, is_dotted })
    })
}

/// The metrical grid of one voice in one bar.
pub struct Metric {
    bar_start: Ticks,
    /// The lengths that the bar divides into, from the whole bar down to the shortest value.
    units: Vec<Ticks>,
    triplets: Vec<Range<Ticks>>,
}

impl Metric {
    /// `edges` holds the positions at which the voice's notes and rests start, in rising order.
    pub fn new(bar: BarSpan, timeline: Timeline, edges: &[Ticks]) -> Self {
        let (length, beat) = (bar.end - bar.start, timeline.beat);
        let has_pairs = length % (2 * beat) == 0;
        let mut units = vec![length];
        units.extend((has_pairs && length > 2 * beat).then_some(2 * beat));
        units.extend(timeline.is_compound.then_some(beat));
        let binary = if timeline.is_compound { timeline.subdivision() } else { beat };
        units.extend(halves(binary));

        let widest =
            if has_pairs && !timeline.is_compound && beat <= QUARTER { 2 * beat } else { binary };
        let mut triplets = Vec::new();
        for start in (bar.start..bar.end).step_by(widest as usize) {
            find_triplets(start..start + widest, binary, edges, &mut triplets);
        }
        Self { bar_start: bar.start, units, triplets }
    }

    /// Returns the symbols, without noteheads, that a note or a rest is written with.
    pub fn symbols(&self, span: Range<Ticks>, is_rest: bool) -> Vec<Symbol> {
        let (mut symbols, mut at) = (Vec::new(), span.start);
        while at < span.end {
            let next =
                self.triplets.get(self.triplets.partition_point(|triplet| triplet.end <= at));
            let mut lengths = Vec::new();
            let triplet = next.filter(|triplet| triplet.start <= at);
            if let Some(triplet) = triplet {
                let drawn = |position: Ticks| (position - triplet.start) * 3 / 2;
                let units: Vec<_> = [drawn(triplet.end)]
                    .into_iter()
                    .chain(halves(drawn(triplet.end) / 3))
                    .collect();
                divide(drawn(at)..drawn(span.end.min(triplet.end)), &units, is_rest, &mut lengths);
            } else {
                let end = next.map_or(span.end, |triplet| triplet.start.min(span.end));
                divide(
                    at - self.bar_start..end - self.bar_start,
                    &self.units,
                    is_rest,
                    &mut lengths,
                );
            }
            for drawn in lengths {
                let length = if triplet.is_some() { drawn * 2 / 3 } else { drawn };
                let triplet = triplet.and_then(|triplet| {
                    let unit = value_of((triplet.end - triplet.start) / 2)?;
                    Some(Triplet {
                        unit,
                        is_first: at == triplet.start,
                        is_last: at + length == triplet.end,
                    })
                });
                symbols.push(Symbol {
                    start: at,
                    length,
                    value: value_of(drawn),
                    triplet,
                    ..Symbol::default()
                });
                at += length;
            }
        }
        symbols
    }
}

fn halves(length: Ticks) -> impl Iterator<Item = Ticks> {
    std::iter::successors(Some(length), |length| (*length > SHORTEST).then_some(length / 2))
}

/// Finds the fewest and simplest triplets that hold the edges within a span. A triplet that is
/// longer than `beat` must be three plain notes or rests.
fn find_triplets(span: Range<Ticks>, beat: Ticks, edges: &[Ticks], found: &mut Vec<Range<Ticks>>) {
    let from = |position: Ticks| edges.partition_point(|edge| *edge < position);
    let (edges, length) = (&edges[from(span.start)..from(span.end)], span.end - span.start);
    let fit = |parts: Ticks| edges.iter().all(|edge| (edge - span.start) * parts % length == 0);
    let middle = span.start + length / 2;
    if edges.iter().all(|edge| edge % SHORTEST == 0) {
        return;
    }
    let is_whole = match length > beat {
        true => fit(3) && edges.len() == 3,
        false => fit(3) || fit(6) && !edges.contains(&middle),
    };
    if is_whole {
        found.push(span);
    } else {
        find_triplets(span.start..middle, beat, edges, found);
        find_triplets(middle..span.end, beat, edges, found);
    }
}

/// Appends the lengths of the values that a span is written with. Positions count from the start
/// of the first of `units`.
fn divide(span: Range<Ticks>, units: &[Ticks], is_rest: bool, lengths: &mut Vec<Ticks>) {
    let Range { start, end } = span;
    let length = end - start;
    // The strongest division of the bar that the span hides decides whether it may be one value.
    let Some(level) = units.iter().position(|unit| start / unit != (end - 1) / unit) else {
        return lengths.push(length);
    };
    let (unit, finer) = (units[level], units.get(level + 1).copied().unwrap_or(SHORTEST));
    let (starts_on_unit, ends_on_unit) = (start % unit == 0, end % unit == 0);
    let is_readable = if is_rest {
        let is_short_and_dotted = starts_on_unit && 2 * length == 3 * unit && unit < QUARTER;
        units.contains(&length) && start % length == 0 || is_short_and_dotted && unit == 2 * finer
    } else if unit == 3 * finer {
        starts_on_unit && ends_on_unit
    } else {
        starts_on_unit || start % finer == 0 && end % finer == 0 && length <= 3 * finer
    };
    if is_readable && value_of(length).is_some() {
        return lengths.push(length);
    }
    // A note that starts on a unit takes the longest value of whole units that fits.
    let first_cut = (start / unit + 1) * unit;
    let cuts = (first_cut..end).step_by(unit as usize);
    let longest = cuts.filter(|cut| value_of(cut - start).is_some()).last();
    let cut = longest.filter(|_| starts_on_unit && !is_rest).unwrap_or(first_cut);
    divide(start..cut, units, is_rest, lengths);
    divide(cut..end, units, is_rest, lengths);
}
