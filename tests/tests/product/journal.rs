//! Tests the take's journal on disk, with the host in a separate process.
#![cfg(target_os = "linux")]

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use overhear_host::play;
use serde_json::Value;

use crate::common::*;

/// The environment variable that sets the mode of `plays_as_a_host`: `live` or `bounce`.
const MODE: &str = "OVERHEAR_TEST_HOST_MODE";

#[test]
#[ignore = "the other tests here run it as their host"]
fn plays_as_a_host() {
    let (is_live, mut plugin) = (std::env::var(MODE).unwrap() == "live", plugin(&[]));
    let audio = demo_at(16_000, 1, if is_live { 14.0 } else { 4.0 });
    plugin.activate(audio.setup(160, !is_live)).unwrap();
    let mut blocks = 0;
    let next_block = || {
        blocks += 1;
        println!("\nblock {blocks}");
        160
    };
    assert!(play(&mut plugin, &audio, next_block, is_live).unwrap().notes.len() > 10);
}

/// Builds a command that runs `plays_as_a_host`, with `home/data` as the user's data folder.
fn host(mode: &str, home: &Path) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--exact", "journal::plays_as_a_host", "--ignored", "--nocapture"])
        .env(MODE, mode);
    command.env_remove("OVERHEAR_TAKES").env("XDG_DATA_HOME", home.join("data"));
    command
}

/// Starts a host that plays in real time, and kills it after `blocks` blocks of 10 ms. Returns its
/// standard error.
fn play_and_kill(home: &Path, blocks: usize) -> String {
    let mut child =
        host("live", home).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut lines, last) =
        (BufReader::new(child.stdout.take().unwrap()).lines(), format!("block {blocks}"));
    let reached_last_block = lines.any(|line| line.unwrap() == last);
    // This sends SIGKILL, so the plugin cannot save anything on the way out.
    child.kill().unwrap();
    child.wait().unwrap();
    let mut printed = String::new();
    child.stderr.take().unwrap().read_to_string(&mut printed).unwrap();
    assert!(reached_last_block, "{printed}");
    printed
}

fn journals(home: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(home.join("data/overhear/takes")).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).collect()
}

/// Returns the pitches in a journal, which is parsed as docs/formats.md describes.
fn pitches(journal: &Path) -> Vec<u8> {
    let (text, mut pitches) = (std::fs::read_to_string(journal).unwrap(), Vec::new());
    for change in text.lines().map_while(|line| serde_json::from_str::<Value>(line).ok()) {
        if let Ok((start, removed, rows)) =
            serde_json::from_value::<(usize, usize, Vec<[u64; 5]>)>(change["notes"].clone())
        {
            pitches.splice(start..start + removed, rows.iter().map(|row| row[2] as u8));
        }
    }
    pitches
}

#[test]
fn a_killed_host_loses_at_most_two_seconds_of_the_take() {
    let home = tempfile::tempdir().unwrap();
    play_and_kill(home.path(), 600);
    let played = transcribed(&demo_at(16_000, 1, 7.0), Default::default());
    let wanted: Vec<u8> =
        played.iter().filter(|note| note.onset_seconds < 4.0).map(|note| note.note).collect();
    let [journal] = &journals(home.path())[..] else { panic!("there should be one journal") };
    assert!(wanted.len() > 15 && pitches(journal).starts_with(&wanted), "{:?}", pitches(journal));
}

#[test]
fn a_data_folder_that_cannot_be_written_gives_one_warning_and_leaves_the_audio_intact() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("data"), "in the way").unwrap();
    // The host checks every sample, so changed audio would make it stop before it is killed.
    let printed = play_and_kill(home.path(), 300);
    assert_eq!(printed.matches("not safe from a crash").count(), 1, "{printed}");
}

#[test]
fn a_bounce_leaves_nothing_in_the_data_folder() {
    let home = tempfile::tempdir().unwrap();
    assert!(succeed(&mut host("bounce", home.path())).contains("1 passed"));
    assert!(!home.path().join("data").exists());
}
