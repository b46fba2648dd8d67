//! Tests the editor in a real window.
#![cfg(target_os = "linux")]

use std::process::Command;

use overhear_host::bundled;

use crate::common::*;
use crate::standalone::desktop::{Desktop, Program, wait_until};

#[test]
fn a_window_that_the_host_is_slow_to_show_is_drawn() {
    if !has("Xvfb") {
        return;
    }
    let desktop = Desktop::new();
    let mut host = desktop.command(bundled("../release/overhear-host"));
    host.arg("watch").arg(demo_path()).args(["--linger-seconds", "60"]);
    let _host = Program::start(host.args(["--parent", &desktop.root_window().to_string()]));
    wait_until("the header was drawn", || desktop.count_colours() > 20);
}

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
