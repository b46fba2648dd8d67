use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::time::Duration;

use nice_plug::prelude::Plugin;
use overhear_engine::Model;
use overhear_engine::files;

use crate::bridge::Format;
use crate::params::chosen_files::Chosen;
use crate::params::{PedalChoice, TimingChoice};
use crate::playback::{Player, Sequence};
use crate::shared::host::RenderMode;
use crate::testing::{BLOCK, RATE, Rig, demo, heap_calls, set};

/// Plays the blocks no faster than real time.
fn play_in_real_time(rig: &mut Rig, audio: &[f32]) -> Vec<f32> {
    let block = |block| {
        std::thread::sleep(Duration::from_millis(10));
        rig.play(block)
    };
    audio.chunks(BLOCK).flat_map(block).collect()
}

#[test]
fn the_audio_thread_never_touches_the_heap() {
    assert_eq!(heap_calls(|| drop(std::hint::black_box(Box::new(1)))), 2, "the counter must work");
    let (mut rig, audio) = (Rig::new(RenderMode::Offline), demo(8));
    let parameters = rig.plugin.parameters.clone();
    for (second, audio) in audio.chunks(RATE).enumerate() {
        rig.play(audio);
        match second {
            0 => set(&parameters.transpose, 5),
            1 => set(&parameters.timing, TimingChoice::Aligned),
            2 => set(&parameters.panic, true),
            3 => assert_eq!(heap_calls(|| rig.plugin.reset()), 0),
            4 => set(&parameters.mute, true),
            _ => set(&parameters.bypass, second == 5),
        }
    }
    assert!(rig.note_ons().len() > 15);
}

#[test]
fn the_view_ends_the_notes_that_sounded_when_the_plugin_was_started_again() {
    let mut rig = Rig::new(RenderMode::Offline);
    let shared = rig.plugin.shared.clone();
    let has_open_marks =
        || shared.display.monitor.lock().marks.iter().any(|mark| mark.to_seconds.is_none());
    shared.display.is_open.store(true, Relaxed);
    rig.play(&demo(2));
    assert!(has_open_marks());
    rig.plugin.deactivate();
    rig.plugin
        .start(Format { sample_rate: RATE as u32, channels: 1, largest_block: BLOCK })
        .unwrap();
    rig.play(&[0.0; RATE]);
    assert!(!has_open_marks());
}

#[test]
fn a_note_off_that_the_host_refuses_is_sent_again() {
    let mut rig = Rig::new(RenderMode::Offline);
    rig.play(&demo(1));
    rig.host.is_full = true;
    rig.play(&[0.0; 2 * RATE]);
    assert!(rig.notes_on() > 0);
    rig.host.is_full = false;
    rig.play(&[0.0; BLOCK]);
    assert_eq!(rig.notes_on(), 0);
}

/// Asserts that, after silence, the demo's first note comes at the same time as on a new plugin.
fn assert_back_in_time(rig: &mut Rig) {
    let mut fresh = Rig::new(RenderMode::Offline);
    fresh.play(&demo(1));
    let (first_position, first_note) = fresh.note_ons()[0];
    while rig.plugin.shared.health.fault.lock().is_some() {
        play_in_real_time(rig, &[0.0; BLOCK]);
    }
    play_in_real_time(rig, &[0.0; RATE / 2]);
    let start = rig.host.position;
    rig.host.sent.clear();
    play_in_real_time(rig, &demo(1));
    let (position, _) = rig.note_ons().into_iter().find(|(_, note)| *note == first_note).unwrap();
    // Any lost audio that went uncounted would show as 300 ms or more.
    assert!(
        (position - start).abs_diff(first_position) < RATE / 10,
        "{} for {first_position}",
        position - start
    );
}

#[test]
fn a_starved_worker_costs_the_notes_and_never_the_audio() {
    let (mut rig, audio) = (Rig::new(RenderMode::RealTime), demo(2));
    play_in_real_time(&mut rig, &audio[..RATE]);
    assert!(rig.notes_on() > 0);
    let (release, stall) = mpsc::channel::<()>();
    *rig.plugin.shared.health.injected_fault.lock() =
        Some(Box::new(move || stall.recv().unwrap_or(())));
    assert_eq!(play_in_real_time(&mut rig, &audio[RATE..]), audio[RATE..]);
    assert_eq!(rig.notes_on(), 0);
    assert!(rig.plugin.shared.health.dropouts.load(Relaxed) > 0);
    drop(release);
    assert_back_in_time(&mut rig);
}

#[test]
fn a_worker_that_panics_is_replaced_and_the_take_survives() {
    let (mut rig, audio) = (Rig::new(RenderMode::Offline), demo(2));
    rig.play(&audio[..RATE]);
    assert!(rig.notes_on() > 0);
    *rig.plugin.shared.health.injected_fault.lock() = Some(Box::new(|| panic!("on purpose")));
    assert_eq!(rig.play(&audio[RATE..][..4 * BLOCK]), audio[RATE..][..4 * BLOCK]);
    assert_eq!(rig.notes_on(), 0);
    assert!(rig.plugin.parameters.library.0.lock().take.notes().len() >= 2);
    assert_back_in_time(&mut rig);
}

#[test]
fn the_take_is_aligned_whichever_timing_is_played() {
    let take = |timing| {
        let mut rig = Rig::new(RenderMode::Offline);
        set(&rig.plugin.parameters.timing, timing);
        rig.play(&demo(4));
        rig.plugin.deactivate();
        let notes = rig.plugin.parameters.library.0.lock().take.notes().to_vec();
        (notes, rig.note_ons())
    };
    let ((from_live, _), (from_aligned, sent)) =
        (take(TimingChoice::Live), take(TimingChoice::Aligned));
    assert_eq!(from_live, from_aligned);
    assert!(sent.len() > 15);
    for (note, (position, sent_note)) in from_live.iter().zip(&sent) {
        let since_first = (position - sent[0].0) as f64 / RATE as f64;
        assert!(
            note.note == *sent_note
                && (note.onset_seconds - from_live[0].onset_seconds - since_first).abs() < 1e-6
        );
    }
}

#[test]
fn playback_sounds_like_a_piano_and_is_not_transcribed() {
    let pitches = [48, 55, 64, 72, 79];
    let note = |(index, note)| files::Note {
        onset_seconds: 0.3 * index as f64 + 0.1,
        end_seconds: 1.7,
        note,
        velocity: 90,
        channel: 1,
    };
    let mut rig = Rig::new(RenderMode::Offline);
    let mut player = Player::new(rig.plugin.shared.playback.clone());
    player.load(Sequence {
        notes: pitches.into_iter().enumerate().map(note).collect(),
        end_seconds: 1.8,
        ..Sequence::default()
    });
    player.play_from(0.0);
    // The output is fed back to the input, as from a speaker to a microphone.
    let mut sound = vec![0.0; BLOCK];
    set(&rig.plugin.parameters.mute, true);
    while player.position_seconds().is_some() || rig.plugin.shared.playback.is_playing.load(Relaxed)
    {
        let heard = play_in_real_time(&mut rig, &sound[sound.len() - BLOCK..]);
        sound.extend(heard);
    }
    assert_eq!(rig.note_ons(), []);

    let mut listener = Rig::new(RenderMode::Offline);
    set(&listener.plugin.parameters.timing, TimingChoice::Aligned);
    listener.play(&sound);
    assert_eq!(listener.note_ons().iter().map(|(_, note)| *note).collect::<Vec<_>>(), pitches);
}

#[test]
fn a_model_without_a_pedal_says_so_and_its_notes_go_out_all_the_same() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/fixtures/model-1.onnx");
    let sent_with = |pedal| {
        let mut rig = Rig::new(RenderMode::Offline);
        let parameters = rig.plugin.parameters.clone();
        parameters
            .chosen_files
            .change(|files| files.model = Some(Chosen::open(path.clone(), Model::open)));
        set(&parameters.pedal, pedal);
        rig.play(&demo(2));
        let warning = rig.plugin.shared.health.warning.lock().clone();
        set(&parameters.pedal, PedalChoice::Notes);
        let sent = rig.host.sent.clone();
        rig.play(&[0.0; 4 * BLOCK]);
        assert!(parameters.chosen_files.files().problem().is_none());
        assert_eq!(*rig.plugin.shared.health.warning.lock(), None);
        (sent, warning)
    };
    let (sent, warning) = sent_with(PedalChoice::Controller);
    assert!(sent.len() > 8 && warning.unwrap().contains("contract 1"));
    assert_eq!(sent_with(PedalChoice::Notes), (sent, None));
}

#[test]
fn notes_that_a_slow_worker_makes_late_are_counted_and_a_bounce_has_none() {
    let late_notes = |mode, stall| {
        let (mut rig, audio) = (Rig::new(mode), demo(1));
        // Each block waits in the queue until several more have arrived.
        for blocks in audio.chunks(8 * BLOCK) {
            let (release, stalled) = mpsc::channel::<()>();
            if stall {
                *rig.plugin.shared.health.injected_fault.lock() =
                    Some(Box::new(move || _ = stalled.recv()));
            }
            play_in_real_time(&mut rig, blocks);
            drop(release);
            std::thread::sleep(Duration::from_millis(20));
        }
        assert!(!rig.note_ons().is_empty());
        rig.plugin.shared.health.late_notes.load(Relaxed)
    };
    assert_eq!(late_notes(RenderMode::Offline, false), 0);
    assert!(late_notes(RenderMode::RealTime, true) > 0);
}

#[test]
fn notes_go_on_while_the_editor_holds_every_lock_that_it_shares_with_the_worker() {
    let (mut rig, audio) = (Rig::new(RenderMode::Offline), demo(3));
    let (shared, parameters) = (rig.plugin.shared.clone(), rig.plugin.parameters.clone());
    shared.display.is_open.store(true, Relaxed);
    let _held = (shared.health.fault.lock(), shared.health.warning.lock(), shared.tap.lock());
    let _also_held = (shared.display.monitor.lock(), parameters.library.0.lock());
    parameters.chosen_files.change(|_| {
        set(&parameters.transpose, 1);
        rig.play(&audio);
    });
    assert!(rig.note_ons().len() > 10 && shared.health.dropouts.load(Relaxed) == 0);
}
