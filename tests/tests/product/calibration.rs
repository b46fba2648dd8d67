//! Tests `overhear calibrate` and `--profile`. What a profile gains is measured in
//! `tests/python/test_recordings.py`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use overhear_engine::Profile;
use overhear_engine::files::Note;
use overhear_host::synthetic::{in_turn, piano};
use overhear_host::{Audio, bundled, repository};
use rand::{RngExt, SeedableRng};

use crate::common::*;

/// The keys of `profile-1.profile`, which every later release must open.
const FIXTURE_NOTES: [u8; 5] = [48, 54, 60, 66, 72];

fn fixture() -> PathBuf {
    repository().join("tests/fixtures/profile-1.profile")
}

fn calibrate(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(bundled("overhear"));
    command.current_dir(folder).arg("calibrate").args(arguments.split(' '));
    command
}

/// Returns a piece that is longer than one chunk of the fit. It has chords, an octave, and keys
/// that are struck again while they sound.
fn piece() -> Vec<Note> {
    let tune = in_turn([60, 64, 67, 72, 67, 67, 65, 62, 59, 62, 62, 71].repeat(3), 0.2);
    let bass = in_turn([48, 55, 50, 53, 48, 55, 50, 53, 48], 0.8);
    [tune, bass].concat()
}

#[test]
fn missing_doubled_and_clipped_keys_are_reported_and_filled_in() {
    let folder = tempfile::tempdir().unwrap();
    let mut keys = in_turn((48..=55).chain(55..=59).chain(63..=72), 0.6);
    keys.iter_mut().filter(|note| note.note == 66).for_each(|note| note.velocity = 127);
    let mut audio = piano(&keys);
    audio.channels[0].iter_mut().for_each(|sample| *sample = sample.clamp(-0.25, 0.25));
    write_wav(&folder.path().join("keys.wav"), &audio);
    write_wav(&folder.path().join("soft.wav"), &piano(&[Note { velocity: 30, ..keys[0] }]));
    write_wav(&folder.path().join("piece.wav"), &piano(&piece()));

    let report =
        succeed(&mut calibrate(folder.path(), "keys.wav -o my.profile --softest soft.wav"));
    for line in [
        "21 of 88 keys",
        "neighbours: A0 to B2, C4 to D4, C#5 to C8\n",
        "last strike: G3\n",
        "lower level: F#4\n",
    ] {
        assert!(report.contains(line), "{report}");
    }
    succeed(&mut transcribe(folder.path(), ["piece.wav", "--profile", "my.profile"]));
    assert!(f1(&piece(), &read_midi(&folder.path().join("piece.mid")), 0.05) > 95.0);
}

#[test]
fn an_unusable_calibration_is_refused_and_overwrites_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_wav(
        &folder.join("silence.wav"),
        &Audio { sample_rate: 16_000, channels: vec![vec![0.0; 16_000]] },
    );
    write_wav(&folder.join("falling.wav"), &piano(&in_turn((60..=72).rev(), 0.4)));
    fs::write(folder.join("old.profile"), "precious").unwrap();
    for (arguments, code, reason) in [
        ("silence.wav -o old.profile", 1, "silence.wav: too few keys"),
        ("falling.wav -o old.profile", 1, "falling.wav: its notes do not rise"),
        ("falling.wav -o old.profile --softest silence.wav", 1, "silence.wav: no note"),
        ("absent.wav -o old.profile", 1, NO_SUCH_FILE),
        ("falling.wav -o silence.wav", 2, "overwrite audio"),
        ("old.profile -o old.profile", 2, "overwrite an input"),
    ] {
        let run = calibrate(folder, arguments).output().unwrap();
        assert!(
            run.status.code() == Some(code) && stderr(&run).contains(reason),
            "{arguments}: {}",
            stderr(&run)
        );
    }
    assert_eq!(fs::read(folder.join("old.profile")).unwrap(), b"precious");
}

#[test]
fn the_first_releases_profile_opens_intact_and_transcribes() {
    let (profile, folder) = (Profile::open(&fixture()).unwrap(), tempfile::tempdir().unwrap());
    assert_eq!((profile.learnt_notes(), profile.tuning_hz()), (FIXTURE_NOTES.into(), 440.0));
    profile.save(&folder.path().join("again.profile")).unwrap();
    assert!(fs::read(folder.path().join("again.profile")).unwrap() == fs::read(fixture()).unwrap());

    // The last note begins just before the file ends.
    let (notes, mut audio) = (&piece()[..6], piano(&piece()[..6]));
    audio.channels[0].truncate((1.42 * 16_000.0) as usize);
    write_wav(&folder.path().join("short.wav"), &audio);
    for length in [100, 16_000] {
        write_wav(
            &folder.path().join(format!("{length}.wav")),
            &Audio { sample_rate: 16_000, channels: vec![vec![0.0; length]] },
        );
    }
    succeed(&mut transcribe(
        folder.path(),
        ["short.wav", "100.wav", "16000.wav", "--profile", "again.profile"],
    ));
    assert_eq!(f1(notes, &read_midi(&folder.path().join("short.mid")), 0.05), 100.0);
    assert!(read_midi(&folder.path().join("16000.mid")).is_empty());
}

#[test]
fn a_damaged_profile_is_reported_with_its_cause() {
    let (whole, folder, mut rng) = (
        fs::read(fixture()).unwrap(),
        tempfile::tempdir().unwrap(),
        rand_pcg::Pcg64::seed_from_u64(0),
    );
    let path = folder.path().join("bad.profile");
    let refusal = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        Profile::open(&path).err().unwrap().to_string()
    };
    for at in (16..40).chain((0..100).map(|_| rng.random_range(40..whole.len()))) {
        let mut flipped = whole.clone();
        flipped[at] ^= 4;
        let cause = if (16..20).contains(&at) { "this Overhear reads up to 1" } else { "damaged" };
        assert!(
            refusal(&flipped).contains(cause) && refusal(&whole[..at]).contains("damaged"),
            "byte {at}"
        );
    }
    assert!(refusal(b"").contains("it is empty") && refusal(b"RIFF").contains("not a profile"));

    let run = transcribe(
        folder.path(),
        [demo_path().to_str().unwrap(), "-o", "out.mid", "--profile", "bad.profile"],
    )
    .output()
    .unwrap();
    assert!(
        run.status.code() == Some(2) && stderr(&run).contains("bad.profile: it is not a profile")
    );
    assert!(!folder.path().join("out.mid").exists());
}

#[test]
fn another_pianos_profile_costs_at_most_one_point_of_f1() {
    let (folder, demo) = (tempfile::tempdir().unwrap(), demo_path());
    let score = |more: &[&str]| {
        succeed(transcribe(folder.path(), [demo.to_str().unwrap(), "-o", "out.mid"]).args(more));
        f1(&demo_truth(), &read_midi(&folder.path().join("out.mid")), 0.05)
    };
    let (plain, profiled) = (score(&[]), score(&["--profile", fixture().to_str().unwrap()]));
    assert!(profiled >= plain - 1.0, "{profiled} for {plain}");
}
