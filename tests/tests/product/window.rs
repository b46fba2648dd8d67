//! Tests the editor in a real window.
#![cfg(target_os = "linux")]

use std::process::Command;

use overhear_host::bundled;

use crate::common::*;

#[test]
fn the_window_survives_fifty_openings_while_audio_runs() {
    if !has("xvfb-run") || !has("xdotool") {
        return;
    }
    let in_root_window =
        r#""$0" watch "$1" --reopen 50 --parent "$(xdotool search --maxdepth 0 '' | head -n 1)""#;
    // `-noreset` stops the X server from restarting whenever the window closes. A server that is
    // restarting may refuse the next window.
    let server = "--server-args=-screen 0 1280x1024x24 -noreset";
    let mut command = Command::new("xvfb-run");
    command
        .args(["--auto-servernum", server, "sh", "-c", in_root_window])
        .arg(bundled("../release/overhear-host"))
        .arg(demo_path());
    let printed = succeed(&mut command);
    let notes = printed.lines().find_map(|line| line.strip_suffix(" notes")?.parse::<usize>().ok());
    assert!(notes.is_some_and(|notes| notes > 30) && !printed.contains("panicked"), "{printed}");
}
