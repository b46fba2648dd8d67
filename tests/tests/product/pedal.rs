//! Tests the key releases and the sustain pedal that the plugin sends.

use overhear_engine::{Event, Observer, PedalEvent, Settings, Timing, Transcriber};
use overhear_host::{Plugin, Sent, SentPedal, Transport, pair_pedal};

use crate::common::*;
use crate::hosts::*;

const CONTROLLER: (&str, &str) = ("Pedal", "Controller");
/// The number of samples in the demo, plus silence in which its last notes end.
const LENGTH: usize = 280_000;

/// Collects the engine's key and pedal events as a MIDI keyboard would send them, delayed by the
/// plugin's latency.
#[derive(Default)]
struct Keyboard {
    latency: u64,
    keys: Vec<Sent>,
    pedal: Vec<SentPedal>,
}

impl Observer for Keyboard {
    fn event(&mut self, event: Event) {
        if event.velocity > 0 {
            self.key_release(event);
        }
    }

    fn key_release(&mut self, event: Event) {
        self.keys.push(Sent { sample: event.sample + self.latency, ..Sent::from(&event) });
    }

    fn pedal(&mut self, PedalEvent { sample, channel, is_down, .. }: PedalEvent) {
        self.pedal.push(SentPedal { sample: sample + self.latency, channel, is_down });
    }
}

fn keyboard(timing: Timing, latency: u64) -> Keyboard {
    let (mut settings, mut keyboard) =
        (Settings::default(), Keyboard { latency, ..Keyboard::default() });
    settings.timing = timing;
    let mut engine = Transcriber::new(DEMO.sample_rate, 1, settings).unwrap();
    engine.process(&DEMO.block(0..LENGTH)[0], &mut keyboard).unwrap();
    assert!(keyboard.pedal.len() >= 2 && !keyboard.pedal[keyboard.pedal.len() - 1].is_down);
    keyboard
}

/// A block this short is within the hand-over time, so it does not delay a Live note.
const BLOCK: usize = 40;

#[test]
fn controller_sends_the_engines_key_releases_and_pedal_in_both_timings_and_formats() {
    for (name, timing) in [("Live", Timing::Live), ("Aligned", Timing::Aligned)] {
        let settings = [("Timing", name), CONTROLLER];
        let blocks = || (0..LENGTH).step_by(BLOCK).map(|start| DEMO.block(start..start + BLOCK));
        let mut clap = plugin(&settings);
        clap.activate(DEMO.setup(BLOCK, true)).unwrap();
        blocks().for_each(|block| drop(clap.process(block).unwrap()));
        let wanted = keyboard(timing, clap.latency_samples().unwrap() as u64);
        assert_eq!((&clap.sent, &clap.pedal), (&wanted.keys, &wanted.pedal), "{name}");
        #[cfg(target_os = "linux")]
        {
            let mut vst3 = vst3(&settings, true);
            vst3.activate(DEMO.sample_rate, BLOCK, true).unwrap();
            blocks().for_each(|mut block| vst3.process(&mut block[0]).unwrap());
            assert_eq!((&vst3.sent, &vst3.pedal), (&wanted.keys, &wanted.pedal), "{name}");
        }
    }
}

/// Plays the demo until the plugin presses the pedal. Returns the plugin and the sample reached.
fn with_pedal_down(timing: &str) -> (Plugin, usize) {
    let mut plugin = plugin(&[("Timing", timing), CONTROLLER]);
    plugin.transport = Some(Transport { rolling: true, quarters: 0.0, quarters_per_minute: 120.0 });
    plugin.activate(DEMO.setup(160, true)).unwrap();
    let pressed = (160..LENGTH).step_by(160).find(|end| {
        run(&mut plugin, &DEMO, end - 160..*end);
        !plugin.pedal.is_empty()
    });
    (plugin, pressed.unwrap())
}

#[test]
fn the_pedal_is_lifted_whatever_interrupts_it() {
    let own: Interruption = ("pedal", |plugin| plugin.set("Pedal", "Notes").unwrap());
    for timing in ["Live", "Aligned"] {
        let (mut undisturbed, position) = with_pedal_down(timing);
        run(&mut undisturbed, &DEMO, position..position + 1_600);
        assert_eq!(undisturbed.pedal.len(), 1, "the demo's first pedal must last");
        for (name, interrupt) in INTERRUPTIONS.into_iter().chain([own]) {
            let (mut plugin, position) = with_pedal_down(timing);
            interrupt(&mut plugin);
            run(&mut plugin, &DEMO, position..position + 1_600);
            let lift = plugin.pedal.get(1).map(|lift| (lift.channel, lift.is_down));
            assert_eq!(lift, Some((1, false)), "{name}, {timing}");
            run(&mut plugin, &DEMO, position + 1_600..position + 8_000);
            run(&mut plugin, &DEMO, 1_000_000..1_032_000);
            pair_pedal(&plugin.pedal, |_| 0.0).expect(name);
        }
    }
}

#[test]
fn after_a_panic_the_pedal_goes_down_again_for_the_next_note() {
    let (mut plugin, position) = with_pedal_down("Aligned");
    let wanted = keyboard(Timing::Aligned, plugin.latency_samples().unwrap() as u64);
    let is_next = |on: &&Sent| on.velocity > 0 && on.sample >= position as u64;
    let next = wanted.keys.iter().find(is_next).unwrap();
    assert!(next.sample < wanted.pedal[1].sample, "the demo must play on under its first pedal");
    plugin.set("Panic", "On").unwrap();
    run(&mut plugin, &DEMO, position..next.sample as usize + 1);
    assert_eq!(plugin.pedal[2], SentPedal { sample: next.sample, channel: 1, is_down: true });
}

#[test]
fn the_notes_mode_sends_no_pedal_and_is_the_default_for_new_and_older_states() {
    let mut plugin = plugin(&[]);
    plugin.activate(DEMO.setup(160, true)).unwrap();
    run(&mut plugin, &DEMO, 0..LENGTH / 2);
    assert!(plugin.sent.len() > 40 && plugin.pedal.is_empty());
    plugin.deactivate();
    plugin.set("Pedal", "Controller").unwrap();
    let saved = plugin.save_state().unwrap();
    plugin.load_state(include_bytes!("../../fixtures/state-1.clap-state")).unwrap();
    assert_eq!(plugin.get("Pedal").unwrap(), "Notes");
    plugin.load_state(&saved).unwrap();
    assert_eq!(plugin.get("Pedal").unwrap(), "Controller");
}
