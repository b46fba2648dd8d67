//! Tests the engine's guarantees through its public interface.

use std::f32::consts::TAU;

use overhear_engine::{Decoder, Event, Settings, Timing, Transcriber};
use overhear_host::Audio;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::common::*;

#[test]
fn block_size_does_not_change_the_notes_and_nor_does_reusing_the_transcriber() {
    let (audio, mut rng) = (interleaved(&demo_at(44_100, 2, 4.0)), Pcg64::seed_from_u64(0));
    let mut settings = Settings::default();
    settings.timing = Timing::Live;
    let mut transcriber = Transcriber::new(44_100, 2, settings).unwrap();
    transcriber.keep_aligned(true);
    let runs = [1, 441, 100_000].map(|largest| {
        let (mut rest, mut events) = (&audio[..], Vec::new());
        while !rest.is_empty() {
            let block;
            (block, rest) = rest.split_at(rest.len().min(2 * rng.random_range(0..=largest)));
            transcriber.process(block, &mut events).unwrap();
        }
        transcriber.finish(&mut events).unwrap();
        events
    });
    assert!(runs[0].len() > 60 && runs[0] == runs[1] && runs[0] == runs[2]);
}

#[test]
fn aligned_gives_the_same_events_alone_and_beside_live() {
    let music = &demo_at(16_000, 1, 3.0).channels[0];
    for extra_hops in 0..3 {
        // Each length puts the rest, the retuning and the audio's end at a different phase of the
        // ConvNet's interleaved streams.
        let (music, rest) = (&music[..music.len() - 160 * extra_hops], vec![0.0; 20_000]);
        let [alone, beside] = [Timing::Aligned, Timing::Live].map(|timing| {
            let (mut settings, mut events) = (Settings::default(), Vec::<Event>::new());
            (settings.timing, settings.tuning_hz) = (timing, 436.0);
            let mut transcriber = Transcriber::new(16_000, 1, settings).unwrap();
            transcriber.keep_aligned(true);
            transcriber.process(&[music, &rest, music].concat(), &mut events).unwrap();
            transcriber.finish(&mut events).unwrap();
            events.retain(|event| event.timing == Timing::Aligned);
            events
        });
        assert!(alone.len() > 30 && alone == beside);
    }
}

#[test]
fn rough_input_costs_at_most_three_points() {
    let (truth, clean) = (demo_truth(), &DEMO.channels[0]);
    let peak = clean.iter().fold(0f32, |peak, sample| peak.max(sample.abs()));
    let baseline = f1(&truth, &transcribed(&DEMO, Settings::default()), 0.05);
    assert!(baseline > 95.0, "{baseline}");
    let hum = |hz: f32| {
        move |n: usize, x: f32| x + 0.2 + 0.01 * (TAU * hz * (n % 16_000) as f32 / 16_000.0).sin()
    };
    let glitch = |n: usize, x: f32| {
        if n % 20_011 == 7 { [f32::NAN, f32::INFINITY, -1e30, 1e4][n / 20_011 % 4] } else { x }
    };
    type Degradation<'a> = &'a dyn Fn(usize, f32) -> f32;
    let degradations: [(&str, Degradation); 5] = [
        ("24 dB quieter", &|_, x| x / 16.0),
        ("clipped", &|_, x| x.clamp(-peak / 2.0, peak / 2.0)),
        ("50 Hz", &hum(50.0)),
        ("60 Hz", &hum(60.0)),
        ("glitches", &glitch),
    ];
    for (name, degradation) in degradations {
        let audio = Audio {
            channels: vec![clean.iter().enumerate().map(|(n, x)| degradation(n, *x)).collect()],
            ..*DEMO
        };
        let score = f1(&truth, &transcribed(&audio, Settings::default()), 0.05);
        assert!(score >= baseline - 3.0, "{name}: {score} for {baseline}");
    }
}

#[test]
fn silence_and_then_hiss_give_at_most_one_note() {
    let mut rng = Pcg64::seed_from_u64(0);
    for (timing, level) in [(Timing::Aligned, 0.002), (Timing::Live, 0.05)] {
        let samples = (0..25 * 16_000)
            .map(|n| if n < 5 * 16_000 { 0.0 } else { rng.random_range(-level..level) });
        let mut settings = Settings::default();
        settings.timing = timing;
        assert!(
            transcribed(
                &Audio { sample_rate: 16_000, channels: vec![samples.collect()] },
                settings
            )
            .len()
                <= 1
        );
    }
}

#[test]
fn velocity_follows_the_input_level_and_not_the_level_control() {
    let phrase = &demo_at(16_000, 1, 2.0).channels[0];
    let gains = [0.25, 1.0, 0.25, 0.5];
    let samples =
        gains.iter().flat_map(|gain| phrase.iter().map(move |sample| gain * sample)).collect();
    let notes =
        transcribed(&Audio { sample_rate: 16_000, channels: vec![samples] }, Settings::default());
    let opening = |pass: usize| {
        let note = notes
            .iter()
            .find(|note| note.note == 76 && note.onset_seconds > 2.0 * pass as f64)
            .unwrap();
        f64::from(note.velocity)
    };
    assert!(opening(0) < opening(3) && opening(3) < opening(1));
    assert!(
        (opening(2) / opening(0) - 1.0).abs() < 0.15,
        "{} after loud playing, {} before",
        opening(2),
        opening(0)
    );
}

fn random_settings(rng: &mut Pcg64) -> Settings {
    let mut settings = Settings::default();
    settings.timing = if rng.random() { Timing::Live } else { Timing::Aligned };
    settings.decoder = if rng.random() { Decoder::Hashed } else { Decoder::Threshold };
    (settings.sensitivity, settings.prior_weight) = (rng.random(), rng.random_range(0.0..=1.5));
    (settings.lowest_note, settings.highest_note) =
        (rng.random_range(0..60), rng.random_range(60..128));
    (settings.transpose, settings.channel) =
        (*[0, 0, 1, -48, 48].get(rng.random_range(0..5)).unwrap(), rng.random_range(1..=2));
    (settings.shortest_note_ms, settings.beam_width) =
        (rng.random_range(0.0..1000.0), rng.random_range(1..9));
    (settings.tuning_hz, settings.velocity_gain_db) =
        (rng.random_range(435.0..445.0), rng.random_range(-36.0..36.0));
    settings
}

#[test]
fn any_audio_and_any_changes_give_ordered_paired_notes_in_time() {
    let mut total = 0;
    for seed in 0..14 {
        let mut rng = Pcg64::seed_from_u64(seed);
        let mut transcriber = Transcriber::new(16_000, 1, random_settings(&mut rng)).unwrap();
        transcriber.keep_aligned(seed % 2 == 0);
        let (mut events, mut processed_samples) = (Vec::<Event>::new(), 0);
        for _ in 0..16 {
            let (start, length, gain) = (
                rng.random_range(0..200_000),
                rng.random_range(0..12_000),
                10f32.powf(rng.random_range(-2.0..2.0)),
            );
            let block: Vec<f32> = match rng.random_range(0..8) {
                0 => (0..length).map(|_| f32::from_bits(rng.random())).collect(),
                1 => vec![0.0; 2 * length],
                _ => DEMO.channels[0][start..start + length]
                    .iter()
                    .map(|sample| gain * sample)
                    .collect(),
            };
            let known = events.len();
            transcriber.process(&block, &mut events).unwrap();
            let overdue = |event: &Event| {
                event.sample + Transcriber::aligned_delay_samples(16_000) < processed_samples
            };
            assert!(!events[known..].iter().any(overdue), "seed {seed}");
            processed_samples += block.len() as u64;
            transcriber.set_settings(random_settings(&mut rng)).unwrap();
        }
        transcriber.finish(&mut events).unwrap();
        for timing in [Timing::Live, Timing::Aligned] {
            let own: Vec<Event> =
                events.iter().copied().filter(|event| event.timing == timing).collect();
            total += paired(&own, 16_000).len();
        }
    }
    assert!(total > 200, "{total}");
}

#[test]
fn every_decoder_finds_the_notes_and_one_can_take_over_from_another() {
    const DECODERS: [Decoder; 4] =
        [Decoder::Threshold, Decoder::Hmm, Decoder::Beam, Decoder::Hashed];
    let (audio, mut settings) = (demo_at(16_000, 1, 4.0), Settings::default());
    let truth: Vec<_> = demo_truth().into_iter().filter(|note| note.onset_seconds < 3.95).collect();
    for (decoder, timing, tolerance_seconds) in DECODERS
        .into_iter()
        .flat_map(|one| [(one, Timing::Aligned, 0.05), (one, Timing::Live, 0.1)])
    {
        (settings.decoder, settings.timing) = (decoder, timing);
        assert!(
            f1(&truth, &transcribed(&audio, settings), tolerance_seconds) > 85.0,
            "{decoder:?} in {timing:?}"
        );
    }
    let (mut settings, mut events) = (Settings::default(), Vec::new());
    let mut transcriber = Transcriber::new(16_000, 1, settings).unwrap();
    for (block, decoder) in audio.channels[0]
        .chunks(480)
        .zip([Decoder::Threshold, Decoder::Beam, Decoder::Hashed].into_iter().cycle())
    {
        settings.decoder = decoder;
        transcriber.set_settings(settings).unwrap();
        transcriber.process(block, &mut events).unwrap();
    }
    transcriber.finish(&mut events).unwrap();
    assert!(f1(&truth, &paired(&events, 16_000), 0.05) > 90.0);
}
