//! Tests what the CLAP and VST3 headers require of a plugin. The CLAP host fails on any broken
//! rule.

use std::time::{Duration, Instant};

use clack_extensions::tail::TailLength;
use overhear_host::{Audio, Setup};
use rand::{RngExt, SeedableRng};

use crate::common::*;
use crate::hosts::*;

/// A sample position far past the demo's end, where `Audio::block` returns silence.
const SILENCE: usize = 1_000_000;

/// Polls `holds` for up to ten seconds, because the worker notifies the host asynchronously.
fn eventually(mut holds: impl FnMut() -> bool) -> bool {
    let started = Instant::now();
    while !holds() {
        if started.elapsed() > Duration::from_secs(10) {
            return false;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    true
}

#[test]
fn a_new_timing_and_its_latency_wait_for_the_restart_that_the_clap_asks_for() {
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, true)).unwrap();
    for (timing, is_delayed) in [("Aligned", true), ("Live", false)] {
        let before = plugin.latency_samples().unwrap();
        plugin.set("Timing", timing).unwrap();
        let output = run(&mut plugin, &DEMO, 0..16_000);
        assert_eq!(output[before..], DEMO.channels[0][..16_000 - before]);
        assert!(plugin.idle().unwrap(), "it must ask for a restart");
        assert_eq!(plugin.latency_samples().unwrap() > 0, is_delayed);
        run(&mut plugin, &DEMO, 0..160);
        assert!(!plugin.idle().unwrap(), "one restart must be enough");
    }
}

#[test]
fn a_timing_that_changes_just_before_deactivation_is_announced_in_the_next_activation() {
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, true)).unwrap();
    plugin.set("Timing", "Aligned").unwrap();
    run(&mut plugin, &DEMO, 0..160);
    plugin.deactivate();
    plugin.idle().unwrap();
    plugin.activate(DEMO.setup(160, true)).unwrap();
    assert!(plugin.latency_samples().unwrap() > 0);
}

#[test]
fn the_tail_is_infinite_from_before_the_first_block() {
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, false)).unwrap();
    assert_eq!(plugin.tail().unwrap(), TailLength::Infinite);
    #[cfg(target_os = "linux")]
    assert_eq!(vst3(&[], true).latency_and_tail(), (0, u32::MAX));
}

#[test]
fn the_clap_marks_its_state_dirty_as_the_take_grows_but_not_too_often() {
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, true)).unwrap();
    run(&mut plugin, &DEMO, SILENCE..SILENCE + 8_000);
    plugin.idle().unwrap();
    assert_eq!(plugin.times_dirty(), 0);

    let started = Instant::now();
    for start in (0..96_000).step_by(160) {
        run(&mut plugin, &DEMO, start..start + 160);
        plugin.idle().unwrap();
    }
    let most = 4 + started.elapsed().as_secs() as u32 / 2;
    assert!(plugin.sent.len() > 40 && (2..=most).contains(&plugin.times_dirty()));

    // Notes that are added after a save must mark the state dirty again, even if the host then
    // stops processing.
    plugin.save_state().unwrap();
    let times_dirty = plugin.times_dirty();
    plugin.reset();
    assert!(eventually(|| plugin.idle().is_ok() && plugin.times_dirty() > times_dirty));
}

#[test]
fn notes_that_deactivation_adds_to_the_take_mark_the_state_dirty_at_once() {
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, true)).unwrap();
    run(&mut plugin, &DEMO, 0..12_800);
    plugin.deactivate();
    assert!(plugin.times_dirty() > 0);
}

#[test]
#[cfg(target_os = "linux")]
fn the_vst3_marks_its_state_dirty_on_the_run_loop_if_there_is_one() {
    for has_run_loop in [true, false] {
        let mut plugin = vst3(&[], has_run_loop);
        plugin.activate(DEMO.sample_rate, 160, true).unwrap();
        run_vst3(&mut plugin, &DEMO, SILENCE..SILENCE + 8_000);
        plugin.idle();
        assert_eq!(plugin.dirty_calls(), []);
        run_vst3(&mut plugin, &DEMO, 0..16_000);
        assert!(eventually(|| {
            plugin.idle();
            !plugin.dirty_calls().is_empty()
        }));
        let main_thread = std::thread::current().id();
        assert!(!has_run_loop || plugin.dirty_calls().iter().all(|id| *id == main_thread));
    }
}

#[test]
fn random_parameters_rates_and_blocks_break_no_rule_and_survive_a_save() {
    let choices: [(&str, &[&str]); 7] = [
        ("Timing", &["Live", "Aligned"]),
        ("Source", &["Piano", "Ensemble"]),
        ("Bypass", &["Off", "On"]),
        ("Mute audio", &["Off", "On"]),
        ("Lowest note", &["A0", "C8"]),
        ("Tuning", &["400.0 Hz", "480.0 Hz"]),
        ("Beam width", &["1", "32"]),
    ];
    let (mut rng, mut first) = (rand_pcg::Pcg64::seed_from_u64(0), plugin(&[]));
    for (sample_rate, largest_block) in [(8_000, 1), (44_100, 2_048), (768_000, 16_384)] {
        first.activate(Setup { sample_rate, channels: 2, largest_block, offline: false }).unwrap();
        for _ in 0..16 {
            let (name, values) = choices[rng.random_range(0..choices.len())];
            let value = values[rng.random_range(0..values.len())];
            first.set(name, value).unwrap();
            let length = rng.random_range(1..=largest_block);
            let noise = (0..length).map(|_| rng.random_range(-1.0..1.0)).collect();
            let audio = Audio { sample_rate, channels: vec![noise; 2] };
            assert!(
                first.process(audio.channels).unwrap().concat().iter().all(|it| it.is_finite())
            );
            assert_eq!(first.get(name).unwrap(), value);
            // A host may wait several blocks before it grants a request.
            if rng.random() {
                first.idle().unwrap();
            }
        }
    }
    first.deactivate();
    let (state, mut second) = (first.save_state().unwrap(), plugin(&[]));
    assert!(second.load_state(&[]).is_err());
    second.load_state(&state).unwrap();
    assert_eq!(second.save_state().unwrap(), state);
}
