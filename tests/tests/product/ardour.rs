//! Tests the VST3 in headless Ardour, starting from its defaults and following the manual's steps.
#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, SystemTime};

use overhear_engine::Settings;
use overhear_engine::files::Note;
use overhear_host::{Audio, bundled, repository};

use crate::common::*;

const LIBRARIES: &str = "/usr/lib/ardour7";

#[derive(Clone, Copy)]
struct Job {
    channels: usize,
    /// If true, the piano comes from the input with both tracks armed. Otherwise it is a region.
    is_live: bool,
    /// Whether the MIDI track is set to *Align With Existing Material*, as the manual says for a
    /// live input. For a recording it says to leave the default.
    aligns_with_material: bool,
}

impl Job {
    fn run(self, home: &Path, program: &str, argument: impl AsRef<OsStr>) -> String {
        let mut command = Command::new("timeout");
        command.env("HOME", home).env_remove("XDG_CACHE_HOME").env_remove("XDG_CONFIG_HOME");
        command.env("CHANNELS", self.channels.to_string()).env("IS_LIVE", self.is_live.to_string());
        command.env("LD_LIBRARY_PATH", LIBRARIES).env("SECONDS_TO_RECORD", "5");
        let printed = succeed(command.args(["120", program]).arg(argument));
        assert!(!printed.contains("panicked"), "{printed}");
        printed
    }

    fn install(self, home: &Path) {
        let inside = format!("overhear.vst3/Contents/{}-linux/overhear.so", std::env::consts::ARCH);
        let installed = home.join(".vst3").join(&inside);
        fs::create_dir_all(installed.parent().unwrap()).unwrap();
        fs::copy(bundled(&inside), &installed).unwrap();
        // Ardour ignores a scan result that is not clearly newer than the plugin.
        let earlier = SystemTime::now() - Duration::from_secs(60);
        fs::File::open(&installed).unwrap().set_modified(earlier).unwrap();
        let scanner = format!("{LIBRARIES}/ardour-vst3-scanner");
        let printed = self.run(home, &scanner, home.join(".vst3/overhear.vst3"));
        assert!(printed.contains("Found Plugin: Overhear"));
    }

    /// Edits the session file, because Ardour's scripts can neither import audio nor set an alignment.
    fn edit_session(self, folder: &Path) {
        let audio = demo_at(48_000, 1, 3.2);
        write_wav(&folder.join("interchange/session/audiofiles/demo.wav"), &audio);
        let mut xml = fs::read_to_string(folder.join("session.ardour")).unwrap();
        let mut replace_after = |marker: &str, old: &str, new: &str| {
            let start = xml.find(marker).unwrap_or_else(|| panic!("no {marker} in {xml}"));
            let at = start + xml[start..].find(old).unwrap();
            xml.replace_range(at..at + old.len(), new);
        };
        let source =
            r#"<Source name="demo.wav" type="audio" flags="" id="90001" channel="0" origin=""/>"#;
        replace_after("<Sources", "/>", &format!(">{source}</Sources>"));
        let sources: String = (0..self.channels)
            .map(|channel| format!(r#" source-{channel}="90001" master-source-{channel}="90001""#))
            .collect();
        let region = format!(
            r#"><Region name="demo" id="90002" type="audio" start="0" position="0" length="{}" channels="{}"{sources}/></Playlist>"#,
            audio.frames(),
            self.channels
        );
        let track = if self.is_live { "pianist" } else { "piano" };
        replace_after(&format!(r#"name="{track}" type="audio" orig"#), "/>", &region);
        if self.aligns_with_material {
            replace_after(r#"name="notes" default-type"#, "Automatic", "UseExistingMaterial");
        }
        fs::write(folder.join("session.ardour"), xml).unwrap();
    }

    /// Returns a transcription of the piano track's audio, in session time, and the notes that were
    /// recorded on the MIDI track.
    fn record(self) -> (Vec<Note>, Vec<Note>) {
        let home = tempfile::tempdir().unwrap();
        let (home, scripts) = (home.path(), repository().join("tests/fixtures"));
        self.install(home);
        self.run(home, "ardour7-lua", scripts.join("ardour-create.lua"));
        self.edit_session(&home.join("session"));
        let printed = self.run(home, "ardour7-lua", scripts.join("ardour-record.lua"));
        let rows = |kind: &'static str| {
            printed.lines().filter_map(move |line| {
                let (what, seconds) = line.strip_prefix(kind)?.trim().rsplit_once(' ')?;
                Some((what.trim(), seconds.parse::<f64>().ok()?))
            })
        };
        let (file, start_seconds) = rows("audio ").next().unwrap_or_else(|| panic!("{printed}"));
        let played = transcribed(&Audio::read(file.as_ref()).unwrap(), Settings::default());
        assert!(played.len() > 10, "{printed}");
        let note = |(note, onset_seconds): (&str, f64)| Note {
            onset_seconds,
            end_seconds: 0.0,
            note: note.parse().unwrap(),
            velocity: 1,
            channel: 1,
        };
        (delayed(&played, start_seconds), rows("note ").map(note).collect())
    }
}

fn delayed(notes: &[Note], seconds: f64) -> Vec<Note> {
    notes.iter().map(|note| Note { onset_seconds: note.onset_seconds + seconds, ..*note }).collect()
}

#[test]
fn ardour_records_the_notes_in_place_from_mono_and_stereo_tracks_live_and_from_disk() {
    if !has("ardour7-lua") {
        return;
    }
    for (channels, is_live) in [(1, true), (1, false), (2, true), (2, false)] {
        let (played, recorded) = Job { channels, is_live, aligns_with_material: is_live }.record();
        let found = f1(&played, &recorded, 0.005);
        assert_eq!(found, 100.0, "{channels} channels, live: {is_live}\n{played:?}\n{recorded:?}");
    }
}

/// If this test fails, the manual no longer needs its alignment step and warning.
#[test]
fn with_its_default_alignment_ardour_records_a_live_inputs_notes_late() {
    if !has("ardour7-lua") {
        return;
    }
    let (played, recorded) =
        Job { channels: 1, is_live: true, aligns_with_material: false }.record();
    assert_eq!(f1(&delayed(&played, 0.32), &recorded, 0.03), 100.0, "{played:?}\n{recorded:?}");
}
