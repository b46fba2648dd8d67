//! Tests the spelling, beams, clefs, marks, hands and parts on short phrases.

use super::super::sheet::{Beam, Clef, Mark};
use super::*;
use crate::Instrument;
use crate::notation::PedalPress;

fn top_voice(score: &Score) -> impl Iterator<Item = &Symbol> {
    score.parts[0].bars.iter().flat_map(|bar| &bar.staves[0].voices[0])
}

/// Returns the first part's marks, each with its bar's index and its place there in quarter notes.
fn marks(score: &Score) -> Vec<(usize, f64, Mark)> {
    let bars = score.parts[0].bars.iter().enumerate();
    bars.flat_map(|(index, bar)| {
        bar.marks.iter().map(move |(at, mark)| (index, quarters(*at), *mark))
    })
    .collect()
}

#[test]
fn notes_are_spelt_by_the_key_and_by_where_they_lead() {
    for (key, wanted) in [
        ("Am", "A4 C5 E5 D#5 E5 G#4 A4 A4"),
        ("Eb", "Eb4 G4 Bb4 Ab4 G4 F4 D4 Eb4"),
        ("F#m", "F#4 A4 C#5 B#4 C#5 E#4 F#4 F#4"),
        ("Gb", "Gb4 Bb4 Db5 Cb5 Bb4 Ab4 F4 Gb4"),
        ("C", "C5 E5 G5 G#5 A5 F5 D5 C5"),
        ("C", "C5 E5 F5 A5 Ab5 G5 B4 C5"),
    ] {
        let names = wanted.replace("B#4", "C5").replace("E#4", "F4").replace("Cb5", "B4");
        let notes = line(0.0, &(names.replace(' ', ":1 ") + ":1"));
        let written = text(&right_hand(notes, bars("8/4", key)));
        assert_eq!(written.replace(":4", ""), wanted);
    }
}

#[test]
fn an_accidental_holds_for_its_line_until_the_bar_ends() {
    let notes = line(0.0, "F#5:1 C#5:1 C#5:1 C#6:1 D5:1 C#5:1 D5:1 C5:1");
    let score = right_hand(notes, bars("4/4", "G"));
    let shown: Vec<_> = top_voice(&score).map(|symbol| symbol.heads[0].shows_accidental).collect();
    assert_eq!(shown, [false, true, false, true, false, true, false, true]);
}

#[test]
fn beams_join_the_notes_of_one_beat() {
    use Beam::*;
    let beams = |metre, played| {
        let score = right_hand(line(0.0, played), bars(metre, "C"));
        top_voice(&score).map(|symbol| symbol.beams.clone()).collect::<Vec<_>>()
    };
    let eighths = &["C5:1/2 G5:1/2"; 3].join(" ");
    assert_eq!(beams("3/4", eighths).concat(), [Begin, End].repeat(3));
    assert_eq!(beams("6/8", eighths).concat(), [Begin, Continue, End].repeat(2));
    assert_eq!(beams("2/4", "C5:3/4 G5:1/4 C5:1"), [&[Begin][..], &[End, BackwardHook], &[]]);
}

#[test]
fn a_staff_changes_its_clef_for_a_stretch_but_not_for_one_note() {
    let clefs = |played| {
        let score = right_hand(line(0.0, played), bars("2/4", "C"));
        score.parts[0].bars.iter().map(|bar| bar.staves[0].clef).collect::<Vec<_>>()
    };
    assert_eq!(clefs("C5:2 G4:1 F3:1 C5:2"), [Clef::Treble; 3]);
    assert_eq!(clefs("C5:2 C3:2 E3:2 C5:2"), [Clef::Treble, Clef::Bass, Clef::Bass, Clef::Treble]);
}

#[test]
fn bars_far_above_the_staff_get_an_octave_line() {
    let score = right_hand(line(0.0, "C6:2 A6:1 C7:1 E7:2 G5:2"), bars("2/4", "C"));
    assert_eq!(
        marks(&score)[1..],
        [(1, 0.0, Mark::OctaveLineStart), (2, 2.0, Mark::OctaveLineEnd)]
    );
    let tied_on = right_hand(line(0.0, "E7:2 C7:1 C6:2 G5:1 G5:2"), bars("2/4", "C"));
    assert_eq!(marks(&tied_on).last(), Some(&(2, 2.0, Mark::OctaveLineEnd)));
}

#[test]
fn dynamics_follow_lasting_changes_and_not_accents() {
    let mut notes = line(0.0, &["C5:1"; 16].join(" "));
    notes
        .iter_mut()
        .enumerate()
        .for_each(|(at, note)| note.velocity = if at < 8 { 44 } else { 82 });
    notes[3].velocity = 80;
    let wanted = [(0, 0.0, Mark::Dynamic("p")), (4, 0.0, Mark::Dynamic("f"))];
    assert_eq!(marks(&right_hand(notes, bars("2/4", "C"))), wanted);
}

#[test]
fn a_pedal_that_is_changed_after_each_chord_is_marked_under_the_chords() {
    let mut performance = Performance::new(line(0.0, "C3+G3:2 F3+A3:2 C3+G3:4"));
    let press =
        |down: f64, up: f64| PedalPress::new(down * QUARTER_SECONDS, up * QUARTER_SECONDS, 1);
    performance.pedal = Some(vec![press(0.4, 2.1), press(2.5, 4.1)]);
    let (down, up) = (Mark::PedalDown, Mark::PedalUp);
    let found = marks(&score(&performance, bars("4/4", "C")));
    assert_eq!(found[1..], [(0, 0.0, down), (0, 2.0, up), (0, 2.0, down), (0, 4.0, up)]);
}

#[test]
fn a_chosen_hand_moves_that_note_alone() {
    let performance =
        Performance::new([line(0.0, "E5:1 D5:1 C5:2"), line(0.0, "C3:2 G2:2")].concat());
    let (left, right) = (Some(Hand::Left), Some(Hand::Right));
    assert_eq!(score(&performance, bars("4/4", "C")).hands(), [right, right, right, left, left]);
    let (passages, chosen) = ([(0..5, bars("4/4", "C"))], vec![None, left, None, None, None]);
    let moved = Score::with_hands(&performance, &passages, &Settings::default(), chosen).unwrap();
    assert_eq!(moved.hands(), [right, left, right, left, left]);
    assert!(!text(&moved).contains("D5"));
}

#[test]
fn each_instrument_has_a_staff_and_a_piano_takes_other_channels() {
    let ensemble = Some("violin,viola,cello".parse().unwrap());
    let settings = Settings { ensemble, ..Settings::default() };
    let on = |(name, channel)| Note { channel, ..note(name, 0.0, 4.0) };
    let performance = Performance::new([("E5", 1), ("C3", 3), ("G5", 9)].map(on).into());
    let score = Score::new(&performance, &[(0..3, bars("4/4", "C"))], &settings).unwrap();
    let staves: Vec<_> = (score.parts.iter())
        .map(|part| (part.instrument, &part.bars[0].staves[0]))
        .map(|(instrument, staff)| (instrument, staff.clef, symbol_text(&staff.voices[0][0])))
        .collect();
    let wanted = [
        (Some(Instrument::Violin), Clef::Treble, "E5:1".into()),
        (Some(Instrument::Viola), Clef::Alto, "R".into()),
        (Some(Instrument::Cello), Clef::Bass, "C3:1".into()),
        (None, Clef::Treble, "G5:1".into()),
    ];
    assert_eq!(staves, wanted);
    assert_eq!(score.hands(), [None, None, Some(Hand::Right)]);
}

#[test]
fn each_passage_has_its_own_signatures_and_no_empty_bars_before_it() {
    let performance = Performance::new([line(0.0, "C5:4"), line(29.0, "D5:1 G5:3")].concat());
    let passages = [(0..1, bars("4/4", "C")), (1..3, bars("3/4", "G"))];
    let score = Score::new(&performance, &passages, &Settings::default()).unwrap();
    assert_eq!(text(&score), "C5:1 | D5:4 | G5:2.");
    let openings = score.measures.iter().filter(|measure| measure.tempo.is_some());
    let signatures: Vec<_> = openings.map(|bar| format!("{} {}", bar.metre, bar.key)).collect();
    assert_eq!(signatures, ["4/4 C", "3/4 G"]);
}

#[test]
fn no_notes_make_one_empty_bar() {
    assert_eq!(text(&right_hand(Vec::new(), bars("3/4", "C"))), "R");
}

#[test]
fn what_cannot_be_written_is_refused_with_the_reason() {
    let first = note("C4", 0.0, 1.0);
    for (second, range, reason) in [
        (first, 0..1, "hold every note"),
        (first, 0..3, "hold every note"),
        (Note { onset_seconds: f64::NAN, ..first }, 0..2, "times are within"),
        (Note { note: 5, ..first }, 0..2, "MIDI note 5"),
        (note("C4", 1e6, 1.0), 0..2, "at most 100000 beats"),
    ] {
        let performance = Performance::new(vec![first, second]);
        let refused = Score::new(&performance, &[(range, bars("4/4", "C"))], &Settings::default());
        assert!(refused.unwrap_err().to_string().contains(reason), "{reason}");
    }
}
