//! Tests the rhythms, values, voices and ornaments on short phrases.

use super::*;

fn written(metre: &str, notes: Vec<Note>) -> String {
    text(&right_hand(notes, bars(metre, "C")))
}

#[test]
fn uneven_playing_is_written_in_plain_values() {
    let mut notes = line(0.0, "C5:3/4 D5:1/4 E5:1/2 F5:1/2 G5:1/3 F5:1/3 E5:1/3 D5:1 C5:4");
    for (note, late_seconds) in
        notes.iter_mut().zip([0.02, 0.02, -0.02, 0.03, -0.01].iter().cycle())
    {
        note.onset_seconds += late_seconds;
        note.end_seconds -= 0.06;
    }
    assert_eq!(written("4/4", notes), "C5:8. D5:16 E5:8 F5:8 G5:8t F5:8t E5:8t D5:4 | C5:1");
}

#[test]
fn even_notes_stay_even_past_a_beat_that_was_found_late() {
    let notes = line(0.0, &["C5:1/4 E5:1/4 G5:1/4 E5:1/4"; 4].join(" "));
    let beats = vec![0.0, 0.6, 1.3, 1.8, 2.4];
    let late = Bars::new(beats, vec![0], "4/4".parse().unwrap(), "C".parse().unwrap()).unwrap();
    assert_eq!(text(&right_hand(notes, late)), ["C5:16 E5:16 G5:16 E5:16"; 4].join(" "));
}

#[test]
fn a_note_is_tied_only_where_one_value_would_hide_the_beat_or_a_bar_line() {
    for (metre, played, wanted) in [
        ("4/4", "C5:1 E5:2 G5:1", "C5:4 E5:2 G5:4"),
        ("4/4", "C5:1/2 E5:1 G5:1 E5:1 C5:1/2", "C5:8 E5:4 G5:8~ G5:8 E5:4 C5:8"),
        ("3/4", "C5:2 E5:2 G5:2", "C5:2 E5:4~ | E5:4 G5:2"),
        ("6/8", "C5:2 E5:1/2 G5:1/2 C5:3", "C5:4.~ C5:8 E5:8 G5:8 | C5:2."),
        ("9/8", "C5:9/2", "C5:2.~ C5:4."),
        ("4/4", "C5:2/3 E5:2/3 G5:2/3 C5:2/3 E5:2/3 G5:2/3", "C5:4t E5:4t G5:4t C5:4t E5:4t G5:4t"),
    ] {
        assert_eq!(written(metre, line(0.0, played)), wanted);
    }
}

#[test]
fn detached_notes_need_no_rests_but_a_silence_does() {
    let notes = [0.0, 1.0, 2.0, 3.0, 4.0, 12.0].map(|start| note("C5", start, 0.55));
    let wanted = "C5:4 C5:4 C5:4 C5:4 | C5:4 r:4 r:2 | R | C5:4 r:4 r:2";
    assert_eq!(written("4/4", notes.into()), wanted);
}

#[test]
fn a_held_note_gets_a_voice_of_its_own_and_legato_does_not() {
    let tune = line(0.0, "E5:1 F5:1 G5:1 E5:1");
    assert_eq!(
        written("4/4", [tune.clone(), line(0.0, "C5:4")].concat()),
        "E5:4 F5:4 G5:4 E5:4 & C5:1"
    );
    assert_eq!(
        written("4/4", [tune.clone(), line(0.0, "C6:4")].concat()),
        "C6:1 & E5:4 F5:4 G5:4 E5:4"
    );
    let legato = tune.iter().map(|note| Note { end_seconds: note.end_seconds + 0.15, ..*note });
    assert_eq!(written("4/4", legato.collect()), "E5:4 F5:4 G5:4 E5:4");
}

#[test]
fn a_rolled_chord_is_one_chord() {
    let rolled = ["C4", "E4", "G4", "C5"].iter().zip([1.88, 1.96, 2.04, 2.12]);
    let mut notes = line(0.0, "G4:1 B4:1");
    notes.extend(rolled.map(|(name, start)| note(name, start, 4.0 - start)));
    assert_eq!(written("4/4", notes), "G4:4 B4:4 roll C4+E4+G4+C5:2");
}

#[test]
fn a_grace_note_and_a_trill_leave_the_rhythm_plain() {
    let mut notes = line(0.0, "G4:9/10 F5:1/10 E5:1");
    notes.extend(line(2.0, &["E5:1/7 D5:1/7"; 7].join(" ")));
    notes.extend(line(4.0, "C5:4"));
    assert_eq!(written("4/4", notes), "G4:4 {F5}E5:4 D5tr:2 | C5:1");
}

#[test]
fn a_slow_alternation_is_written_out() {
    let notes = line(0.0, &["E5:1/4 D5:1/4"; 4].join(" "));
    assert_eq!(written("2/4", notes), ["E5:16 D5:16"; 4].join(" "));
}

#[test]
fn an_upbeat_is_a_short_bar_and_a_late_start_on_the_first_beat_is_not() {
    let upbeat = right_hand(line(2.5, "G4:1/2 C5:3"), bars("3/4", "C"));
    assert_eq!(text(&upbeat), "G4:8 | C5:2.");
    assert!(upbeat.measures[0].is_upbeat && !upbeat.measures[1].is_upbeat);
    assert_eq!(written("3/4", line(0.5, "G4:1/2 C5:2")), "r:8 G4:8 C5:2");
    assert_eq!(written("3/4", line(-4.0, "G4:1 C5:3 E5:3")), "G4:4 | C5:2. | E5:2.");
}
