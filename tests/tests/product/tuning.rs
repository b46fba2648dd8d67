//! Tests that the engine tracks the piano's tuning, and reports one that is far from the setting.

use std::f32::consts::TAU;

use overhear_engine::{Event, Frame, Mistuning, Observer, Settings, Transcriber};

use crate::common::*;

#[derive(Default)]
struct TuningLog {
    events: Vec<Event>,
    tuning_hz: f32,
    mistuning: Option<Mistuning>,
    was_ever_mistuned: bool,
}

impl Observer for TuningLog {
    fn event(&mut self, event: Event) {
        self.events.push(event);
    }

    fn frame(&mut self, frame: &Frame) {
        (self.tuning_hz, self.mistuning) = (frame.tuning_hz, frame.mistuning);
        self.was_ever_mistuned |= frame.mistuning.is_some();
    }
}

fn hz(cents: f32) -> f32 {
    440.0 * (cents / 1200.0).exp2()
}

/// Transcribes `audio` detuned by `cents`, by declaring a different sample rate.
fn detuned(audio: &[f32], cents: f32, tuning_hz: f32) -> TuningLog {
    let (mut settings, mut tuned) = (Settings::default(), TuningLog::default());
    settings.tuning_hz = tuning_hz;
    let sample_rate = (16_000.0 * hz(cents) / 440.0) as u32;
    let mut transcriber = Transcriber::new(sample_rate, 1, settings).unwrap();
    transcriber.process(audio, &mut tuned).unwrap();
    transcriber.finish(&mut tuned).unwrap();
    tuned
}

fn score(tuned: &TuningLog) -> f64 {
    f1(&demo_truth(), &paired(&tuned.events, 16_000), 0.05)
}

#[test]
fn the_pianos_pitch_is_found_without_a_setting() {
    let baseline = score(&detuned(&DEMO.channels[0], 0.0, 440.0));
    for (cents, is_far) in [(-45.0, true), (-25.0, false), (23.0, false)] {
        let tuned = detuned(&DEMO.channels[0], cents, 440.0);
        assert!((tuned.tuning_hz - hz(cents)).abs() < 2.5, "{} at {cents}", tuned.tuning_hz);
        assert!(score(&tuned) >= baseline - 3.0, "{} for {baseline} at {cents}", score(&tuned));
        assert_eq!(tuned.was_ever_mistuned, is_far, "{cents}");
    }
}

#[test]
fn a_piano_60_cents_flat_is_reported_with_a_tuning_that_finds_its_notes() {
    let far = detuned(&DEMO.channels[0], -60.0, 440.0).mistuning.unwrap();
    assert!((far.flat_cents - 60.0).abs() < 5.0 && (far.sharp_cents - 40.0).abs() < 5.0, "{far}");
    assert!((far.sharp_hz - hz(40.0)).abs() < 1.5, "{far}");
    let tuned = detuned(&DEMO.channels[0], -60.0, far.flat_hz);
    assert!(score(&tuned) > 92.0 && !tuned.was_ever_mistuned, "{}", score(&tuned));
}

/// Most partials of 50 Hz lie about 35 cents from a key.
#[test]
fn hum_is_not_taken_for_a_piano_out_of_tune() {
    let hum = |n: usize| -> f32 {
        let phase = TAU * 50.2 * (n as f32 / 16_000.0);
        [3.0, 4.0, 6.0, 8.0, 12.0].iter().map(|partial| 0.01 * (partial * phase).sin()).sum()
    };
    let audio: Vec<f32> = (0..8 * 16_000).map(|n| if n < 8_000 { 0.0 } else { hum(n) }).collect();
    assert!(!detuned(&audio, 0.0, 440.0).was_ever_mistuned);
}

#[test]
fn a_second_piano_in_another_tuning_is_followed_within_a_second_or_two() {
    let at =
        |cents: f32| demo_at((16_000.0 * 440.0 / hz(cents)) as u32, 1, 12.0).channels.remove(0);
    for (first, second) in [(30.0, -30.0), (-30.0, 30.0), (0.0, -35.0)] {
        let audio = [&at(first)[..], &[0.0; 32_000], &at(second)[..48_000]].concat();
        let found_hz = detuned(&audio, 0.0, 440.0).tuning_hz;
        assert!(
            (found_hz - hz(second)).abs() < 3.0,
            "{found_hz} Hz after {first} and {second} cents"
        );
    }
}
