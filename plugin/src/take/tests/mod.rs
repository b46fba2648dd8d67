mod bars;
mod passages;

use std::ops::ControlFlow;

use nice_plug::params::persist::PersistentField;
use overhear_engine::files::{self, AudioReader, PedalPress, Performance, Tempo};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::clip::{KEPT_NOTES, KEPT_SECONDS};
use super::export::{Export, Options, Placement};
use super::grid::{Anchor, HostTime};
use super::stored::StoredLibrary;
use super::*;
use crate::shared::host::RenderMode;
use crate::testing::{RATE, Rig, demo, demo_path};
use crate::zones::Zones;

pub fn play(document: &mut Document, onset_seconds: f64) {
    let (id, end_seconds) = (document.new_id(), onset_seconds + 0.25);
    let value = files::Note { onset_seconds, end_seconds, note: 60, velocity: 64, channel: 1 };
    document.record(false).record_note(Note::finished(id, value));
}

pub fn press(document: &mut Document, down_seconds: f64, up_seconds: f64) {
    let id = document.new_id();
    let value = PedalPress::new(down_seconds, up_seconds, 1);
    document.record(false).record_press(Press { id, value });
}

fn onsets(document: &Document) -> Vec<f64> {
    document.notes().iter().map(|note| note.onset_seconds).collect()
}

fn export(clip: &Clip, conditions: Conditions, options: Options) -> Export {
    export::export(&Rendition::new(clip, conditions), options).unwrap()
}

pub fn exported(library: &Library, with_pedal: bool) -> Performance {
    let conditions = Conditions { host: library.host_time.tempo(), ..Conditions::default() };
    export(library.take.clip(), conditions, Options { with_pedal, ..IN_PLACE }).performance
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
    for (notes_a_second, fewest) in [(10.0, KEPT_NOTES), (80.0, 144_000)] {
        let mut take = Document::default();
        (0..200_000).for_each(|index| play(&mut take, f64::from(index) / notes_a_second));
        let (start, end) = take.clip().span_seconds();
        assert!(
            end - start >= KEPT_SECONDS && (fewest..fewest * 6 / 5).contains(&take.notes().len())
        );
    }
}

const WALTZ: Tempo = Tempo { quarters_per_minute: 60.0, beats_per_bar: 3, beat_unit: 4 };

const IN_PLACE: Options = Options {
    selection: None,
    keeps_song_position: true,
    with_pedal: false,
    splits_hands: false,
    placement: Placement::Plain,
    fitted_quarters_per_minute: 120.0,
};

/// Builds a take. Each pass has a song position (`None` if stopped) and its onsets in the take.
fn take_of(passes: &[(Option<f64>, &[f64])]) -> Document {
    let mut take = Document::default();
    for (quarters, onsets) in passes {
        let time = HostTime {
            rolling: quarters.is_some(),
            quarters: *quarters,
            quarters_per_minute: 60.0,
            signature: (3, 4),
        };
        take.record(false).anchors.push(Anchor { seconds: onsets[0], time });
        onsets.iter().for_each(|seconds| play(&mut take, *seconds));
    }
    take
}

fn saved_onsets(take: &Document, host: Tempo, options: Options) -> Vec<f64> {
    export(take.clip(), Conditions { host, ..Conditions::default() }, options)
        .performance
        .notes
        .iter()
        .map(|note| note.onset_seconds)
        .collect()
}

#[test]
fn a_loop_is_exported_pass_after_pass_on_the_same_beats() {
    let take =
        take_of(&[(Some(7.0), &[100.0, 101.5]), (Some(7.0), &[103.0, 104.5]), (None, &[110.0])]);
    assert_eq!(saved_onsets(&take, WALTZ, IN_PLACE), [7.0, 8.5, 10.0, 11.5, 17.0]);
    let faster = Tempo { quarters_per_minute: 120.0, ..WALTZ };
    assert_eq!(saved_onsets(&take, faster, IN_PLACE), [3.5, 4.25, 5.0, 5.75, 11.25]);
}

#[test]
fn what_is_played_to_the_transport_keeps_its_song_position_whatever_came_before() {
    let saved = |passes: &[(Option<f64>, &[f64])]| saved_onsets(&take_of(passes), WALTZ, IN_PLACE);
    let free = (None, &[1.0, 6.0, 11.0][..]);
    assert_eq!(
        saved(&[free, (Some(4.0), &[20.0, 21.0])]),
        [4.0, 5.0, 6.0, 11.0, 16.0],
        "it goes after"
    );
    assert_eq!(
        saved(&[free, (Some(30.0), &[20.0, 21.0])]),
        [0.0, 5.0, 10.0, 30.0, 31.0],
        "it fits before"
    );
    assert_eq!(
        saved(&[(Some(30.0), &[1.0, 2.0]), (Some(4.0), &[9.0])]),
        [4.0, 30.0, 31.0],
        "back to the intro"
    );
    let (first, again, next) =
        ((Some(0.0), &[1.0, 3.0][..]), (Some(0.0), &[4.0, 6.0][..]), (Some(3.5), &[20.0][..]));
    assert_eq!(saved(&[first, again, next]), [0.0, 2.0, 3.5, 6.0, 8.0], "a repeat gives way");
}

#[test]
fn a_selection_starts_at_its_own_bar() {
    let take = take_of(&[(Some(300.0), &[1.0, 5.5, 8.0])]);
    let selection = take.notes()[1..].iter().map(|note| note.id).collect();
    assert_eq!(
        saved_onsets(&take, WALTZ, Options { selection: Some(&selection), ..Options::default() }),
        [1.5, 4.0]
    );
}

#[test]
fn the_pedal_moves_with_its_pass() {
    let mut take = take_of(&[(None, &[1.0, 11.0]), (Some(4.0), &[20.0])]);
    press(&mut take, 11.125, 13.0);
    press(&mut take, 20.125, 21.0);
    let conditions = Conditions { host: WALTZ, ..Conditions::default() };
    let saved =
        export(take.clip(), conditions, Options { with_pedal: true, ..IN_PLACE }).performance;
    let pedal: Vec<_> =
        saved.pedal.iter().flatten().map(|press| (press.down_seconds, press.up_seconds)).collect();
    assert_eq!(pedal, [(4.125, 5.0), (16.125, 18.0)]);
}

#[test]
fn the_take_gives_both_forms_of_what_the_engine_heard() {
    let mut rig = Rig::new(RenderMode::Offline);
    rig.play(&demo(60));
    nice_plug::prelude::Plugin::deactivate(&mut rig.plugin);
    let audio = AudioReader::open(&demo_path()).unwrap();
    let heard =
        files::transcribe(audio, Default::default(), |_| ControlFlow::Continue(())).unwrap();
    let [sounding, held] = [false, true]
        .map(|with_pedal| exported(&rig.plugin.parameters.library.0.lock(), with_pedal));
    let is_at =
        |saved: f64, seconds: f64| (saved + heard.notes[0].onset_seconds - seconds).abs() < 0.002;
    assert!(heard.notes.len() > 80 && sounding.notes.len() == heard.notes.len());
    for (index, note) in heard.notes.iter().enumerate() {
        assert!(is_at(sounding.notes[index].end_seconds, note.end_seconds), "{note:?}");
        assert!(is_at(held.notes[index].end_seconds, heard.key_release_seconds[index]), "{note:?}");
    }
    let presses = held.pedal.unwrap();
    assert_eq!(presses.is_empty(), heard.pedal_seconds.is_empty());
    assert!(
        presses
            .iter()
            .all(|press| heard.pedal_seconds.iter().any(|down| is_at(press.up_seconds, down.end)))
    );
}

#[test]
fn a_load_is_undone_in_one_step_and_keeps_the_history() {
    let stored = StoredLibrary::default();
    let library = || stored.0.lock();
    [5.0, 6.0].into_iter().for_each(|seconds| play(&mut library().take, seconds));
    library().take.edit(|note| note.onset_seconds == 6.0, Vec::new());
    let (before, edits) = (stored.map(Value::clone), library().edits());

    stored.set(before.clone());
    assert!(library().newest_load().is_none(), "the same take is no change");
    stored.set(sample());
    stored.set(sample());
    assert_eq!((stored.map(Value::clone), library().edits()), (sample(), edits));
    library().undo_load();
    assert_eq!(stored.map(Value::clone)["notes"], before["notes"]);
    library().take.undo();
    assert_eq!(onsets(&library().take), [5.0, 6.0]);
    (0..2).for_each(|_| library().take.redo());
    assert_eq!(stored.map(Value::clone), sample());
}

#[test]
fn loading_what_was_just_saved_is_no_change_at_any_song_position() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let stored = StoredLibrary::default();
    for second in (0..200).map(f64::from) {
        let (quarters, quarters_per_minute) = (Some(random.random_range(0.0..400.0)), 100.0 / 3.0);
        let time = HostTime { rolling: true, quarters, quarters_per_minute, signature: (4, 4) };
        let take = &mut stored.0.lock().take;
        play(take, second);
        take.record(false).anchors.push(Anchor { seconds: second, time });
    }
    stored.set(serde_json::from_str(&stored.map(Value::to_string)).unwrap());
    assert!(!stored.0.lock().take.can_undo());
}

#[test]
fn the_history_of_many_loads_is_bounded() {
    let (mut take, mut long) = (Document::default(), Document::default());
    (0..50_000).for_each(|second| play(&mut long, second.into()));
    (0..10).for_each(|_| take.replace(long.clip().clone()));
    let steps = std::iter::from_fn(|| take.can_undo().then(|| take.undo())).count();
    assert_eq!(steps, document::UNDO_NOTES / 50_000);
}

#[test]
fn a_take_with_a_pedal_opens_whole() {
    let fixture: Value =
        serde_json::from_str(include_str!("../../../../tests/fixtures/take-2.json")).unwrap();
    let (saved, stored) = reloaded(fixture.clone());
    assert_eq!(saved, fixture);
    let library = stored.0.lock();
    let ends = |clip: &Clip| pedal::sounding_ends(&clip.notes, &clip.pedal);
    assert_eq!(
        (ends(library.take.clip()), ends(library.recording.clip())),
        (vec![2.0, 3.0, 3.0], vec![0.5])
    );
}

#[test]
fn a_note_played_to_the_transport_lands_on_its_beat_after_free_playing() {
    let mut rig = Rig::new(RenderMode::Offline);
    rig.play(&demo(3));
    rig.play(&[0.0; 2 * RATE]);
    let transport = &mut rig.host.transport;
    (transport.playing, transport.tempo, transport.pos_beats) = (true, Some(90.0), Some(1.0));
    rig.play(&demo(1));
    nice_plug::prelude::Plugin::deactivate(&mut rig.plugin);
    let library = rig.plugin.parameters.library.0.lock();
    let first = exported(&library, false).notes[0];
    // The demo begins 0.4 s in.
    assert!((first.onset_seconds - (60.0 / 90.0 + 0.4)).abs() < 0.02, "{first:?}");
    assert_eq!(library.host_time.tempo().quarters_per_minute, 90.0);
}

pub fn sample() -> Value {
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
    let newer = json!({"version": 99, "tracks": [1, 2]});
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
        (value["version"], value["pedal"]) = (json!(3), json!([[1_100_000, 900_000, 1]]));
        (value["played"], value["dates"]) = (json!([null, [70_000, 1]]), json!([[0, 1]]));
        value["markers"] = json!({"splits": [1.25], "joins": [1.25]});
        let place = [
            format!("/notes/1/{column}"),
            format!("/anchors/0/{}", column % 4),
            format!("/anchors/0/3/{}", column % 2),
            format!("/pedal/0/{}", column % 3),
            format!("/played/1/{}", column % 2),
            format!("/dates/0/{}", column % 2),
            format!("/markers/{}/0", ["splits", "joins"][column % 2]),
            "/notes".into(),
        ];
        *value.pointer_mut(&place[rng.random_range(0..place.len())]).unwrap() =
            odd[rng.random_range(0..odd.len())].clone();
        let (saved, stored) = reloaded(value.clone());
        let library = stored.0.lock();
        assert!(library.unreadable.is_none() || saved == value);
        readable += usize::from(library.unreadable.is_none());
        for note in exported(&library, false).notes {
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
