use rand::{RngExt, SeedableRng};

use super::*;
use crate::Settings;
use crate::files::output::write_performance;
use crate::notation::{Bars, TempoMap};
use crate::notation::{Hand, Note, PedalPress, Performance, Tempo};

const WALTZ: Tempo = Tempo { quarters_per_minute: 60.0, beats_per_bar: 3, beat_unit: 4 };

fn note(onset_seconds: f64, end_seconds: f64, note: u8) -> Note {
    Note { onset_seconds, end_seconds, note, velocity: 70, channel: 2 }
}

fn pedalled() -> Performance {
    Performance {
        notes: vec![
            note(0.0, 0.5, 40),
            note(1.0, 1.5, 72),
            note(2.0, 2.25, 72),
            note(4.0, 4.5, 76),
        ],
        pedal: Some(vec![PedalPress::new(0.5, 3.0, 2)]),
        hands: None,
    }
}

fn written(performance: &Performance, name: &str) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    write_performance(&path, performance, WALTZ, "Take", &Settings::default()).unwrap();
    std::fs::read(path).unwrap()
}

fn read(bytes: &[u8]) -> Result<(Performance, Tempo), crate::Error> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read_midi(file.path())
}

#[test]
fn notes_pedal_and_tempo_come_back_as_they_were_written() {
    assert_eq!(read(&written(&pedalled(), "a.mid")).unwrap(), (pedalled(), WALTZ));
}

#[test]
fn under_a_tempo_map_no_note_moves_and_each_beat_is_on_its_tick() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(2);
    let mut now = 2.0;
    let beats = Vec::from_iter((0..2000).map(|_| {
        now += random.random_range(0.3..1.5);
        now
    }));
    let notes: Vec<_> = beats.iter().map(|beat| note(*beat, beat + 0.25, 60)).collect();
    let bars = Bars::new(beats, vec![1], "6/8".parse().unwrap(), "F#m".parse().unwrap()).unwrap();
    let map = TempoMap::new(&notes, &[(0..notes.len(), bars)]).unwrap();
    let (file, played) = (tempfile::NamedTempFile::new().unwrap(), Performance::new(notes));
    crate::files::write_with_tempo_map(file.path(), &played, &map, "", &Settings::default())
        .unwrap();
    let read = read_midi(file.path()).unwrap().0.notes;
    assert_eq!(read.len(), played.notes.len());
    for (read, played) in read.iter().zip(&played.notes) {
        assert!((read.onset_seconds - played.onset_seconds).abs() < 1e-3);
        assert!((read.end_seconds - played.end_seconds).abs() < 1e-3);
    }
    let (bytes, mut tick, mut metas) = (std::fs::read(&file).unwrap(), 0, Vec::new());
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            midly::TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { .. }, .. } => {
                assert_eq!(tick % 1440, 0)
            }
            midly::TrackEventKind::Meta(meta) => metas.push(meta),
            _ => {}
        }
    }
    assert!(metas.contains(&midly::MetaMessage::TimeSignature(6, 3, 36, 8)));
    assert!(metas.contains(&midly::MetaMessage::KeySignature(3, true)));
}

#[test]
fn the_pedal_holds_a_note_until_it_lifts_or_the_key_is_struck_again() {
    assert_eq!(pedalled().sounding_ends(), [3.0, 2.0, 3.0, 4.5]);
}

#[test]
fn each_hand_has_a_named_track_with_the_pedal() {
    let hands = Some(vec![Hand::Left, Hand::Right, Hand::Right, Hand::Right]);
    let bytes = written(&Performance { hands, ..pedalled() }, "a.mid");
    assert_eq!(read(&bytes).unwrap().0, pedalled());
    let file = midly::Smf::parse(&bytes).unwrap();
    assert_eq!(file.tracks.len(), 3);
    for (index, name, notes) in [(1, "Right hand", 1..4), (2, "Left hand", 0..1)] {
        let title = midly::MetaMessage::TrackName(name.as_bytes());
        assert_eq!(file.tracks[index][0].kind, midly::TrackEventKind::Meta(title));
        let mut alone = Vec::new();
        midly::write_std(&file.header, [&file.tracks[0], &file.tracks[index]], &mut alone).unwrap();
        let wanted = Performance { notes: pedalled().notes[notes].to_vec(), ..pedalled() };
        assert_eq!(read(&alone).unwrap().0, wanted);
    }
}

#[test]
fn csv_gives_the_pedal_rows_of_its_own_in_time_order() {
    let mut performance = pedalled();
    performance.notes.truncate(2);
    performance.hands = Some(vec![Hand::Left, Hand::Right]);
    assert_eq!(
        String::from_utf8(written(&performance, "a.csv")).unwrap(),
        "onset_seconds,end_seconds,note,velocity,channel,event,hand\n\
         0.0000,0.5000,40,70,2,note,left\n\
         0.5000,3.0000,,,2,pedal,\n\
         1.0000,1.5000,72,70,2,note,right\n"
    );
}

#[test]
fn times_follow_the_tempo_map_and_a_note_without_an_end_stops_with_the_file() {
    let track = [
        &[0, 0x90, 60, 64][..],
        &[0, 0x99, 36, 64],
        &[96, 0xff, 0x51, 3, 0x0f, 0x42, 0x40],
        &[0, 0x90, 64, 64],
        &[96, 60, 0],
        &[96, 0xff, 0x2f, 0],
    ]
    .concat();
    let header = b"MThd\0\0\0\x06\0\0\0\x01\0\x60MTrk\0\0\0";
    let (performance, tempo) = read(&[&header[..], &[track.len() as u8], &track].concat()).unwrap();
    let times: Vec<_> =
        performance.notes.iter().map(|note| (note.onset_seconds, note.end_seconds)).collect();
    assert_eq!((times, tempo), (vec![(0.0, 1.5), (0.5, 2.5)], Tempo::default()));
}

#[test]
fn a_damaged_file_gives_an_error_or_notes_that_can_be_written() {
    let (whole, mut random) = (written(&pedalled(), "a.mid"), rand_pcg::Pcg64::seed_from_u64(1));
    let mut refused = 0;
    for _ in 0..500 {
        let mut bytes = whole.clone();
        for _ in 0..3 {
            bytes[random.random_range(0..whole.len())] =
                [0, 0xff, random.random()][random.random_range(0..3)];
        }
        match read(&bytes) {
            Ok((performance, tempo)) => {
                assert!(
                    performance.notes.iter().all(|note| note.end_seconds >= note.onset_seconds)
                );
                write(
                    &performance,
                    &super::Conductor::constant(tempo),
                    "",
                    &Settings::default(),
                    &mut Vec::new(),
                )
                .unwrap();
            }
            Err(_) => refused += 1,
        }
    }
    assert!((1..500).contains(&refused));
}

/// Returns consecutive notes of half a second. Only the first event has a `status`.
fn scale(keys: std::ops::Range<u8>, status: &[u8]) -> Vec<u8> {
    let notes: Vec<u8> = keys.flat_map(|key| [0, key, 80, 96, key, 0]).collect();
    [&notes[..1], status, &notes[1..]].concat()
}

/// Builds a file. Each track gets an end-of-track event, and a length that is off by the given
/// error.
fn file_of(tracks: &[(&[u8], i32)]) -> Vec<u8> {
    let mut bytes = [b"MThd\0\0\0\x06\0\x01\0", &[tracks.len() as u8, 0, 96][..]].concat();
    for (events, length_error) in tracks {
        let length = (events.len() as i32 + 4 + length_error).max(0).to_be_bytes();
        bytes.extend([b"MTrk", &length, *events, b"\0\xff\x2f\0"].concat());
    }
    bytes
}

fn spans_and_warnings(bytes: &[u8]) -> (Vec<(f64, f64)>, Vec<String>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let (performance, _, warnings) = read_midi_with_warnings(file.path()).unwrap();
    let spans = performance.notes.iter().map(|note| (note.onset_seconds, note.end_seconds));
    (spans.collect(), warnings)
}

fn half_seconds(count: u8) -> Vec<(f64, f64)> {
    (0..count).map(f64::from).map(|index| (index / 2.0, index / 2.0 + 0.5)).collect()
}

#[test]
fn what_other_programs_write_between_notes_costs_no_note() {
    for event in [
        &b"\xff\x06\x04MTrk"[..],
        b"\xff\x51\x03\x07\xa1\x20",
        b"\xff\x51\x03\0\0\0",
        b"\xff\x54\x05\x60\0\0\x63\0",
        b"\xff\x59\x02\x20\x07",
        b"\xf0\x03\x7e\x7f\xf7",
        b"\xf7\x01\xfa",
        b"\xfe",
        b"\xf2\x10\x00",
        b"\xb0\x07\x80\x00\x90\x10\x00",
    ] {
        let track = [&scale(50..53, b"\x90")[..], b"\0", event, &scale(53..58, b"")].concat();
        let found = spans_and_warnings(&file_of(&[(&track, 0)]));
        assert_eq!(found, (half_seconds(8), vec![]), "{event:x?}");
    }
}

#[test]
fn wrong_track_lengths_wrappers_and_padding_cost_no_note() {
    let (tempo, notes) = (&b"\0\xff\x51\x03\x07\xa1\x20"[..], &scale(50..58, b"\x90")[..]);
    let plain = file_of(&[(tempo, 0), (notes, 0)]);
    let mut files = [-1000, -1, 1, 1000].map(|by| file_of(&[(tempo, by), (notes, by)])).to_vec();
    files.push([b"RIFF\0\0\0\0RMIDdata\0\0\0\0", &plain[..], b"LIST\x04\0\0\0INFO"].concat());
    files.push([&plain[..], &[0x1a; 40]].concat());
    for bytes in files {
        assert_eq!(spans_and_warnings(&bytes), (half_seconds(8), vec![]));
    }
}

#[test]
fn a_file_that_is_cut_short_gives_its_first_notes_and_a_warning() {
    let notes = scale(50..58, b"\x90");
    let whole = file_of(&[(&notes, 0), (&notes, 0)]);
    for length in 22..whole.len() {
        assert!(!spans_and_warnings(&whole[..length]).1.is_empty(), "{length} bytes");
    }
    assert_eq!(spans_and_warnings(&whole[..22 + 19]).0, half_seconds(3));
}

#[test]
fn all_notes_off_ends_the_notes_of_its_channel() {
    let track = b"\0\x90\x3c\x50\0\x91\x3c\x50\x60\xb0\x7b\0\x60\xb1\x78\0\x60\xb0\x07\x40";
    assert_eq!(spans_and_warnings(&file_of(&[(track, 0)])), (vec![(0.0, 0.5), (0.0, 1.0)], vec![]));
}

#[test]
fn a_missing_note_off_stretches_no_other_note_and_overlapping_notes_end_in_order() {
    // Each event comes half a second after the last.
    let played = |velocities: &[u8]| {
        let events = velocities.iter().flat_map(|velocity| [96, 0x90, 60, *velocity]);
        spans_and_warnings(&file_of(&[(&events.collect::<Vec<_>>(), 0)]))
    };
    let (spans, warnings) = played(&[80, 80, 0, 80, 0]);
    assert_eq!(spans, [(0.5, 1.0), (1.0, 1.5), (2.0, 2.5)]);
    assert!(warnings[0].contains("note-offs are missing (1)"));
    assert_eq!(played(&[80, 80, 0, 80, 0, 0]), (vec![(0.5, 1.5), (1.0, 2.5), (2.0, 3.0)], vec![]));
}

#[test]
fn more_notes_than_the_limit_are_refused() {
    let notes = |count| [&b"\0\x90\x3c\0"[..], &b"\0\x3c\x50\x01\x3c\0".repeat(count)].concat();
    assert_eq!(read(&file_of(&[(&notes(250_000), 0)])).unwrap().0.notes.len(), 250_000);
    let refusal = read(&file_of(&[(&notes(250_001), 0)])).unwrap_err();
    assert!(refusal.to_string().contains("more than 250000 notes"));
}

#[test]
fn a_checksum_leaves_the_notes_alone_and_fails_when_any_byte_changes() {
    let mut bytes = written(&pedalled(), "a.mid");
    assert!(!checksum::is_valid(&bytes));
    checksum::add(&mut bytes);
    assert!(checksum::is_valid(&bytes) && midly::Smf::parse(&bytes).is_ok());
    assert_eq!(read(&bytes).unwrap(), (pedalled(), WALTZ));
    for index in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[index] ^= 1;
        assert!(!checksum::is_valid(&changed), "byte {index}");
    }
}
