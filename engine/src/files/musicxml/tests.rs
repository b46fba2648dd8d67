//! Reads written files back. `tests/python/test_musicxml.py` checks them against the schema.

use std::io::Read;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;

use super::*;
use crate::Settings;
use crate::notation::{Bars, Hand, Key, Note, PedalPress, Performance, Tempo};

/// Returns a score of one F sharp, which is an upbeat and is tied over the bar line.
fn score() -> Score {
    let note = Note { onset_seconds: 1.5, end_seconds: 4.0, note: 78, velocity: 80, channel: 1 };
    let bars = Bars::steady(Tempo::default(), 0.0, Key::default()).unwrap();
    Score::new(&Performance::new(vec![note]), &[(0..1, bars)], &Settings::default()).unwrap()
}

/// Returns the text of each element of that name.
fn texts(document: &str, name: &str) -> Vec<String> {
    let (mut reader, mut texts) = (Reader::from_str(document), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(start) if start.name().as_ref() == name => {
                let span = reader.read_to_end(start.name()).unwrap();
                let raw = &document[span.start as usize..span.end as usize];
                assert!(!raw.contains('<'));
                texts.push(unescape(raw).unwrap().into_owned());
            }
            Event::Eof => return texts,
            _ => {}
        }
    }
}

#[test]
fn a_title_stays_text() {
    for (title, wanted) in [
        ("Für <b>Elise</b> & \"co\" ]]> &amp; 𝄞", "Für <b>Elise</b> & \"co\" ]]> &amp; 𝄞"),
        ("</work-title><!--", "</work-title><!--"),
        ("a\0b\x1bc\nd\u{ffff}e", "a b c d e"),
    ] {
        assert_eq!(texts(&to_musicxml(&score(), title), "work-title"), [wanted]);
    }
}

#[test]
fn the_file_holds_the_signatures_the_tempo_and_the_notes() {
    let document = to_musicxml(&score(), "");
    for (name, wanted) in [
        ("fifths", "0"),
        ("beats", "4"),
        ("per-minute", "120"),
        ("sign", "G F"),
        ("step", "F F"),
        ("alter", "1 1"),
        ("accidental", "sharp"),
        ("type", "quarter quarter whole"),
    ] {
        assert_eq!(texts(&document, name).join(" "), wanted, "{name}");
    }
    assert!(document.contains(r#"<measure number="0" implicit="yes">"#));
}

#[test]
fn pedal_marks_stand_around_the_notes_that_they_hold() {
    let note = |onset_seconds, note| Note {
        onset_seconds,
        end_seconds: onset_seconds + 0.5,
        note,
        velocity: 64,
        channel: 1,
    };
    let mut performance =
        Performance::new(vec![note(0.0, 36), note(0.5, 38), note(1.0, 40), note(1.5, 41)]);
    performance.pedal = Some(vec![PedalPress::new(0.6, 1.5, 1)]);
    performance.hands = Some(vec![Hand::Left; 4]);
    let bars = Bars::steady(Tempo::default(), 0.0, Key::default()).unwrap();
    let score = Score::new(&performance, &[(0..4, bars)], &Settings::default()).unwrap();
    let document = to_musicxml(&score, "");
    let order = [">C<", r#"pedal type="start""#, ">D<", ">E<", r#"pedal type="stop""#, "<step>F<"];
    assert!(order.map(|text| document.find(text).unwrap()).is_sorted());
}

#[test]
fn a_compressed_file_starts_with_its_type_and_holds_the_plain_one() {
    let folder = tempfile::tempdir().unwrap();
    let [plain, packed] = ["a.musicxml", "a.MXL"].map(|name| {
        let path = folder.path().join(name);
        write_score(&path, &score(), "A").unwrap();
        std::fs::read(path).unwrap()
    });
    assert!(packed[30..].starts_with(b"mimetypeapplication/vnd.recordare.musicxml"));
    let mut archive = zip::ZipArchive::new(Cursor::new(packed)).unwrap();
    let mut unpack = |name| {
        let mut text = String::new();
        archive.by_name(name).unwrap().read_to_string(&mut text).unwrap();
        text
    };
    assert!(unpack("META-INF/container.xml").contains(r#"full-path="score.musicxml""#));
    assert_eq!(unpack("score.musicxml").as_bytes(), plain);
}
