//! The VST3 in a real DAW, without a display.
#![cfg(target_os = "linux")]

use std::fs;
use std::process::Command;
use std::time::{Duration, SystemTime};

use overhear_engine::Settings;
use overhear_engine::files::Note;
use overhear_host::{bundled, repository};

use crate::common::*;

const LIBRARIES: &str = "/usr/lib/ardour7";

#[test]
fn ardour_records_the_notes_on_a_midi_track_in_place() {
    if !has("ardour7-lua") {
        return;
    }
    let (home, audio) = (tempfile::tempdir().unwrap(), demo_at(48_000, 1, 3.2));
    let home = home.path();
    let run = |program: &str, argument: std::path::PathBuf| {
        let mut command = Command::new("timeout");
        command.env("HOME", home).env_remove("XDG_CACHE_HOME").env_remove("XDG_CONFIG_HOME");
        succeed(command.env("LD_LIBRARY_PATH", LIBRARIES).args(["120", program]).arg(argument))
    };
    let inside = format!("overhear.vst3/Contents/{}-linux/overhear.so", std::env::consts::ARCH);
    let installed = home.join(".vst3").join(&inside);
    fs::create_dir_all(installed.parent().unwrap()).unwrap();
    fs::copy(bundled(&inside), &installed).unwrap();
    // Ardour distrusts a scan that is not clearly newer than the plugin.
    fs::File::open(&installed)
        .unwrap()
        .set_modified(SystemTime::now() - Duration::from_secs(60))
        .unwrap();
    assert!(
        run(&format!("{LIBRARIES}/ardour-vst3-scanner"), home.join(".vst3/overhear.vst3"))
            .contains("Found Plugin: Overhear")
    );

    // Without its window Ardour cannot import audio, so the recording is written into the session.
    run("ardour7-lua", repository().join("tests/fixtures/ardour-create.lua"));
    write_wav(&home.join("session/interchange/session/audiofiles/piano.wav"), &audio);
    let source = r#"<Sources><Source name="piano.wav" type="audio" flags="" id="90001" channel="0" origin=""/></Sources>"#;
    let region = format!(
        r#"combine-ops="0"><Region name="piano" id="90002" type="audio" start="0" position="0" length="{}" channels="1" source-0="90001" master-source-0="90001"/></Playlist>"#,
        audio.frames()
    );
    let session = home.join("session/session.ardour");
    fs::write(
        &session,
        fs::read_to_string(&session)
            .unwrap()
            .replace("<Sources/>", source)
            .replace(r#"combine-ops="0"/>"#, &region),
    )
    .unwrap();

    let printed = run("ardour7-lua", repository().join("tests/fixtures/ardour-record.lua"));
    let note = |line: &str| {
        let (note, onset) = line.strip_prefix("note ")?.trim().split_once(' ')?;
        Some(Note {
            onset_seconds: onset.parse().ok()?,
            end_seconds: 0.0,
            note: note.parse().ok()?,
            velocity: 1,
            channel: 1,
        })
    };
    let recorded: Vec<Note> = printed.lines().filter_map(note).collect();
    assert_eq!(f1(&transcribed(&audio, Settings::default()), &recorded, 0.005), 100.0, "{printed}");
}
