//! Tests the command's advice on level and tuning, and its flags for how the notes are written.

use std::fs;

use overhear_engine::files::{self, Note, Performance};
use overhear_host::Audio;

use crate::common::*;

struct Recording(tempfile::TempDir);

impl Recording {
    fn of(audio: &Audio) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_wav(&folder.path().join("a.wav"), audio);
        Self(folder)
    }

    /// Transcribes the recording, and returns the MIDI file's contents and the printed text.
    fn run(&self, flags: &str) -> (Performance, String) {
        let printed = succeed(transcribe(self.0.path(), ["a.wav"]).args(flags.split_whitespace()));
        (files::read_midi(&self.0.path().join("a.mid")).unwrap().0, printed)
    }

    fn csv(&self, flags: &str) -> Vec<Vec<String>> {
        succeed(transcribe(self.0.path(), ["a.wav", "-o", "a.csv"]).args(flags.split_whitespace()));
        let text = fs::read_to_string(self.0.path().join("a.csv")).unwrap();
        text.lines().skip(1).map(|line| line.split(',').map(String::from).collect()).collect()
    }
}

/// Returns `flag` with the first numeric value that the printed text suggests for it.
fn advised(printed: &str, flag: &str) -> String {
    let mut values = printed.split(flag).skip(1).filter_map(|rest| rest.split_whitespace().next());
    format!("{flag} {}", values.find(|value| value.parse::<f32>().is_ok()).expect(printed))
}

#[test]
fn a_quiet_recording_gets_a_warning_and_auto_gain_restores_its_velocities() {
    let mut audio = demo_at(16_000, 1, 4.0);
    assert!(!Recording::of(&audio).run("").1.contains("warning"));
    audio.channels[0].iter_mut().for_each(|sample| *sample *= 0.04);
    let quiet = Recording::of(&audio);
    let (auto, printed) = quiet.run("--velocity-gain auto");
    let mut velocities: Vec<_> = auto.notes.iter().map(|note| note.velocity).collect();
    velocities.sort();
    assert!(velocities[velocities.len() / 2].abs_diff(64) <= 4 && !printed.contains("warning"));
    assert!(velocities[0] + 15 < velocities[velocities.len() - 1], "{velocities:?}");
    assert_eq!(quiet.run(&advised(&quiet.run("").1, "--velocity-gain")).0, auto);
    assert!(!quiet.run("--velocity 80").1.contains("warning"));
}

#[test]
fn a_piano_60_cents_flat_is_reported_with_two_tunings_and_the_first_gives_its_notes() {
    let speed = (-60.0f64 / 1200.0).exp2();
    let flat = Recording::of(&Audio { sample_rate: (16_000.0 * speed) as u32, ..DEMO.clone() });
    let (_, warning) = flat.run("");
    assert!(warning.contains("cents flat") && warning.contains("cents sharp"), "{warning}");
    let (found, printed) = flat.run(&advised(&warning, "--tuning"));
    let slowed = |note: Note| Note { onset_seconds: note.onset_seconds / speed, ..note };
    let truth: Vec<_> = demo_truth().into_iter().map(slowed).collect();
    assert!(f1(&truth, &found.notes, 0.05) > 90.0 && !printed.contains("warning"), "{printed}");
}

#[test]
fn the_pedal_as_a_controller_sounds_like_the_long_notes_in_both_timings_and_formats() {
    let demo = Recording::of(&DEMO);
    for timing in ["--timing aligned", "--timing live --channel 3"] {
        let flags = format!("{timing} --pedal controller");
        let ((long, _), (keys, _)) = (demo.run(timing), demo.run(&flags));
        let presses = keys.pedal.clone().unwrap();
        assert!(long.pedal == Some(Vec::new()) && !presses.is_empty() && keys.notes != long.notes);
        let sounding = keys.notes.iter().zip(keys.sounding_ends());
        let sounding: Vec<_> =
            sounding.map(|(note, end_seconds)| Note { end_seconds, ..*note }).collect();
        assert_eq!(sounding, long.notes, "{timing}");

        let rows = demo.csv(&flags);
        let ends = |event: &'static str| {
            rows.iter().filter(move |row| row[5] == event).map(|row| row[1].parse::<f64>().unwrap())
        };
        let is_near = |a: f64, b: f64| (a - b).abs() < 1e-3;
        assert_eq!(rows.len(), keys.notes.len() + presses.len());
        assert!(ends("pedal").zip(&presses).all(|(end, press)| is_near(end, press.up_seconds)));
        assert!(
            keys.notes.iter().all(|note| ends("note").any(|end| is_near(end, note.end_seconds)))
        );
    }
}

#[test]
fn quantising_moves_notes_to_a_grid_that_starts_at_the_downbeat() {
    let demo = Recording::of(&demo_at(16_000, 1, 4.0));
    let onsets = |flags: &str| {
        demo.csv(flags).iter().map(|row| row[0].parse().unwrap()).collect::<Vec<f64>>()
    };
    let played = onsets("");
    assert!(played.len() > 15);
    // A triplet eighth lasts 0.2 s and a bar 2.4 s at this tempo. The demo starts at 0.4 s.
    for (flags, shift, strength) in [
        ("", 0.0, 1.0),
        ("--quantize-strength 0.5", 0.0, 0.5),
        ("--downbeat 0.42", -0.42, 1.0),
        ("--downbeat 0.93", 1.47, 1.0),
    ] {
        let found = onsets(&format!("--tempo 100 --quantize 1/8T {flags}"));
        assert_eq!(found.len(), played.len());
        for (found, moved) in found.into_iter().zip(played.iter().map(|onset| onset + shift)) {
            let wanted = moved + strength * ((moved / 0.2).round() * 0.2 - moved);
            assert!((found - wanted).abs() < 1e-3, "{flags}: {found} for {wanted}");
        }
    }
}

#[test]
fn split_hands_keeps_every_note_and_gives_the_bass_to_the_left() {
    let demo = Recording::of(&demo_at(16_000, 1, 4.0));
    let ((whole, _), (split, _)) = (demo.run(""), demo.run("--split-hands"));
    assert_eq!(f1(&whole.notes, &split.notes, 0.0), 100.0);
    let bytes = fs::read(demo.0.path().join("a.mid")).unwrap();
    assert_eq!(midly::Smf::parse(&bytes).unwrap().tracks.len(), 3);
    let mut rows = demo.csv("--split-hands");
    rows.sort_by_key(|row| row[2].parse::<u8>().unwrap());
    assert_eq!([&rows[0][5], &rows[rows.len() - 1][5]], ["left", "right"]);
}

/// Returns the demo's first three seconds twice, with a pause of five seconds after each.
fn two_passages() -> Recording {
    let mut audio = demo_at(16_000, 1, 3.0);
    audio.channels[0].resize(8 * 16_000, 0.0);
    audio.channels[0].extend_from_within(..);
    Recording::of(&audio)
}

#[test]
fn a_range_gives_its_own_notes_with_times_from_its_start() {
    let recording = two_passages();
    let whole = recording.run("").0.notes;
    let wanted: Vec<_> =
        whole.iter().filter(|note| (8.0..9.9).contains(&note.onset_seconds)).collect();
    let part = recording.run("--start 7.5 --end 0:10.2").0.notes;
    assert!(wanted.len() > 5 && part.iter().all(|note| note.end_seconds <= 2.71));
    for note in wanted {
        let is_same = |other: &Note| {
            other.note == note.note && (other.onset_seconds + 7.5 - note.onset_seconds).abs() < 0.01
        };
        assert!(part.iter().any(is_same), "{note:?}");
    }
    assert!(recording.run("--start 15 --end 99").1.contains("it ends at 16.0 s"));
}

#[test]
fn a_range_that_is_empty_or_past_the_end_is_refused_and_writes_nothing() {
    let recording = two_passages();
    for (flags, cause) in [
        ("--start 3 --end 3", "is empty"),
        ("--end 0", "is empty"),
        ("--start 16", "16.0 s long"),
        ("--start -1", "from 0 up"),
        ("--end NaN", "from 0 up"),
        ("--passages -o a.mid", "must be a folder"),
    ] {
        let mut command = transcribe(recording.0.path(), ["a.wav"]);
        let output = command.args(flags.split(' ')).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && printed.contains(cause), "{flags}: {printed}");
    }
    assert_eq!(fs::read_dir(recording.0.path()).unwrap().count(), 1);
}

#[test]
fn each_passage_gets_a_file_that_starts_with_its_first_note_and_replaces_no_ones_work() {
    let recording = two_passages();
    let folder = recording.0.path().join("parts");
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("a-passage-02.mid"), "precious").unwrap();
    let printed =
        succeed(&mut transcribe(recording.0.path(), ["a.wav", "--passages", "-o", "parts"]));
    assert!(printed.contains("2 passages") && printed.contains("0:08.4 to "), "{printed}");
    let passages = ["a-passage-01.mid", "a-passage-02-2.mid"]
        .map(|name| files::read_midi(&folder.join(name)).unwrap().0.notes);
    assert!(passages.iter().all(|notes| notes[0].onset_seconds == 0.0));
    assert_eq!(passages.concat().len(), recording.run("").0.notes.len());
    assert_eq!(fs::read(folder.join("a-passage-02.mid")).unwrap(), b"precious");
}
