use super::*;

/// Returns the MusicXML that the Score view shows, once it has followed the last change.
fn engraved(editor: &mut Fixture) -> String {
    (0..2).for_each(|_| editor.finish_opening());
    editor.wait_for("Sheet music");
    let engraving = editor.window.state().clips.score.engraving.clone();
    engraving.unwrap().unwrap().musicxml.to_string()
}

#[test]
fn the_score_view_shows_what_is_saved_and_follows_the_corrections() {
    let (mut editor, folder) = (Fixture::with_waltz(), tempfile::tempdir().unwrap());
    let title = "<b>Waltz & \"trio\"";
    editor.rig.plugin.parameters.library.0.lock().take.mark(|markers| markers.name = title.into());
    editor.click("Score");
    let shown = engraved(&mut editor);
    assert!(shown.contains("<beats>3</beats>") && shown.matches("<pitch>").count() >= 42);
    assert!(
        shown.contains("&lt;b&gt;Waltz &amp;") && editor.window.query_by_label(title).is_some()
    );
    editor.pick("Time signature", "2/4");
    editor.pick("Key signature", "Ab major");
    let shown = engraved(&mut editor);
    assert!(shown.contains("<beats>2</beats>") && shown.contains("<fifths>-4</fifths>"));
    editor.choose("Save score…", &folder.path().join("waltz"), "Save");
    assert_eq!(std::fs::read_to_string(folder.path().join("waltz.musicxml")).unwrap(), shown);
    editor.click("Piano roll");
    editor.choose("Save MIDI…", &folder.path().join("waltz.mxl"), "Save");
    assert!(std::fs::read(folder.path().join("waltz.mxl")).unwrap().starts_with(b"PK"));
}

#[test]
fn a_note_that_is_given_to_the_other_hand_goes_to_its_staff_and_its_track() {
    let (mut editor, folder) = (Fixture::with_waltz(), tempfile::tempdir().unwrap());
    let left_hand = |editor: &mut Fixture, name: &str| {
        let [midi, score] =
            ["mid", "musicxml"].map(|kind| folder.path().join(name).with_extension(kind));
        [&midi, &score].iter().for_each(|path| editor.choose("Save MIDI…", path, "Save"));
        let (bytes, score) =
            (std::fs::read(midi).unwrap(), std::fs::read_to_string(score).unwrap());
        let is_strike = |event: &&midly::TrackEvent| {
            matches!(event.kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. })
        };
        let is_struck_below = |note: &&str| {
            note.contains("<pitch>")
                && note.contains("<staff>2")
                && !note.contains(r#"<tie type="stop""#)
        };
        let strikes = midly::Smf::parse(&bytes).unwrap().tracks[2].iter().filter(is_strike).count();
        (strikes, score.split("</note>").filter(is_struck_below).count())
    };
    editor.save(&["A track for each hand"]);
    assert_eq!(left_hand(&mut editor, "found"), (21, 21));
    let note = editor.geometry(false).rect(&editor.notes(false)[2]).center();
    editor.right_click(note, "Give to the right hand");
    assert_eq!(left_hand(&mut editor, "given"), (20, 20));
    assert_eq!(editor.stored("hands")[2], 2);
    editor.click("Undo");
    assert!(editor.stored("hands").is_null());
}

#[test]
fn a_score_without_a_beat_says_so_and_one_that_cannot_be_written_says_why() {
    let mut editor = Fixture::with_stored(take(&[(1000, 400, 60), (1700, 400, 64)], &[], false));
    editor.click("Score");
    editor.wait_for("No beat was found");
    editor.load(take(&[(1000, 400, 5)], &[], false));
    editor.click("Score");
    editor.wait_for("outside a score's range");
}

#[test]
fn a_bar_that_is_wider_than_the_window_is_still_drawn() {
    let notes: Vec<_> = (0..64)
        .flat_map(|at| [61, 66, 70].map(|key| (1000 + 125 * at, 100, key + at as u8 % 3 * 5)))
        .collect();
    let mut stored = take(&notes, &[], false);
    stored["rhythm"] = json!({"tempo": [60.0, [4, 4], 1_000_000], "quantize": null});
    let mut editor = Fixture::with_stored(stored);
    editor.click("Score");
    assert!(engraved(&mut editor).contains("32nd"));
}

#[test]
fn a_long_score_is_saved_in_the_background_with_every_note() {
    let notes: Vec<_> = (0..3_200)
        .map(|at| (1000 + 250 * at + at / 100 * 4000, 200, 48 + (at * 5 % 36) as u8))
        .collect();
    let (mut editor, folder) =
        (Fixture::with_stored(take(&notes, &[], true)), tempfile::tempdir().unwrap());
    let path = folder.path().join("long.musicxml");
    editor.choose("Save MIDI…", &path, "Save");
    editor.wait_for("Saved 3200 notes");
    let score = std::fs::read_to_string(path).unwrap();
    assert_eq!(
        score.matches("<pitch>").count() - score.matches(r#"<tie type="stop""#).count(),
        3_200
    );
}
