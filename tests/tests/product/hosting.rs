//! Tests the CLAP in a host. `play` fails on any changed sample and any stuck note.

use overhear_engine::files::Note;
use overhear_host::{Audio, Plugin, Transport, pair, play};
use rand::{RngExt, SeedableRng};

use crate::common::*;
use crate::hosts::*;

fn assert_same(wanted: &[Note], found: &[Note], seconds: f64) {
    assert!(wanted.len() > 10);
    assert_eq!(wanted.len(), found.len());
    for a in wanted {
        // The command stops at the file's end and a host plays on, so the last notes' ends differ.
        let ends_alike = |b: &Note| {
            a.end_seconds > seconds - 0.3 || (a.end_seconds - b.end_seconds).abs() < 0.003
        };
        let is_same = |b: &Note| {
            (a.note, a.velocity, a.channel) == (b.note, b.velocity, b.channel)
                && (a.onset_seconds - b.onset_seconds).abs() < 0.003
        };
        assert!(found.iter().any(|b| is_same(b) && ends_alike(b)), "{a:?} is not in {found:?}");
    }
}

#[test]
fn the_bundle_transcribes_the_demo() {
    assert!(f1(&demo_truth(), &bounced(&DEMO, &[ALIGNED], 512), 0.05) > 95.0);
    let mut live = bounced(&DEMO, &[], 48);
    live.iter_mut().for_each(|note| note.onset_seconds -= 0.05);
    assert!(f1(&demo_truth(), &live, 0.05) > 92.0);
}

#[test]
fn the_plugin_gives_the_command_lines_notes_at_any_block_size() {
    let (audio, folder) = (demo_at(44_100, 2, 3.2), tempfile::tempdir().unwrap());
    write_wav(&folder.path().join("a.wav"), &audio);
    for (timing, sizes) in [("Aligned", &[1, 7, 128, 1000, 8192][..]), ("Live", &[1, 64, 256])] {
        succeed(&mut transcribe(folder.path(), ["a.wav", "--timing", &timing.to_lowercase()]));
        let wanted = read_midi(&folder.path().join("a.mid"));
        sizes.iter().for_each(|block| {
            assert_same(&wanted, &bounced(&audio, &[("Timing", timing)], *block), 3.2)
        });

        let (mut plugin, mut rng) =
            (plugin(&[("Timing", timing)]), rand_pcg::Pcg64::seed_from_u64(0));
        let largest = sizes[sizes.len() - 1];
        plugin.activate(audio.setup(largest, true)).unwrap();
        let any_size = || rng.random_range(0..=largest) >> rng.random_range(0..10);
        assert_same(&wanted, &play(&mut plugin, &audio, any_size, false).unwrap().notes, 3.2);
    }
}

#[test]
fn a_live_note_is_sent_by_the_next_block_however_large() {
    let audio = demo_at(44_100, 1, 3.2);
    let (prompt, late) = (bounced(&audio, &[], 128), bounced(&audio, &[], 8192));
    assert_eq!(prompt.len(), late.len());
    for (prompt, late) in prompt.iter().zip(late) {
        assert!(
            prompt.note == late.note
                && (0.0..8192.0 / 44_100.0).contains(&(late.onset_seconds - prompt.onset_seconds))
        );
    }
}

#[test]
fn every_parameter_is_a_flag_with_the_same_effect() {
    let (mut audio, folder) = (demo_at(48_000, 2, 4.0), tempfile::tempdir().unwrap());
    audio.channels[0].reverse();
    write_wav(&folder.path().join("a.wav"), &audio);
    let flags = "a.wav --sensitivity 0.7 --lowest-note C3 --highest-note 79 --transpose -5 --channel 3 --velocity-gain -6 \
        --shortest-note 600 --tuning 442 --input-channel right --prior-weight 0.5 --beam-width 2";
    succeed(&mut transcribe(folder.path(), flags.split(' ')));
    let wanted = read_midi(&folder.path().join("a.mid"));
    assert!(wanted.iter().all(|note| (43..=74).contains(&note.note) && note.channel == 3));
    let settings = [
        ALIGNED,
        ("Sensitivity", "70"),
        ("Lowest note", "C3"),
        ("Highest note", "G5"),
        ("Transpose", "-5"),
        ("MIDI channel", "3"),
        ("Velocity gain", "-6"),
        ("Shortest note", "600"),
        ("Tuning", "442"),
        ("Input channel", "Right"),
        ("Prior weight", "50"),
        ("Beam width", "2"),
    ];
    assert_same(&wanted, &bounced(&audio, &settings, 256), 4.0);
    assert!(bounced(&audio, &[("Velocity", "99")], 256).iter().all(|note| note.velocity == 99));
}

#[test]
fn real_time_play_and_an_unannounced_bounce_give_the_notes_of_a_bounce() {
    let audio = demo_at(48_000, 2, 3.2);
    let wanted = bounced(&audio, &[ALIGNED], 256);
    for in_real_time in [true, false] {
        let mut plugin = plugin(&[ALIGNED]);
        plugin.activate(audio.setup(256, false)).unwrap();
        let found = play(&mut plugin, &audio, || 256, in_real_time).unwrap().notes;
        // Real-time punctuality depends on the machine's load, so only the benchmarks measure it.
        let keys = |notes: &[Note]| {
            notes.iter().map(|note| (note.note, note.velocity)).collect::<Vec<_>>()
        };
        assert_eq!(keys(&found), keys(&wanted));
        assert!(in_real_time || found == wanted);
    }
}

#[test]
fn rates_and_layouts_can_change_between_activations() {
    let (mut plugin, wanted) =
        (plugin(&[ALIGNED]), bounced(&demo_at(48_000, 1, 3.2), &[ALIGNED], 512));
    for (rate, channels) in [(22_050, 1), (192_000, 2), (44_100, 2), (96_000, 1)] {
        let mut audio = demo_at(rate, channels, 3.2);
        audio.channels[channels - 1].iter_mut().for_each(|sample| *sample = -*sample);
        plugin.activate(audio.setup(1024, true)).unwrap();
        let latency_seconds = plugin.latency_samples().unwrap() as f64 / f64::from(rate);
        assert!((0.29..=0.3).contains(&latency_seconds));
        assert_eq!(
            f1(&wanted, &play(&mut plugin, &audio, || 1024, false).unwrap().notes, 0.012),
            100.0,
            "{rate} Hz"
        );
    }
}

#[test]
fn even_samples_that_are_not_numbers_pass_through_bit_for_bit() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
    let audio = Audio {
        sample_rate: 48_000,
        channels: [(); 2]
            .map(|()| (0..20_000).map(|_| f32::from_bits(rng.random())).collect())
            .into(),
    };
    for (timing, latency_is_zero) in [("Live", true), ("Aligned", false)] {
        let mut plugin = plugin(&[("Timing", timing)]);
        plugin.activate(audio.setup(300, true)).unwrap();
        assert_eq!(plugin.latency_samples().unwrap() == 0, latency_is_zero);
        play(&mut plugin, &audio, || 300, false).unwrap();
    }
}

#[test]
fn muting_silences_the_audio_and_not_the_notes() {
    let mut plugin = plugin(&[("Mute audio", "On")]);
    plugin.activate(DEMO.setup(160, true)).unwrap();
    assert!(run(&mut plugin, &DEMO, 0..32_000).iter().all(|sample| *sample == 0.0));
    assert!(plugin.sent.len() > 8);
}

#[test]
fn notes_that_are_on_get_their_note_offs_whatever_interrupts_them() {
    for timing in ["Live", "Aligned"] {
        for (name, interrupt) in INTERRUPTIONS {
            // A note that is held for a second can end early only because of the interruption.
            let mut plugin = plugin(&[("Timing", timing), ("Shortest note", "1000")]);
            plugin.transport =
                Some(Transport { rolling: true, quarters: 0.0, quarters_per_minute: 120.0 });
            plugin.activate(DEMO.setup(160, true)).unwrap();
            run(&mut plugin, &DEMO, 0..12_800);
            let mut all = std::mem::take(&mut plugin.sent);
            assert!(!all.is_empty() && all.iter().all(|event| event.velocity > 0));
            interrupt(&mut plugin);
            run(&mut plugin, &DEMO, 12_800..14_400);
            for on in &all {
                assert!(
                    plugin.sent.iter().any(
                        |off| (off.channel, off.note, off.velocity) == (on.channel, on.note, 0)
                    ),
                    "{name}, {timing}"
                );
            }
            run(&mut plugin, &DEMO, 1_000_000..1_032_000);
            all.append(&mut plugin.sent);
            all.iter_mut().for_each(|event| event.sample = 0);
            pair(&all, |_| 0.0).unwrap();
        }
    }
}

#[test]
fn a_transport_that_loops_and_jumps_changes_no_note() {
    let audio = demo_at(16_000, 1, 4.0);
    let (wanted, mut plugin) = (bounced(&audio, &[], 160), plugin(&[]));
    plugin.activate(audio.setup(160, true)).unwrap();
    for block in 0..600 {
        let quarters = f64::from(block % 70) * 0.02 + if block > 200 { 64.0 } else { -4.0 };
        plugin.transport = Some(Transport {
            rolling: true,
            quarters,
            quarters_per_minute: 120.0 + f64::from(block / 300),
        });
        run(&mut plugin, &audio, 160 * block as usize..160 * (block as usize + 1));
    }
    assert_eq!(pair(&plugin.sent, |sample| sample as f64 / 16_000.0).unwrap(), wanted);
}

#[test]
fn sixteen_instances_do_not_affect_each_other() {
    let mut plugins: Vec<Plugin> =
        (1..=16).map(|channel| plugin(&[("MIDI channel", &channel.to_string())])).collect();
    plugins.iter_mut().for_each(|plugin| plugin.activate(DEMO.setup(160, true)).unwrap());
    for start in (0..24_000).step_by(160) {
        plugins.iter_mut().for_each(|plugin| drop(run(plugin, &DEMO, start..start + 160)));
    }
    assert!(plugins[0].sent.len() > 5);
    for (channel, plugin) in (1..).zip(&plugins) {
        assert!(
            plugin
                .sent
                .iter()
                .copied()
                .eq(plugins[0].sent.iter().map(|event| overhear_host::Sent { channel, ..*event }))
        );
    }
}
