//! Tests the standalone under JACK.

use overhear_engine::files::Note;
use overhear_host::{Sent, SentPedal, bundled, pair, pair_pedal};

use super::desktop::{Desktop, Program, wait_until};
use super::{SECONDS, f1_at_the_best_start, truth};
use crate::common::*;

/// Live's usual delay, plus one buffer of input and one of output.
const DELAY_SECONDS: f64 = 0.05;

fn has_tools() -> bool {
    has("Xvfb") && has("jackd")
}

/// Starts JACK in synchronous mode, so that a late client on a busy machine misses no buffer.
fn server(desktop: &Desktop, rate: u32) -> Program {
    let options = format!("--sync --timeout 2000 -d dummy --rate {rate} --period 256");
    let server = Program::start(desktop.command("jackd").args(options.split(' ')));
    let is_up = || desktop.command("jack_lsp").output().unwrap().status.success();
    wait_until("JACK started", is_up);
    server
}

struct Player {
    program: Program,
    rate: u32,
    notes: Vec<Sent>,
    pedal: Vec<SentPedal>,
}

impl Player {
    fn start(desktop: &Desktop, rate: u32, seconds: f64) -> Self {
        let file = desktop.home().join("piano.wav");
        write_wav(&file, &demo_at(rate, 1, seconds));
        let mut host = desktop.command(bundled("../release/overhear-host"));
        let program = Program::start(host.arg("jack-player").arg(file));
        Self { program, rate, notes: Vec::new(), pedal: Vec::new() }
    }

    /// Collects MIDI until `is_enough` holds or the player exits.
    fn listen_until(&mut self, is_enough: impl Fn(&Self) -> bool) {
        while !is_enough(self)
            && let Some(line) = self.program.next_line()
        {
            let numbers: Result<Vec<u64>, _> = line.split(' ').map(str::parse).collect();
            let Ok(&[sample, status, key, value]) = numbers.as_deref() else { continue };
            let (channel, note, velocity) = (status as u8 % 16 + 1, key as u8, value as u8);
            match (status & 0xf0, key) {
                (0x90, _) => self.notes.push(Sent { sample, channel, note, velocity }),
                (0x80, _) => self.notes.push(Sent { sample, channel, note, velocity: 0 }),
                (0xb0, 64) => self.pedal.push(SentPedal { sample, channel, is_down: value > 63 }),
                _ => panic!("an unknown message: {line}"),
            }
        }
    }

    fn has_passed(&self, seconds: f64) -> bool {
        self.notes.last().is_some_and(|last| last.sample as f64 > seconds * f64::from(self.rate))
    }

    fn holds_a_note(&self) -> bool {
        2 * self.notes.iter().filter(|sent| sent.velocity > 0).count() > self.notes.len()
    }

    /// Stops the player and returns the notes. Panics if a note or the pedal was left down.
    fn finish(mut self) -> Vec<Note> {
        self.program.child.stdin = None;
        self.listen_until(|_| false);
        let seconds = |sample| sample as f64 / f64::from(self.rate) - DELAY_SECONDS;
        pair_pedal(&self.pedal, seconds).unwrap();
        pair(&self.notes, seconds).unwrap()
    }
}

#[test]
fn with_no_flags_the_port_and_the_take_have_the_right_pitches_and_times_at_the_servers_rate() {
    if !has_tools() {
        return;
    }
    for rate in [44_100, 48_000] {
        let desktop = Desktop::new();
        let (_server, mut standalone) = (server(&desktop, rate), desktop.standalone(&[]));
        standalone.wait_for_line(&format!("Hearing system at {rate} Hz, through JACK"));
        let mut player = Player::start(&desktop, rate, SECONDS);
        player.listen_until(|player| player.has_passed(SECONDS) && !player.holds_a_note());
        wait_until("the take was saved", || f1_at_the_best_start(&desktop.take()) > 85.0);
        standalone.signal("TERM");
        standalone.expect_clean_exit();
        let sent = player.finish();
        assert!(f1(&truth(), &sent, 0.06) > 80.0, "at {rate} Hz: {sent:?}");
    }
}

#[test]
fn closing_and_ctrl_c_end_the_notes_lift_the_pedal_and_keep_the_take() {
    if !has_tools() {
        return;
    }
    let desktop = Desktop::new();
    let _server = server(&desktop, 48_000);
    let parameters = r#""params": {"pedal": {"string": "controller"}}"#;
    let plugin = format!(r#"{{"version": "0.1.0", {parameters}, "fields": {{}}}}"#);
    std::fs::create_dir_all(desktop.store().parent().unwrap()).unwrap();
    std::fs::write(
        desktop.store(),
        format!(r#"{{"version": 1, "devices": {{}}, "plugin": {plugin}}}"#),
    )
    .unwrap();
    let mut before = Vec::new();
    for is_closed in [true, false] {
        let mut standalone = desktop.standalone(&[]);
        standalone.wait_for_line("through JACK");
        let mut player = Player::start(&desktop, 48_000, 15.0);
        let is_ringing = |player: &Player| {
            player.has_passed(2.0) && player.holds_a_note() && player.pedal.len() % 2 == 1
        };
        player.listen_until(is_ringing);
        assert!(is_ringing(&player));
        if is_closed {
            desktop.close_window()
        } else {
            standalone.signal("INT")
        }
        standalone.expect_clean_exit();
        let (sent, take) = (player.finish(), desktop.take());
        assert!(
            take.starts_with(&before) && take.len() >= before.len() + sent.len() / 2,
            "{take:?}"
        );
        before = take;
    }
}

#[test]
fn a_server_that_stops_is_reported_and_reconnected_at_its_new_rate() {
    if !has_tools() {
        return;
    }
    let desktop = Desktop::new();
    let standalone = desktop.standalone(&["--backend", "jack"]);
    for rate in [48_000, 44_100] {
        standalone.wait_for_line("JACK is not running");
        let _server = server(&desktop, rate);
        standalone.wait_for_line(&format!("at {rate} Hz"));
    }
}
