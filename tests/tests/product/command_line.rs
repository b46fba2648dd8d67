//! Tests the command's handling of files, folders and wrong arguments.

use std::fs;
use std::process::Command;

use overhear_host::{Audio, bundled};

use crate::common::*;

fn folder_with(names: &[&str]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in names {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        write_wav(&folder.path().join(name), &demo_at(16_000, 1, 1.5));
    }
    folder
}

#[test]
fn an_unreadable_file_is_reported_with_its_cause_and_leaves_the_output_alone() {
    let folder = folder_with(&["whole.wav"]);
    let (folder, whole) = (folder.path(), fs::read(folder.path().join("whole.wav")).unwrap());
    fs::write(folder.join("empty.wav"), "").unwrap();
    fs::write(folder.join("text.flac"), "not audio ".repeat(500)).unwrap();
    fs::write(folder.join("stub.wav"), &whole[..30]).unwrap();
    write_wav(
        &folder.join("slow.wav"),
        &Audio { sample_rate: 2_000, channels: vec![vec![0.0; 100]] },
    );
    fs::write(folder.join("old.mid"), "precious").unwrap();
    for (name, cause) in [
        ("missing.wav", NO_SUCH_FILE),
        ("empty.wav", "is empty"),
        ("text.flac", "export it as WAV or FLAC"),
        ("stub.wav", "header is damaged"),
        ("slow.wav", "from 8000 to 768000"),
    ] {
        for output in ["new.mid", "old.mid"] {
            let run = transcribe(folder, [name, "-o", output]).output().unwrap();
            assert!(
                run.status.code() == Some(1)
                    && stderr(&run).contains(name)
                    && stderr(&run).contains(cause),
                "{}",
                stderr(&run)
            );
        }
    }
    assert!(
        !folder.join("new.mid").exists()
            && fs::read(folder.join("old.mid")).unwrap() == b"precious"
    );
}

#[test]
fn wrong_arguments_are_refused_before_any_work() {
    let folder = folder_with(&["a.wav", "b.wav"]);
    let before = fs::read(folder.path().join("a.wav")).unwrap();
    for (arguments, reason) in [
        ("a.wav -o a.wav", "overwrite audio"),
        ("b.wav -o a.wav", "overwrite audio"),
        ("a.wav -o a.pdf", "does not write .pdf files; name a .mid or .csv file"),
        ("a.wav -o a.MSCZ", "name a .mid or .csv file, or a .musicxml or .mxl score"),
        ("a.wav b.wav -o both.pdf", "must be a folder"),
        ("a.wav b.wav -o both.mid", "must be a folder"),
        (". -o all.mid", "must be a folder"),
        ("a.wav --velocity-gain loud", "use `auto`"),
        ("a.wav --quantize 1/5", "1/16"),
        ("a.wav --quantize 1/8 --quantize-strength 50", "from 0 to 1"),
        ("a.wav --split-hands --instruments violin", "cannot be used with"),
        ("a.wav --pedal controller --instruments violin", "pedal"),
        ("a.wav --channel 17", "from 1 to 16"),
        ("a.wav --sensitivity NaN", "from 0 to 1"),
        ("a.wav --tempo 0", "from 10 to 999"),
        ("a.wav --lowest-note C5 --highest-note C4", "lowest note"),
        ("a.wav --input-channel 3", "no channel 3"),
        ("a.wav -o nowhere/a.mid", "nowhere/a.mid"),
    ] {
        let run = transcribe(folder.path(), arguments.split(' ')).output().unwrap();
        assert!(
            !run.status.success() && stderr(&run).contains(reason),
            "{arguments}: {}",
            stderr(&run)
        );
    }
    assert!(
        fs::read_dir(folder.path()).unwrap().count() == 2
            && fs::read(folder.path().join("a.wav")).unwrap() == before
    );
}

#[test]
fn a_batch_survives_a_bad_file_and_gives_each_input_its_own_output() {
    let names = ["one/take.wav", "two/take.wav", "one/take.flac", "a.b #1 (é).WAV"];
    let folder = folder_with(&names);
    let run = transcribe(folder.path(), ["missing.wav", "-o", "out/deep"].iter().chain(&names))
        .output()
        .unwrap();
    assert!(run.status.code() == Some(1) && stderr(&run).contains("missing.wav"));
    assert_eq!(String::from_utf8_lossy(&run.stdout).lines().count(), 4);
    for name in ["take.mid", "take-2.mid", "take-3.mid", "a.b #1 (é).mid"] {
        assert!(read_midi(&folder.path().join("out/deep").join(name)).len() > 3);
    }
}

#[test]
fn a_midi_file_that_the_command_did_not_write_is_replaced_only_when_named_as_the_output() {
    let folder = folder_with(&["a.wav"]);
    fs::write(folder.path().join("a.mid"), "precious").unwrap();
    for _ in 0..2 {
        assert!(succeed(&mut transcribe(folder.path(), ["a.wav"])).contains("-> a-2.mid"));
    }
    assert_eq!(fs::read(folder.path().join("a.mid")).unwrap(), b"precious");
    succeed(&mut transcribe(folder.path(), ["a.wav", "-o", "a.mid"]));
    assert!(read_midi(&folder.path().join("a.mid")).len() > 3);
}

#[test]
fn only_an_unchanged_output_is_replaced_automatically_beside_the_input_or_in_a_folder() {
    for arguments in ["in", "in -o in/", "in/song.wav in/song-2.wav -o in"] {
        let folder = folder_with(&["in/song.wav", "in/song-2.wav"]);
        let path = |name: &str| folder.path().join("in").join(name);
        let run = |transpose: &str| {
            let words = arguments.split(' ').chain(["--transpose", transpose]);
            succeed(&mut transcribe(folder.path(), words))
        };
        run("0");
        let first_note = read_midi(&path("song.mid"))[0].note;
        run("1");
        assert_eq!(read_midi(&path("song.mid"))[0].note, first_note + 1);

        // One note is made softer, and the rest of the file stays as it was.
        let mut edited = fs::read(path("song.mid")).unwrap();
        let note_on = edited.windows(2).position(|bytes| bytes == [0x90, first_note + 1]).unwrap();
        edited[note_on + 2] -= 1;
        fs::write(path("song.mid"), &edited).unwrap();
        assert!(run("2").contains("song.mid is kept"), "{arguments}");
        assert_eq!(fs::read(path("song.mid")).unwrap(), edited);
        assert!(["song-2.mid", "song-3.mid"].iter().all(|name| path(name).exists()));
    }
}

#[test]
fn an_output_name_that_implies_no_other_format_gets_midi() {
    let folder = folder_with(&["a.wav"]);
    for name in ["notes", "a.smf", "a.MIDI", "take.2", "a.tmp"] {
        succeed(&mut transcribe(folder.path(), ["a.wav", "-o", name]));
        assert!(read_midi(&folder.path().join(name)).len() > 3);
    }
}

#[test]
fn a_newcomer_is_shown_the_command_and_its_examples_first() {
    let run = |argument| Command::new(bundled("overhear")).arg(argument).output().unwrap();
    assert!(stderr(&run("take.wav")).contains("overhear transcribe take.wav"));
    assert!(!stderr(&run("dance")).contains("overhear transcribe dance"));
    let help = succeed(&mut transcribe(".".as_ref(), ["--help"]));
    let parts =
        ["Examples:", "Usage:", "--sensitivity <", "--tempo <", "For research", "--decoder <"];
    assert!(parts.map(|part| help.find(part).unwrap()).is_sorted(), "{help}");
}

#[test]
fn csv_and_any_tempo_hold_the_same_notes() {
    let folder = folder_with(&["a.wav"]);
    succeed(&mut transcribe(folder.path(), ["a.wav", "-o", "a.CSV"]));
    succeed(&mut transcribe(folder.path(), ["a.wav", "--tempo", "75"]));
    let (text, notes) = (
        fs::read_to_string(folder.path().join("a.CSV")).unwrap(),
        read_midi(&folder.path().join("a.mid")),
    );
    assert!(
        text.starts_with("onset_seconds,end_seconds,note,velocity,channel\n")
            && text.lines().count() == notes.len() + 1
            && notes.len() > 3
    );
    for line in text.lines().skip(1) {
        let row: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
        let differences = |note: &overhear_engine::files::Note| {
            [note.onset_seconds - row[0], note.end_seconds - row[1], f64::from(note.note) - row[2]]
        };
        assert!(
            notes
                .iter()
                .any(|note| differences(note).iter().all(|difference| difference.abs() < 1e-3))
        );
    }
    let bytes = fs::read(folder.path().join("a.mid")).unwrap();
    assert!(
        bytes.windows(6).any(|event| event == [0xff, 0x51, 3, 0x0c, 0x35, 0]),
        "800,000 microseconds a quarter"
    );
    assert!(bytes.ends_with(&[0xb0, 64, 0, 0, 0xff, 0x2f, 0]), "the pedal is up at the end");
}

#[test]
fn a_note_in_the_last_moments_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let last = demo_truth().into_iter().find(|note| note.note == 81).unwrap();
    for spare_seconds in [0.04, 0.08] {
        write_wav(
            &folder.path().join("a.wav"),
            &Audio {
                channels: DEMO.block(0..((last.onset_seconds + spare_seconds) * 16_000.0) as usize),
                ..*DEMO
            },
        );
        succeed(&mut transcribe(folder.path(), ["a.wav"]));
        let notes = read_midi(&folder.path().join("a.mid"));
        assert!(
            notes
                .iter()
                .any(|note| note.note == 81
                    && (note.onset_seconds - last.onset_seconds).abs() < 0.03),
            "{spare_seconds}"
        );
    }
}

#[test]
fn an_empty_transcription_is_reported_with_its_likely_reason() {
    let folder = folder_with(&["a.wav"]);
    for (level, reason) in [(0.0, "is silent"), (1e-6, "too quiet")] {
        let samples = (0..16_000).map(|n| level * (n % 3) as f32).collect();
        write_wav(
            &folder.path().join("b.wav"),
            &Audio { sample_rate: 16_000, channels: vec![samples] },
        );
        assert!(succeed(&mut transcribe(folder.path(), ["b.wav"])).contains(reason));
    }
    assert!(
        succeed(&mut transcribe(folder.path(), ["a.wav", "--lowest-note", "C8"]))
            .contains("note range")
    );
}

#[test]
fn a_folders_recordings_are_transcribed_and_the_rest_is_listed_as_skipped() {
    let folder = folder_with(&[
        "in/a.wav",
        "in/B.WAV",
        "in/unnamed",
        "in/Op. 27 No. 1",
        "in/a.wav.bak",
        "in/more/deep/c.wav",
    ]);
    for name in ["._a.wav", "notes.txt", "README", "a.mid"] {
        fs::write(folder.path().join("in").join(name), "not audio").unwrap();
    }
    let written = |name: &str| {
        let entries = fs::read_dir(folder.path().join(name)).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        assert!(paths.iter().all(|path| read_midi(path).len() > 3));
        paths.iter().map(|path| path.file_name().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let printed = succeed(&mut transcribe(folder.path(), ["in", "-o", "out/"]));
    for name in ["._a.wav", "notes.txt", "README", "a.mid", "a.wav.bak", "more"] {
        let names_it = |line: &str| line.contains("skipped") && line.contains(&format!(" {name}"));
        assert!(printed.lines().any(names_it), "{name}: {printed}");
    }
    assert_eq!(written("out"), ["B.mid", "Op. 27 No. 1.mid", "a.mid", "unnamed.mid"]);
    succeed(&mut transcribe(folder.path(), ["in/more/deep", "-o", "one"]));
    assert_eq!(written("one"), ["c.mid"]);
    let run = transcribe(folder.path(), ["in/more"]).output().unwrap();
    assert!(run.status.code() == Some(1) && stderr(&run).contains("no audio files"));
}
