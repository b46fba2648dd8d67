//! These tests supply the bars themselves, so that they do not depend on the beat model.

use overhear_engine::notation::{Bars, Hand, NoBars};

use super::*;
use crate::take::findings::{Finding, FoundBars};
use crate::take::passage_bars::Search;

/// The beats of a waltz that slows down and recovers, from its upbeat.
const BEATS: [f64; 8] = [10.0, 10.5, 11.0, 11.75, 12.75, 13.5, 14.0, 14.5];

fn shown(take: &Document) -> Rendition {
    Rendition::new(take.clip(), Conditions::default())
}

/// Plays a note `late_seconds` after each of the waltz's beats.
fn play_waltz(take: &mut Document, late_seconds: f64) {
    for beat in BEATS {
        let (id, onset_seconds) = (take.new_id(), beat + late_seconds);
        let value = files::Note {
            onset_seconds,
            end_seconds: onset_seconds + 0.25,
            note: 63,
            velocity: 0,
            channel: 1,
        };
        let played = Played { velocity: 64.0, is_doubtful: false };
        take.record(false).record_note(Note::finished(id, value).as_played(played));
    }
}

/// Gives a passage the waltz's beats from `later_seconds`, or no pulse.
fn find(take: &mut Document, index: usize, later_seconds: Option<f64>) {
    let (shown, key) = (shown(take), "Eb".parse().unwrap());
    let bars = later_seconds.ok_or(NoBars::NoPulse).map(|later| {
        let beats = BEATS.map(|beat| beat + later).into();
        Bars::new(beats, vec![1], "3/4".parse().unwrap(), key).unwrap().into()
    });
    take.add_bars(Finding {
        onset_seconds: shown.passages[index].onset_seconds(),
        fingerprint: shown.bars[index].missing_bars.unwrap(),
        value: FoundBars { bars, key },
    });
}

fn waltz(late_seconds: f64) -> Document {
    let mut take = Document::default();
    take.record(false).anchors.push(Anchor { seconds: 0.0, time: HostTime::default() });
    play_waltz(&mut take, late_seconds);
    find(&mut take, 0, Some(0.0));
    take
}

fn placed(take: &Document, placement: Placement) -> Export {
    export(take.clip(), Conditions::default(), Options { placement, ..IN_PLACE })
}

fn millis(times: impl IntoIterator<Item = f64>) -> Vec<i64> {
    times.into_iter().map(|time| (1000.0 * time).round() as i64).collect()
}

fn onsets_of(export: &Export) -> impl Iterator<Item = f64> {
    export.performance.notes.iter().map(|note| note.onset_seconds)
}

fn fixture() -> Value {
    serde_json::from_str(include_str!("../../../../tests/fixtures/take-3-bars.json")).unwrap()
}

#[test]
fn following_the_playing_moves_no_note_and_puts_each_beat_on_a_beat_of_the_file() {
    let saved = placed(&waltz(0.0), Placement::Follow);
    let (map, start) = (saved.map.as_ref().unwrap(), saved.start_seconds.unwrap());
    assert_eq!(millis(onsets_of(&saved).map(|onset| start + onset)), millis(BEATS));
    let positions = onsets_of(&saved).map(|onset| map.quarters_at(onset));
    assert_eq!(millis(positions), millis((2..10).map(f64::from)), "the upbeat ends the first bar");
}

#[test]
fn fitting_puts_the_beats_on_the_tempo_and_keeps_each_notes_place_in_its_beat() {
    let saved = placed(&waltz(0.125), Placement::Fit);
    assert_eq!(millis(onsets_of(&saved))[..5], [1125, 1625, 2083, 2563, 3083]);
    assert_eq!(
        millis([1.0, 30.0].map(|at| saved.map.as_ref().unwrap().quarters_at(at))),
        [2000, 60_000]
    );
}

#[test]
fn fitted_passages_follow_each_other_on_bar_lines_and_one_without_a_pulse_keeps_its_timing() {
    let mut take = waltz(0.0);
    [20.0, 40.0].into_iter().for_each(|later| play_waltz(&mut take, later));
    find(&mut take, 1, None);
    find(&mut take, 2, Some(40.0));
    let saved = placed(&take, Placement::Fit);
    let onsets = millis(onsets_of(&saved));
    assert_eq!((saved.tempo.beats_per_bar, saved.tempo.quarters_per_minute), (3, 120.0));
    assert_eq!(onsets[8..16], millis(BEATS.map(|beat| beat - 4.0)));
    assert_eq!(onsets[16..19], [13_000, 13_500, 14_000]);
}

#[test]
fn quantizing_follows_the_found_beats_and_leaves_playing_without_a_pulse_alone() {
    let mut take = waltz(0.04);
    play_waltz(&mut take, 20.04);
    find(&mut take, 1, None);
    press(&mut take, 11.05, 12.7);
    take.set_rhythm(Rhythm { quantize: Some(("1/8".parse().unwrap(), 1.0)), tempo: None }, false);
    let shown = shown(&take);
    let onsets = millis(shown.notes.iter().map(|note| note.onset_seconds));
    assert_eq!(onsets, [millis(BEATS), millis(BEATS.map(|beat| beat + 20.04))].concat());
    assert_eq!(millis([shown.pedal[0].down_seconds, shown.pedal[0].up_seconds]), [11_000, 12_750]);
}

#[test]
fn bars_are_sought_only_in_free_playing_unless_the_user_asks() {
    let is_on = |take: &Document| shown(take).bars[0].is_on();
    let mut rolling = take_of(&[(Some(0.0), &[1.0])]);
    rolling.edit(|_| true, Vec::new());
    play_waltz(&mut rolling, 0.0);
    let (released, mut typed) = (take_of(&[(None, &BEATS)]), waltz(0.0));
    assert!(is_on(&typed));
    let tempo = Some(OwnTempo { tempo: WALTZ, downbeat_seconds: 10.0 });
    typed.set_rhythm(Rhythm { tempo, quantize: None }, false);
    for mut take in [rolling, released, typed] {
        assert!(!is_on(&take));
        let choices = bar_marks::BarChoices { finds_bars: Some(true), ..Default::default() };
        take.choose_bars(&shown(&take).passages[0], choices, false);
        assert!(is_on(&take));
        take.undo();
        assert!(!is_on(&take));
    }
}

#[test]
fn a_passage_played_to_the_transport_has_its_bars_through_a_change_of_tempo() {
    let mut take = take_of(&[(Some(7.0), &[100.0, 101.0, 102.0, 103.0])]);
    let time = HostTime {
        rolling: true,
        quarters: Some(11.0),
        quarters_per_minute: 120.0,
        signature: (3, 4),
    };
    take.record(false).anchors.push(Anchor { seconds: 104.0, time });
    [104.0, 104.5, 105.0].into_iter().for_each(|seconds| play(&mut take, seconds));
    let beats = shown(&take).beats();
    assert_eq!(
        millis(beats.iter().map(|beat| beat.seconds - 100.0)),
        [0, 1000, 2000, 3000, 4000, 4500, 5000]
    );
    let downbeats = beats.iter().filter(|beat| beat.is_downbeat).map(|beat| beat.seconds);
    assert_eq!(millis(downbeats), [102_000, 104_500]);
}

#[test]
fn found_bars_are_sought_again_after_an_edit_and_stand_in_until_then() {
    let mut take = waltz(0.0);
    let (passage, mut choices) =
        (shown(&take).passages.remove(0), bar_marks::BarChoices::default());
    choices.corrections.key = "F#m".parse().ok();
    take.choose_bars(&passage, choices, false);
    let given = Note { hand: Some(Hand::Left), ..take.notes()[0] };
    take.edit(|note| note.id == given.id, vec![given]);
    assert!(shown(&take).bars[0].missing_bars.is_none(), "a key or a hand moves no beat");
    take.edit(|note| note.onset_seconds == 11.0, Vec::new());
    let bars = shown(&take).bars.remove(0);
    assert!(bars.missing_bars.is_some() && bars.found().is_some());
    play_waltz(&mut take, 5.0);
    assert!(matches!(shown(&take).bars[0].search, Search::Pending), "they end too early");
}

#[test]
fn the_found_key_is_transposed_with_the_notes() {
    let key = |transpose| {
        let mut conditions = Conditions::default();
        conditions.zones.first.transpose = transpose;
        Rendition::new(waltz(0.0).clip(), conditions).bars_of(0).unwrap().key().to_string()
    };
    assert_eq!([0, -12, 1, -2].map(key), ["Eb", "Eb", "E", "Db"]);
}

#[test]
fn a_take_with_bars_opens_whole_and_needs_no_new_search() {
    let (saved, stored) = reloaded(fixture());
    assert_eq!(saved, fixture());
    let shown = shown(&stored.0.lock().take);
    let bars = shown.bars_of(0).unwrap();
    assert_eq!(shown.bars[0].missing_bars, None);
    assert_eq!((bars.seconds_at(5.0), bars.key().to_string()), (2.77, "Cm".into()));
    assert_eq!((shown.notes[1].hand, shown.notes[2].hand), (Some(Hand::Right), Some(Hand::Left)));
}

#[test]
fn found_bars_stay_valid_through_saving_although_times_are_rounded() {
    let stored = StoredLibrary::default();
    stored.0.lock().take = waltz(0.012_345_678_9);
    let (_, reopened) = reloaded(serde_json::from_str(&stored.map(Value::to_string)).unwrap());
    assert_eq!(shown(&reopened.0.lock().take).bars[0].missing_bars, None);
}

#[test]
fn no_damage_to_saved_bars_loses_a_note() {
    let odd = [
        json!(0),
        json!(-1),
        json!(3),
        json!(1e-300),
        json!(1e300),
        json!(u64::MAX),
        json!("255/128"),
        json!([]),
    ];
    let found = [
        "onsets/0",
        "onsets/1",
        "beats",
        "beats/0",
        "beats/4",
        "downbeats",
        "downbeats/1",
        "metre",
        "key",
    ];
    let marked = [
        "readings/0/seconds",
        "readings/0/metre",
        "readings/0/tempo_near",
        "downbeats/0",
        "beats/0",
        "taps/1",
    ];
    let places = found.map(|key| format!("/found_bars/0/{key}")).into_iter();
    for place in places.chain(marked.map(|key| format!("/markers/bars/{key}"))) {
        for value in &odd {
            let mut damaged = fixture();
            *damaged.pointer_mut(&place).unwrap() = value.clone();
            let (saved, stored) = reloaded(damaged.clone());
            let library = stored.0.lock();
            if library.unreadable.is_some() {
                assert_eq!(saved, damaged);
                continue;
            }
            let shown = analysis::complete(
                library.take.clip().clone(),
                Conditions::default(),
                &(0.0..9.0),
                true,
            );
            assert!(shown.beats().len() < 1_000, "{place} {value}");
            for placement in [Placement::Follow, Placement::Fit] {
                let saved = export::export(&shown, Options { placement, ..IN_PLACE });
                assert_eq!(saved.unwrap().performance.notes.len(), 5, "{place} {value}");
            }
        }
    }
}
