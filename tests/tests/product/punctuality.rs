//! Tests that notes are sent at the same samples as in a bounce, however the host paces its calls.
//! The benchmarks measure this under load.

use std::time::Instant;

use overhear_host::{Sent, sleep_until};

use crate::common::*;
use crate::hosts::*;

/// Returns the CLAP's events for an Aligned bounce of the demo's first `length` samples.
fn wanted(length: usize) -> Vec<Sent> {
    let mut plugin = plugin(&[ALIGNED]);
    plugin.activate(DEMO.setup(length, true)).unwrap();
    plugin.process(DEMO.block(0..length)).unwrap();
    assert!(plugin.sent.len() > 4);
    std::mem::take(&mut plugin.sent)
}

#[test]
fn a_host_that_renders_ahead_in_bursts_gets_every_aligned_note_on_time() {
    let (block, burst, length) = (128, 3_072, 14 * 3_072);
    let (wanted, mut plugin) = (wanted(length), plugin(&[ALIGNED]));
    plugin.activate(DEMO.setup(4_096, false)).unwrap();
    let started = Instant::now();
    for start in (0..length).step_by(block) {
        sleep_until(started, (start / burst * burst) as f64 / f64::from(DEMO.sample_rate));
        plugin.process(DEMO.block(start..start + block)).unwrap();
    }
    assert_eq!(plugin.sent, wanted);
}

/// A block this long carries its own notes only if the audio thread waits for the worker.
const LONG_BLOCK: usize = 32_000;
/// A call straight after a block of this length is treated as part of a bounce, if a flag also
/// suggests one.
#[cfg(target_os = "linux")]
const SHORT_BLOCK: usize = 640;

#[test]
fn the_claps_render_mode_applies_from_the_next_block() {
    let mut plugin = plugin(&[ALIGNED]);
    plugin.activate(DEMO.setup(LONG_BLOCK, false)).unwrap();
    plugin.set_offline(true).unwrap();
    plugin.process(DEMO.block(0..LONG_BLOCK)).unwrap();
    assert_eq!(std::mem::take(&mut plugin.sent), wanted(LONG_BLOCK));
    plugin.set_offline(false).unwrap();
    plugin.reset();
    plugin.process(DEMO.block(0..LONG_BLOCK)).unwrap();
    assert!(plugin.sent.iter().all(|event| event.velocity == 0));
}

#[test]
#[cfg(target_os = "linux")]
fn a_vst3_export_is_exact_however_slow() {
    let (block, length) = (4_000, 28_000);
    let (wanted, mut plugin) = (wanted(length), vst3(&[ALIGNED], true));
    plugin.activate(DEMO.sample_rate, block, false).unwrap();
    plugin.activate(DEMO.sample_rate, block, true).unwrap();
    let started = Instant::now();
    for start in (0..length).step_by(block) {
        sleep_until(started, 1.1 * start as f64 / f64::from(DEMO.sample_rate));
        plugin.process(&mut DEMO.block(start..start + block)[0]).unwrap();
    }
    assert_eq!(plugin.sent, wanted);
}

#[test]
#[cfg(target_os = "linux")]
fn the_vst3_does_not_wait_in_real_time_just_after_an_export() {
    let mut plugin = vst3(&[ALIGNED], true);
    plugin.activate(DEMO.sample_rate, LONG_BLOCK, true).unwrap();
    plugin.activate(DEMO.sample_rate, LONG_BLOCK, false).unwrap();
    // The block starts with silence, so that even a worker that is already awake cannot reach the
    // first note before the call returns.
    let mut long = [vec![0.0; LONG_BLOCK / 2], DEMO.block(0..LONG_BLOCK / 2).remove(0)].concat();
    plugin.process(&mut [0.0; SHORT_BLOCK]).unwrap();
    plugin.process(&mut long).unwrap();
    assert_eq!(plugin.sent, []);
}

#[test]
#[cfg(target_os = "linux")]
fn the_worker_is_real_time_where_that_is_allowed_except_in_a_bounce() {
    use std::process::Command;
    use std::time::Duration;

    /// The index of the scheduling policy in a thread's `stat`, counted from the field after the
    /// name.
    const POLICY_FIELD: usize = 38;
    const FIFO: &str = "1";
    if !has("chrt") {
        return;
    }
    let is_allowed =
        Command::new("chrt").args(["-f", "1", "true"]).output().unwrap().status.success();
    let others = overhear_host::worker_threads().unwrap();
    let is_real_time = || {
        let workers = overhear_host::worker_threads().unwrap();
        let worker = workers.iter().find(|worker| !others.contains(worker))?;
        let stat = std::fs::read_to_string(worker.join("stat")).ok()?;
        Some(stat.rsplit_once(") ")?.1.split(' ').nth(POLICY_FIELD)? == FIFO)
    };
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, false)).unwrap();
    for offline in [false, true, false] {
        plugin.set_offline(offline).unwrap();
        let becomes_right = (0..500).any(|block| {
            run(&mut plugin, &DEMO, 160 * block..160 * (block + 1));
            std::thread::sleep(Duration::from_millis(10));
            is_real_time() == Some(is_allowed && !offline)
        });
        assert!(becomes_right, "offline: {offline}");
    }
}
