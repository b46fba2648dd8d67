//! Builds performances for the score's tests, and reads scores back as short text.

mod engraving;
mod random;
mod rhythms;

use super::Score;
use super::sheet::{Head, Symbol};
use super::timeline::QUARTER;
use crate::notation::{Bars, Hand, Note, Performance, Tempo};
use crate::{Settings, parse_note};

const QUARTER_SECONDS: f64 = 0.6;

/// Returns a note whose times are given in quarter notes.
fn note(name: &str, start: f64, length: f64) -> Note {
    Note {
        onset_seconds: start * QUARTER_SECONDS,
        end_seconds: (start + length) * QUARTER_SECONDS,
        note: parse_note(name).unwrap(),
        velocity: 64,
        channel: 1,
    }
}

/// Returns notes that follow each other from `start`. Each is written as its name and its length in
/// quarter notes, such as `C4:1/3`. A chord's names are joined by `+`.
fn line(mut start: f64, text: &str) -> Vec<Note> {
    let mut notes = Vec::new();
    for (names, length) in text.split(' ').map(|word| word.split_once(':').unwrap()) {
        let (count, parts) = length.split_once('/').unwrap_or((length, "1"));
        let length = count.parse::<f64>().unwrap() / parts.parse::<f64>().unwrap();
        notes.extend(names.split('+').map(|name| note(name, start, length)));
        start += length;
    }
    notes
}

fn bars(metre: &str, key: &str) -> Bars {
    let (count, unit) = metre.split_once('/').unwrap();
    let tempo = Tempo {
        quarters_per_minute: 60.0 / QUARTER_SECONDS,
        beats_per_bar: count.parse().unwrap(),
        beat_unit: unit.parse().unwrap(),
    };
    Bars::steady(tempo, 0.0, key.parse().unwrap()).unwrap()
}

fn score(performance: &Performance, bars: Bars) -> Score {
    Score::new(performance, &[(0..performance.notes.len(), bars)], &Settings::default()).unwrap()
}

/// Returns the score of notes that the right hand plays.
fn right_hand(notes: Vec<Note>, bars: Bars) -> Score {
    let mut performance = Performance::new(notes);
    performance.hands = Some(vec![Hand::Right; performance.notes.len()]);
    score(&performance, bars)
}

/// Returns the top staff as text. `|` parts the bars, and `&` the voices. A symbol is its notes or
/// `r`, and then its value: `4` is a quarter, `8.` a dotted eighth and `8t` an eighth of a triplet.
/// A `~` ties, grace notes stand in braces, and hidden rests are left out.
fn text(score: &Score) -> String {
    let voice = |symbols: &Vec<Symbol>| {
        let shown = symbols.iter().filter(|symbol| !symbol.is_hidden);
        shown.map(symbol_text).collect::<Vec<_>>().join(" ")
    };
    let bars = score.parts[0].bars.iter().map(|bar| &bar.staves[0].voices);
    let bars = bars.map(|voices| voices.iter().map(voice).collect::<Vec<_>>().join(" & "));
    bars.collect::<Vec<_>>().join(" | ")
}

fn symbol_text(symbol: &Symbol) -> String {
    let names = |heads: &[Head]| heads.iter().map(head_text).collect::<Vec<_>>().join("+");
    let Some(value) = symbol.value else { return "R".into() };
    let only_if =
        |is_present: bool, text: &str| if is_present { text.into() } else { String::new() };
    [
        only_if(!symbol.graces.is_empty(), &format!("{{{}}}", names(&symbol.graces))),
        only_if(symbol.is_rolled, "roll "),
        if symbol.heads.is_empty() { "r".into() } else { names(&symbol.heads) },
        format!(":{}", 4.0 * 2f64.powi(value.halvings.into())),
        only_if(value.is_dotted, "."),
        only_if(symbol.triplet.is_some(), "t"),
        only_if(symbol.is_tied_to_next, "~"),
    ]
    .concat()
}

fn head_text(Head { pitch, has_trill, .. }: &Head) -> String {
    let letter = &"CDEFGAB"[pitch.letter as usize..][..1];
    let accidental = ["bb", "b", "", "#", "##"][(pitch.alter + 2) as usize];
    format!("{letter}{accidental}{}{}", pitch.octave, if *has_trill { "tr" } else { "" })
}

fn quarters(ticks: i64) -> f64 {
    ticks as f64 / QUARTER as f64
}
