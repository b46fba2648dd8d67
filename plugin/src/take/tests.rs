use nice_plug::params::persist::PersistentField;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::stored::StoredLibrary;
use super::*;
use crate::testing::{RATE, Rig, demo};
use crate::wrapper::RenderMode;

fn play(document: &mut Document, onset_seconds: f64) {
    let id = document.new_id();
    document.record(Note {
        id,
        onset_seconds,
        end_seconds: onset_seconds + 0.25,
        note: 60,
        velocity: 64,
        channel: 1,
    });
}

fn onsets(document: &Document) -> Vec<f64> {
    document.notes().iter().map(|note| note.onset_seconds).collect()
}

#[test]
fn undoing_a_clear_keeps_what_was_played_since() {
    let mut take = Document::default();
    play(&mut take, 1.0);
    take.edit(|_| true, Vec::new());
    play(&mut take, 2.0);
    take.undo();
    assert_eq!(onsets(&take), [1.0, 2.0]);
    take.redo();
    assert_eq!(onsets(&take), [2.0]);
}

#[test]
fn the_take_is_bounded_but_always_keeps_half_an_hour() {
    for (notes_a_second, fewest) in [(10.0, KEPT_NOTES), (40.0, 72_000)] {
        let mut take = Document::default();
        (0..100_000).for_each(|index| play(&mut take, f64::from(index) / notes_a_second));
        let (start, end) = take.span_seconds();
        assert!(
            end - start >= KEPT_SECONDS && (fewest..fewest * 6 / 5).contains(&take.notes().len())
        );
    }
}

#[test]
fn a_loop_is_exported_pass_after_pass_on_the_same_beats() {
    let rolling = |quarters| HostTime {
        rolling: true,
        quarters: Some(quarters),
        quarters_per_minute: 60.0,
        signature: (3, 4),
    };
    let anchors = [(100.0, rolling(7.0)), (103.0, rolling(7.0)), (110.0, HostTime::default())];
    let mut take = Document {
        anchors: anchors.map(|(seconds, time)| Anchor { seconds, time }).into(),
        ..Document::default()
    };
    [100.0, 101.5, 103.0, 104.5, 110.0].into_iter().for_each(|seconds| play(&mut take, seconds));
    let exported = |from: f64, host: HostTime| -> Vec<f64> {
        grid::export(&take, |note| note.onset_seconds >= from, &host)
            .iter()
            .map(|note| note.onset_seconds)
            .collect()
    };
    assert_eq!(exported(0.0, rolling(0.0)), [7.0, 8.5, 10.0, 11.5, 17.0]);
    assert_eq!(
        exported(103.0, HostTime { quarters_per_minute: 120.0, ..rolling(0.0) }),
        [3.5, 4.25, 9.75]
    );
    assert_eq!(exported(110.0, rolling(0.0)), [0.0]);
}

#[test]
fn a_note_played_to_the_transport_lands_on_its_beat() {
    let mut rig = Rig::new(RenderMode::Offline);
    rig.play(&[0.0; 3 * RATE]);
    let transport = &mut rig.host.transport;
    (transport.playing, transport.tempo, transport.pos_beats) = (true, Some(90.0), Some(16.0));
    rig.play(&demo(1));
    nice_plug::prelude::Plugin::deactivate(&mut rig.plugin);
    let library = rig.plugin.parameters.library.0.lock();
    let first = grid::export(&library.take, |_| true, &library.host_time)[0];
    // The demo begins 0.4 s in.
    assert!((first.onset_seconds - (16.0 * 60.0 / 90.0 + 0.4)).abs() < 0.02, "{first:?}");
    assert_eq!(library.host_time.tempo().quarters_per_minute, 90.0);
}

fn sample() -> Value {
    json!({
        "version": 1, "notes": [[1_000_000, 250_000, 60, 80, 1], [1_500_000, 900_000, 64, 70, 2]],
        "anchors": [[1_000_000, 8.5, 96.0, [3, 4]]],
        "recording_name": "a \"b\" <é>.wav", "recording_notes": [[0, 1_000, 21, 1, 16]], "unreadable": null
    })
}

fn reloaded(value: Value) -> (Value, StoredLibrary) {
    let stored = StoredLibrary::default();
    stored.set(value);
    (stored.map(Value::clone), stored)
}

#[test]
fn a_saved_take_opens_whole() {
    let (saved, stored) = reloaded(sample());
    assert_eq!(saved, sample());
    assert_eq!(onsets(&stored.0.lock().take), [1.0, 1.5]);
}

#[test]
fn a_take_from_a_newer_version_is_saved_again_untouched() {
    let newer = json!({"version": 2, "tracks": [1, 2]});
    let (saved, stored) = reloaded(newer.clone());
    assert_eq!(saved, newer);
    play(&mut stored.0.lock().take, 1.0);
    assert_eq!(stored.map(Value::clone)["unreadable"], newer);
}

#[test]
fn no_damage_to_a_saved_take_gives_an_impossible_note() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(0);
    let odd = [
        json!(null),
        json!(0),
        json!(-1),
        json!(200),
        json!(u64::MAX),
        json!(1e300),
        json!("x"),
        json!([]),
        json!(3),
    ];
    let mut readable = 0;
    for _ in 0..2_000 {
        let (mut value, column) = (sample(), rng.random_range(0..5));
        let place = [
            format!("/notes/1/{column}"),
            format!("/anchors/0/{}", column % 4),
            format!("/anchors/0/3/{}", column % 2),
            "/notes".into(),
        ];
        *value.pointer_mut(&place[rng.random_range(0..place.len())]).unwrap() =
            odd[rng.random_range(0..odd.len())].clone();
        let (saved, stored) = reloaded(value.clone());
        let library = stored.0.lock();
        assert!(library.unreadable.is_none() || saved == value);
        readable += usize::from(library.unreadable.is_none());
        for note in grid::export(&library.take, |_| true, &library.host_time) {
            assert!(
                note.note < 128
                    && (1..128).contains(&note.velocity)
                    && (1..=16).contains(&note.channel),
                "{value}"
            );
            assert!(
                0.0 <= note.onset_seconds
                    && note.onset_seconds <= note.end_seconds
                    && note.end_seconds.is_finite(),
                "{value}"
            );
        }
    }
    assert!((100..1_900).contains(&readable));
}
