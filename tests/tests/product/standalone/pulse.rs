//! Tests the standalone under PulseAudio and ALSA.

use super::desktop::{Desktop, Program, wait_until};
use super::{SECONDS, f1_at_the_best_start};
use crate::common::*;

/// A null sink whose monitor stands in for a microphone. Rewinds are off, because one would repeat
/// audio that the monitor has already sent.
const PIANO: &str = "module-null-sink sink_name=piano rate=44100 norewinds=1 sink_properties=device.description=Piano";

fn has_tools() -> bool {
    has("Xvfb") && has("pulseaudio") && has("pactl")
}

fn pactl(desktop: &Desktop, words: &str) -> String {
    succeed(desktop.command("pactl").args(words.split(' '))).trim().to_owned()
}

/// Starts PulseAudio. Returns the server, and the index of the piano's module.
fn server(desktop: &Desktop) -> (Program, String) {
    let mut command = desktop.command("pulseaudio");
    command.args([
        "-n",
        "--daemonize=no",
        "--exit-idle-time=-1",
        "--load=module-native-protocol-unix",
    ]);
    let server = Program::start(command.arg("--load=module-null-sink sink_name=speakers"));
    let is_up = || desktop.command("pactl").arg("info").output().unwrap().status.success();
    wait_until("PulseAudio started", is_up);
    let module = pactl(desktop, &format!("load-module {PIANO}"));
    pactl(desktop, "set-default-source piano.monitor");
    pactl(desktop, "set-default-sink speakers");
    (server, module)
}

/// Plays the demo into the piano's sink, and waits until the take has gained its notes.
fn play(desktop: &Desktop) {
    let (file, before) = (desktop.home().join("piano.wav"), desktop.take());
    write_wav(&file, &demo_at(44_100, 2, SECONDS));
    succeed(desktop.command("paplay").arg("--device=piano").arg(file));
    wait_until("the take gained the notes", || {
        desktop.take().strip_prefix(&*before).is_some_and(|new| f1_at_the_best_start(new) > 85.0)
    });
}

#[test]
fn with_no_flags_the_default_source_is_transcribed_at_its_own_rate() {
    if !has_tools() {
        return;
    }
    let desktop = Desktop::new();
    let (_server, standalone) = (server(&desktop), desktop.standalone(&[]));
    standalone.wait_for_line("Hearing Monitor of Piano at 44100 Hz, through PulseAudio");
    play(&desktop);
}

#[test]
fn an_unplugged_input_is_reported_and_reconnected_and_the_take_survives() {
    if !has_tools() {
        return;
    }
    let desktop = Desktop::new();
    let (_server, module) = server(&desktop);
    let mut standalone = desktop.standalone(&["--input-device", "Monitor of Piano"]);
    standalone.wait_for_line("Hearing Monitor of Piano");
    play(&desktop);
    pactl(&desktop, &format!("unload-module {module}"));
    standalone.wait_for_line("The input Monitor of Piano is missing");
    standalone.signal("INT");
    standalone.expect_clean_exit();

    let standalone = desktop.standalone(&["--input-device", "Monitor of Piano"]);
    standalone.wait_for_line("The input Monitor of Piano is missing");
    assert!(f1_at_the_best_start(&desktop.take()) > 85.0);
    pactl(&desktop, &format!("load-module {PIANO}"));
    standalone.wait_for_line("Hearing Monitor of Piano");
    play(&desktop);
}

#[test]
fn alsas_default_device_is_transcribed() {
    if !has_tools() {
        return;
    }
    let desktop = Desktop::new();
    std::fs::write(desktop.home().join(".asoundrc"), "pcm.!default { type pulse }").unwrap();
    // ALSA's plugin drops audio when two buffers go unread, as they can on a busy machine.
    let flags = ["--backend", "alsa", "--period-size", "2048"];
    let (_server, standalone) = (server(&desktop), desktop.standalone(&flags));
    standalone.wait_for_line("through ALSA");
    play(&desktop);
}
