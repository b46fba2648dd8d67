//! Writes a staff's voices into its bars, with rests, ties and accidentals.

use std::collections::HashMap;
use std::ops::Range;

use super::beams::add_beams;
use super::chords::Placed;
use super::clefs::choose_clefs;
use super::sheet::{Clef, Head, StaffBar, Symbol};
use super::timeline::{BarSpan, Ticks, Timeline};
use super::values::Metric;
use super::voices::Held;
use crate::notation::key::Key;

/// Returns a staff's contents in each bar. The first bar is written from `start`, which is after its
/// bar line if it is an upbeat.
pub fn write_staff(
    voices: &[Vec<Held>; 2],
    timeline: Timeline,
    bars: &[BarSpan],
    start: Ticks,
    clefs: &[Clef],
) -> Vec<StaffBar> {
    let write_bar = |bar: &BarSpan| {
        let span = bar.start.max(start)..bar.end;
        let [upper, lower] = voices.each_ref().map(|voice| {
            let first = voice.partition_point(|held| held.end <= span.start);
            &voice[first..voice.partition_point(|held| held.chord.position < span.end)]
        });
        let mut voices = vec![write_voice(upper, span.clone(), *bar, timeline)];
        if !lower.is_empty() {
            voices.push(write_voice(lower, span, *bar, timeline));
            hide_spare_rests(&mut voices, timeline);
        }
        add_accidentals(&mut voices, timeline.bars.key());
        StaffBar { clef: clefs[0], voices }
    };
    let mut written: Vec<_> = bars.iter().map(write_bar).collect();
    choose_clefs(&mut written, clefs);
    written
}

fn write_voice(
    voice: &[Held],
    span: Range<Ticks>,
    bar: BarSpan,
    timeline: Timeline,
) -> Vec<Symbol> {
    if voice.is_empty() && span.start == bar.start {
        return vec![Symbol { start: bar.start, length: bar.end - bar.start, ..Symbol::default() }];
    }
    let within = |held: &Held| held.chord.position.max(span.start)..held.end.min(span.end);
    let mut edges: Vec<_> =
        voice.iter().map(within).flat_map(|note| [note.start, note.end]).collect();
    edges.dedup();
    let metric = Metric::new(bar, timeline, &edges);
    let (mut symbols, mut at) = (Vec::new(), span.start);
    for held @ Held { chord, end } in voice {
        symbols.extend(metric.symbols(at..within(held).start, true));
        for symbol in metric.symbols(within(held), false) {
            let is_first = symbol.start == chord.position;
            let head = |note: &Placed| Head {
                has_trill: is_first && note.played.is_trill(),
                ..note.head()
            };
            symbols.push(Symbol {
                heads: chord.notes.iter().map(head).collect(),
                graces: chord.graces.iter().filter(|_| is_first).map(Placed::head).collect(),
                is_tied_to_last: !is_first,
                is_tied_to_next: symbol.start + symbol.length < *end,
                is_rolled: is_first && chord.is_rolled,
                ..symbol
            });
        }
        at = within(held).end;
    }
    symbols.extend(metric.symbols(at..span.end, true));
    add_beams(&mut symbols, bar, timeline);
    symbols
}

/// Hides the rests of a voice that is absent for a while, as engravers do. A rest stays if it shares
/// its beat with a note of its voice, or is part of a triplet. The upper voice also keeps its rests
/// up to its last note, and those that the lower voice's notes do not cover.
fn hide_spare_rests(voices: &mut [Vec<Symbol>], timeline: Timeline) {
    let is_rest = |symbol: &Symbol| symbol.heads.is_empty();
    let spans = |voice: &[Symbol], of_rests: bool| -> Vec<Range<Ticks>> {
        let chosen = voice.iter().filter(|symbol| is_rest(symbol) == of_rests);
        chosen.map(|symbol| symbol.start..symbol.start + symbol.length).collect()
    };
    let lower_rests = spans(&voices[1], true);
    for (index, voice) in voices.iter_mut().enumerate() {
        let notes = spans(voice, false);
        for rest in voice.iter_mut().filter(|symbol| is_rest(symbol)) {
            let (beat, end) = (timeline.beat_start(rest.start), rest.start + rest.length);
            let is_needed = rest.triplet.is_some()
                || overlaps(&notes, beat..beat + timeline.beat)
                || index == 0
                    && (overlaps(&notes, end..Ticks::MAX)
                        || overlaps(&lower_rests, rest.start..end));
            rest.is_hidden = !is_needed;
        }
    }
}

/// Returns whether any of the spans, which are in order, overlaps another span.
fn overlaps(spans: &[Range<Ticks>], other: Range<Ticks>) -> bool {
    let first = spans.partition_point(|span| span.end <= other.start);
    spans.get(first).is_some_and(|span| span.start < other.end)
}

/// Shows an accidental wherever a note differs from the key signature, or from the last note on its
/// line or space in the bar. A note that is tied over shows none, and changes nothing.
fn add_accidentals(voices: &mut [Vec<Symbol>], key: Key) {
    let mut symbols: Vec<_> =
        voices.iter_mut().flatten().filter(|symbol| !symbol.is_tied_to_last).collect();
    symbols.sort_by_key(|symbol| (symbol.start, symbol.graces.is_empty()));
    let mut in_force = HashMap::new();
    for head in
        symbols.into_iter().flat_map(|symbol| symbol.graces.iter_mut().chain(&mut symbol.heads))
    {
        let fifths_above_f = (2 * head.pitch.letter + 1) % 7;
        let by_signature = (i32::from(key.fifths()) - fifths_above_f + 6).div_euclid(7);
        let before = in_force.insert(head.pitch.staff_step(), head.pitch.alter);
        head.shows_accidental = head.pitch.alter != before.unwrap_or(by_signature);
    }
}
