use rand::{RngExt, SeedableRng};

use super::*;
use crate::Settings;
use crate::files::{Hand, Note, PedalPress, Performance, Tempo, write_performance};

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
                write(&performance, tempo, "", &Settings::default(), &mut Vec::new()).unwrap();
            }
            Err(_) => refused += 1,
        }
    }
    assert!((1..500).contains(&refused));
}
