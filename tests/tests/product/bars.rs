//! Tests `--tempo auto`, the corrections, scores and `overhear convert`.

use std::fs;
use std::path::Path;
use std::process::Command;

use midly::{MetaMessage, MidiMessage, TrackEventKind};
use overhear_engine::files::{self, Note, Tempo, write_notes};
use overhear_host::bundled;

use crate::common::{demo_path, stderr, succeed, transcribe};

const TICKS_PER_QUARTER: u32 = 960;

/// Plays 12 bars of bass, chords and melody, with a tempo that swings by a tenth. The tonic is a
/// MIDI note in the bass.
fn tune(start_seconds: f64, beats: usize, tonic: u8) -> Vec<Note> {
    let time = |beat: usize| start_seconds + 0.55 * beat as f64 + 0.2 * (beat as f64 / 4.0).sin();
    let harmonies = [[0, 16, 19, 36], [5, 17, 21, 41], [7, 17, 23, 38], [0, 16, 19, 40]];
    let mut notes = Vec::new();
    for beat in 0..12 * beats {
        let [bass, third, fifth, melody] = harmonies[beat / beats % 4];
        let struck = match beat % beats {
            0 => [(bass, 1, 70), (melody, beats, 80)],
            _ => [(third, 1, 50), (fifth, 1, 50)],
        };
        notes.extend(struck.map(|(interval, length, velocity)| Note {
            onset_seconds: time(beat),
            end_seconds: time(beat + length) - 0.1,
            note: tonic + interval,
            velocity,
            channel: 1,
        }));
    }
    notes
}

fn folder_with(notes: &[Note]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_notes(&folder.path().join("take.mid"), notes, Tempo::default(), "").unwrap();
    folder
}

fn convert(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(bundled("overhear"));
    command.current_dir(folder).arg("convert").args(arguments.split(' '));
    command
}

#[derive(Default)]
struct Written {
    /// The tick of each note-on.
    onsets: Vec<u32>,
    /// Time signatures as `3/4`, and key signatures as a number of sharps, in order of time.
    signatures: Vec<String>,
    tempos: usize,
}

fn read(path: &Path) -> Written {
    let (bytes, mut written, mut tick) = (fs::read(path).unwrap(), Written::default(), 0);
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. } => {
                written.onsets.push(tick)
            }
            TrackEventKind::Meta(MetaMessage::Tempo(_)) => written.tempos += 1,
            TrackEventKind::Meta(MetaMessage::TimeSignature(count, power, ..)) => {
                written.signatures.push(format!("{count}/{}", 1 << power))
            }
            TrackEventKind::Meta(MetaMessage::KeySignature(sharps, _)) => {
                written.signatures.push(sharps.to_string())
            }
            _ => {}
        }
    }
    written
}

fn assert_same_times(path: &Path, played: &[Note]) {
    let notes = files::read_midi(path).unwrap().0.notes;
    assert_eq!(notes.len(), played.len());
    for (note, played) in notes.iter().zip(played) {
        assert!(
            (note.onset_seconds - played.onset_seconds).abs() < 0.002,
            "{note:?} for {played:?}"
        );
    }
}

#[test]
fn each_passage_gets_its_own_bars_and_key_and_no_note_moves() {
    let played = [tune(1.6, 3, 39), tune(30.0, 4, 38)].concat();
    let folder = folder_with(&played);
    let printed = succeed(&mut convert(folder.path(), "take.mid -o bars.mid --tempo-near 110"));
    assert!(printed.contains("in Eb, first downbeat at 1.60 s"), "{printed}");
    let written = read(&folder.path().join("bars.mid"));
    assert_eq!(written.signatures, ["3/4", "-3", "4/4", "2"]);
    assert!(written.onsets.iter().all(|tick| tick % TICKS_PER_QUARTER == 0));
    assert!(written.onsets[..72].iter().step_by(6).all(|tick| tick % (3 * TICKS_PER_QUARTER) == 0));
    assert_same_times(&folder.path().join("bars.mid"), &played);
}

#[test]
fn the_flags_correct_the_metre_the_tempo_the_key_and_the_downbeat() {
    let played = tune(1.6, 3, 39);
    let (folder, second_beat) = (folder_with(&played), played[2].onset_seconds);
    let output = folder.path().join("a.mid");
    succeed(&mut convert(folder.path(), "take.mid -o a.mid --metre 6/8 --tempo-near 55 --key c#m"));
    let written = read(&output);
    assert!(written.signatures.contains(&"6/8".into()) && written.signatures.contains(&"4".into()));
    assert_eq!(written.onsets[60] - written.onsets[0], 15 * TICKS_PER_QUARTER);
    succeed(&mut convert(
        folder.path(),
        &format!("take.mid -o a.mid --tempo auto --downbeat {second_beat}"),
    ));
    assert!(
        read(&output).onsets[2..].iter().step_by(6).all(|tick| tick % (3 * TICKS_PER_QUARTER) == 0)
    );
    assert_same_times(&output, &played);
}

#[test]
fn quantising_follows_the_found_beats_and_a_fixed_tempo_takes_a_metre_and_a_key() {
    let mut played = tune(1.6, 3, 39);
    played.iter_mut().skip(1).step_by(2).for_each(|note| note.onset_seconds += 0.02);
    let folder = folder_with(&played);
    let output = folder.path().join("a.mid");
    succeed(&mut convert(folder.path(), "take.mid -o a.mid --tempo auto --quantize 1/16"));
    assert!(read(&output).onsets.iter().all(|tick| tick % TICKS_PER_QUARTER == 0));
    succeed(&mut convert(folder.path(), "take.mid -o a.mid --tempo 97 --metre 5/4 --key Bb"));
    let written = read(&output);
    assert_eq!((written.signatures.join(" "), written.tempos), ("5/4 -2".into(), 1));
    assert_same_times(&output, &played);
}

#[test]
fn too_few_notes_get_a_warning_and_keep_their_timing() {
    let played = &tune(1.6, 3, 39)[..6];
    let folder = folder_with(played);
    let printed =
        succeed(&mut convert(folder.path(), "take.mid -o a.mid --tempo auto --quantize 1/4"));
    assert!(printed.contains("too few notes"), "{printed}");
    assert_same_times(&folder.path().join("a.mid"), played);
    for notes in [played, &[]] {
        succeed(&mut convert(folder_with(notes).path(), "take.mid -o a.musicxml"));
    }
}

#[test]
fn a_score_is_named_after_its_input_and_holds_every_note() {
    let played = tune(1.6, 3, 39);
    let folder = folder_with(&played);
    succeed(&mut convert(folder.path(), "take.mid -o a.musicxml"));
    let score = fs::read_to_string(folder.path().join("a.musicxml")).unwrap();
    for part in ["<work-title>take<", "<fifths>-3<", "<beats>3<"] {
        assert!(score.contains(part), "{part}");
    }
    assert_eq!(score.matches("<pitch>").count(), played.len());
    succeed(&mut convert(folder.path(), "take.mid -o a.MXL --tempo 110"));
    assert!(fs::read(folder.path().join("a.MXL")).unwrap().starts_with(b"PK"));
}

#[test]
fn a_recording_gets_a_score_or_bars_that_a_second_run_may_replace() {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(demo_path(), folder.path().join("demo.wav")).unwrap();
    let run = |arguments: &str| succeed(&mut transcribe(folder.path(), arguments.split(' ')));
    run("demo.wav --end 10 -o demo.musicxml");
    assert!(fs::read_to_string(folder.path().join("demo.musicxml")).unwrap().contains("<pitch>"));
    run("demo.wav --end 10 --tempo auto");
    assert!(run("demo.wav --end 10 --tempo auto --split-hands").contains(" BPM in "));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}

#[test]
fn convert_refuses_wrong_arguments_and_files_and_replaces_nothing() {
    let folder = folder_with(&tune(1.6, 3, 39));
    let before = fs::read(folder.path().join("take.mid")).unwrap();
    fs::write(folder.path().join("text.mid"), "not MIDI").unwrap();
    for (arguments, code, reason) in [
        ("take.mid -o ./take.mid", 2, "overwrite an input"),
        ("take.mid -o a.wav", 2, "overwrite audio"),
        ("take.mid -o a.pdf", 2, ".musicxml"),
        ("take.mid -o a.mid --tempo fast", 2, "use `auto`"),
        ("take.mid -o a.mid --tempo 90 --tempo-near 90", 2, "fixed tempo"),
        ("take.mid -o a.mid --tempo-near 0", 2, "from 10 to 999"),
        ("take.mid -o a.mid --metre 3/5", 2, "not a time signature"),
        ("take.mid -o a.mid --key H", 2, "F#m"),
        ("take.mid -o a.mid --metre 17/4", 1, "up to 16 beats"),
        ("text.mid -o take.mid", 1, "not a MIDI file"),
        ("take.wav -o a.mid", 1, "overhear transcribe"),
    ] {
        let run = convert(folder.path(), arguments).output().unwrap();
        assert!(
            run.status.code() == Some(code) && stderr(&run).contains(reason),
            "{arguments}: {}",
            stderr(&run)
        );
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    assert_eq!(fs::read(folder.path().join("take.mid")).unwrap(), before);
}
