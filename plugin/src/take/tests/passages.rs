use super::*;

/// Returns a take with five notes, a second apart, from each of these times.
fn take_with_runs(starts: &[f64]) -> Document {
    let mut take = Document::default();
    starts
        .iter()
        .for_each(|start| (0..5).for_each(|index| play(&mut take, start + f64::from(index))));
    take
}

fn passages(take: &Document) -> Vec<Passage> {
    Rendition::new(take.clip(), Conditions::default()).passages
}

fn sizes(take: &Document) -> Vec<usize> {
    passages(take).iter().map(|passage| passage.notes.len()).collect()
}

#[test]
fn passages_are_joined_split_and_deleted_and_each_step_is_undone() {
    let mut take = take_with_runs(&[0.0, 10.0, 20.0]);
    press(&mut take, 20.1, 22.0);
    let mut history = vec![sizes(&take)];
    let mut check = |take: &Document, wanted: &[usize]| {
        assert_eq!(sizes(take), wanted);
        history.push(sizes(take));
    };
    take.join_passages(&passages(&take)[0], &passages(&take)[1]);
    check(&take, &[10, 5]);
    let gap = take.clip().gap_at(&passages(&take)[0], 12.0).unwrap();
    take.mark(|markers| markers.split(gap));
    check(&take, &[7, 3, 5]);
    take.delete_passage(&passages(&take)[2]);
    check(&take, &[7, 3]);
    assert!(
        take.clip().pedal.is_empty() && take.clip().gap_at(&passages(&take)[1], 12.0).is_none()
    );
    take.join_passages(&passages(&take)[0], &passages(&take)[1]);
    check(&take, &[10]);
    for wanted in history.iter().rev() {
        assert_eq!(sizes(&take), *wanted);
        take.undo();
    }
    assert_eq!(take.clip().pedal.len(), 1);
}

#[test]
fn a_name_and_a_star_stay_with_their_passage_through_edits_and_more_playing() {
    let mut take = take_with_runs(&[0.0, 10.0]);
    let second = passages(&take).remove(1);
    take.label_passage(
        &second,
        markers::Label { name: "Coda".into(), is_starred: true, ..second.label() },
    );
    take.edit(|note| note.onset_seconds < 10.5, Vec::new());
    (15..30).for_each(|second| play(&mut take, second.into()));
    let [only] = &passages(&take)[..] else { panic!("there should be one passage") };
    assert_eq!((only.name.as_str(), only.is_starred, only.notes.len()), ("Coda", true, 19));
}

#[test]
fn an_export_starts_with_no_empty_bar_unless_it_keeps_its_song_position() {
    let first_onset = |take: &Document, keeps_song_position, seconds: std::ops::Range<f64>| {
        let ids = take.clip().ids_in(&seconds);
        let selection = (ids.len() < take.notes().len()).then_some(&ids);
        saved_onsets(take, WALTZ, Options { selection, keeps_song_position, ..Options::default() })
            [0]
    };
    let free = take_of(&[(None, &[1.0, 2.0, 11.5, 12.0])]);
    assert_eq!([0.0, 11.0].map(|from| first_onset(&free, true, from..20.0)), [0.0, 0.0]);
    let [on_beat, early] = [31.0, 29.97].map(|quarters| take_of(&[(Some(quarters), &[1.0, 2.0])]));
    assert_eq!([true, false].map(|keeps| first_onset(&on_beat, keeps, 0.0..9.0)), [31.0, 1.0]);
    assert_eq!(first_onset(&early, false, 0.0..9.0), 0.0);
    let mut recording = take_with_runs(&[61.0]);
    recording.record(false).recording = Some(Recording::default());
    assert_eq!(first_onset(&recording, true, 0.0..99.0), 1.0);
}

#[test]
fn a_take_of_version_3_opens_whole_and_its_zones_leave_its_older_notes_alone() {
    let fixture: Value =
        serde_json::from_str(include_str!("../../../../tests/fixtures/take-3.json")).unwrap();
    let (saved, stored) = reloaded(fixture.clone());
    assert_eq!(saved, fixture);
    let (library, mut zones) = (stored.0.lock(), Zones::default());
    (zones.first.transpose, zones.first.highest_note, zones.first.channel) = (-12, 70, 2);
    let conditions = Conditions { zones, ..Conditions::default() };
    let shown = Rendition::new(library.take.clip(), conditions);
    let sent: Vec<_> = shown
        .sounding_notes()
        .iter()
        .map(|note| (note.channel, note.note, note.velocity))
        .collect();
    assert_eq!(sent, [(5, 48, 80), (2, 48, 41), (2, 52, 12), (2, 55, 70)]);
    let labels: Vec<_> =
        shown.passages.iter().map(|one| (one.name.as_str(), one.is_starred, one.date)).collect();
    assert_eq!(
        labels,
        [("", false, Some(1_798_200_000)), ("The \"good\" bit <é>", true, Some(1_798_200_001))]
    );
    assert_eq!(shown.doubtful, [2]);
    let saved =
        export(library.take.clip(), conditions, Options { with_pedal: true, ..Options::default() });
    assert_eq!(
        Vec::from_iter(saved.performance.pedal.unwrap().iter().map(|press| press.channel)),
        [2]
    );
}
