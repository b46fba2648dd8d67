use super::*;
use crate::take::Conditions;

/// Shows the Take tab with two passages recorded: three seconds of the demo, and then four.
fn with_two_passages() -> Fixture {
    let mut editor = Fixture::new();
    [demo(3), vec![0.0; 6 * RATE], demo(4), vec![0.0; RATE]]
        .iter()
        .for_each(|part| drop(editor.rig.play(part)));
    editor.rig.plugin.deactivate();
    editor.click("Take");
    editor
}

fn passages(editor: &Fixture) -> Vec<crate::take::Passage> {
    let library = editor.rig.plugin.parameters.library.0.lock();
    crate::take::Rendition::new(library.take.clip(), Conditions::default()).passages
}

fn from_menu(editor: &mut Fixture, item: &str) {
    editor.click("More");
    editor.click(item);
}

#[test]
fn one_click_gives_the_last_passage_and_saving_gives_it_whole_whatever_is_selected() {
    let mut editor = with_two_passages();
    let last = passages(&editor).remove(1);
    editor.click("Listen");
    editor.click("Last played");
    editor
        .click_at(editor.geometry(false).rect(&editor.notes(false)[last.notes.start + 3]).center());
    assert!(editor.shows("1 selected"));
    editor.click("Save MIDI…");
    assert!(editor.shows(&format!("Save {} notes as MIDI", last.notes.len())));
    editor.click("Cancel");
    let (saved, _) = editor.save(&[]);
    assert_eq!((saved.notes.len(), saved.notes[0].onset_seconds), (last.notes.len(), 0.0));
    editor.press(Modifiers::NONE, Key::PageUp);
    assert_eq!(editor.save(&[]).0.notes.len(), last.notes.start);
    editor.window.get_by_label_contains("Whole take").click();
    assert_eq!(editor.save(&[]).0.notes.len(), last.notes.end);
}

#[test]
fn a_passage_is_named_starred_joined_and_deleted_in_the_list() {
    let mut editor = with_two_passages();
    editor.click("Last played");
    from_menu(&mut editor, "Rename…");
    editor.window.event(Event::Text("<b>Coda".into()));
    editor.press(Modifiers::NONE, Key::Enter);
    editor.click("Star <b>Coda");
    assert_eq!(editor.stored("markers")["labels"][0]["is_starred"], true);
    from_menu(&mut editor, "Join it to the previous");
    assert!(editor.shows("1 passage ·") && editor.shows("<b>Coda, at 0:00"));
    editor.click("Undo");
    from_menu(&mut editor, "Delete it");
    assert_eq!(editor.notes(false).len(), passages(&editor)[0].notes.len());
}

#[test]
fn a_passages_sound_is_saved_in_line_with_its_midi() {
    let (mut editor, folder) = (with_two_passages(), tempfile::tempdir().unwrap());
    editor.click("Last played");
    editor.click("Find bars");
    editor.click("Set downbeat");
    editor.press(Modifiers::NONE, Key::PageUp);
    let (saved, _) = editor.save(&[]);
    editor.click("More");
    editor.choose("Save its sound…", &folder.path().join("sound"), "Save");
    editor.finish_opening();
    let audio =
        overhear_engine::files::AudioReader::open(&folder.path().join("sound.wav")).unwrap();
    let heard = overhear_engine::files::transcribe(audio, Default::default(), |_| {
        std::ops::ControlFlow::Continue(())
    });
    let heard = heard.unwrap().notes;
    assert!(saved.notes[0].onset_seconds > 0.1 && saved.notes.len() > 10);
    for note in &saved.notes {
        let is_same = |other: &overhear_engine::files::Note| {
            other.note == note.note && (other.onset_seconds - note.onset_seconds).abs() < 0.01
        };
        assert!(heard.iter().any(is_same), "{note:?}");
    }
}

#[test]
fn a_passage_is_transcribed_again_alone_and_asks_before_it_replaces_edits() {
    let mut editor = with_two_passages();
    let (played, first) = (editor.notes(false), passages(&editor)[0].notes.len());
    editor.click("Last played");
    editor.press(Modifiers::COMMAND, Key::A);
    editor.press(Modifiers::NONE, Key::ArrowUp);
    let edited = editor.notes(false);
    set(&editor.rig.plugin.parameters.shortest_note, 300.0);
    from_menu(&mut editor, "Transcribe it again");
    assert!(editor.shows("Replace your edits?"));
    editor.click("Transcribe again");
    editor.finish_opening();
    let again = editor.notes(false);
    assert!(again[..first] == played[..first] && again.len().abs_diff(played.len()) <= 1);
    let is_played = |note: &Note| {
        played.iter().any(|old| {
            old.note == note.note && (old.onset_seconds - note.onset_seconds).abs() < 0.01
        })
    };
    assert!(again.iter().filter(|note| !is_played(note)).count() <= 1);
    let short = |notes: &[Note]| {
        notes[first..].iter().filter(|note| note.end_seconds - note.onset_seconds < 0.25).count()
    };
    assert!(short(&again) < short(&played), "the new setting applies");
    from_menu(&mut editor, "Transcribe it again");
    assert!(!editor.shows("Replace your edits?"));
    editor.finish_opening();
    (0..2).for_each(|_| editor.click("Undo"));
    assert_eq!(editor.notes(false), edited);
}

#[test]
fn a_reopened_project_finds_its_recording_or_offers_to_locate_it() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    let [path, moved, other] =
        ["a.wav", "moved.wav", "other.wav"].map(|name| folder.path().join(name));
    write_wav(&path, demo(3));
    write_wav(&other, demo(5));
    editor.open(&path);
    editor.press(Modifiers::COMMAND, Key::A);
    editor.press(Modifiers::NONE, Key::ArrowUp);
    let project = editor.rig.plugin.parameters.library.map(Value::clone);
    let reopen = || {
        let mut editor = Fixture::new();
        editor.load(project.clone());
        editor.click("a.wav");
        editor.finish_opening();
        editor
    };
    assert!(
        reopen().shows("Balance")
            && reopen().stored("recording_notes") == project["recording_notes"]
    );
    std::fs::rename(&path, &moved).unwrap();
    let mut editor = reopen();
    assert!(editor.shows("a.wav is missing") && !editor.shows("Balance"));
    editor.choose("Locate…", &other, "Open");
    editor.wait_for("other.wav is 0:05.0 long");
    editor.wait_for("Locate…");
    editor.choose("Locate…", &moved, "Open");
    editor.finish_opening();
    assert!(editor.shows("Balance") && editor.stored("recording_file")["path"] == json!(moved));
    assert_eq!(editor.stored("recording_notes"), project["recording_notes"]);
}

#[test]
fn a_new_take_puts_the_present_one_with_the_earlier_takes_under_its_name() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    let library = editor.rig.plugin.parameters.library.0.clone();
    library.lock().journal.folder = Some(folder.path().into());
    editor.load(
        serde_json::from_str(include_str!("../../../../tests/fixtures/take-3.json")).unwrap(),
    );
    editor.click("Take");
    editor.click("New take");
    assert!(editor.shows("No notes yet"));
    drop(crate::take::journal::Journal::start(library).unwrap());
    editor.click("Earlier takes…");
    editor.wait_for("Friday's lesson, ");
}

#[test]
fn doubtful_notes_are_stepped_through_and_the_menu_selects_joins_and_splits() {
    let mut stored = take(
        &[(1000, 400, 60), (1500, 400, 60), (2000, 40, 64), (3000, 400, 67), (4000, 400, 72)],
        &[],
        false,
    );
    (stored["version"], stored["played"]) =
        (json!(3), json!([[80_000, 0], [80_000, 1], [80_000, 0], [20_000, 0], [80_000, 1]]));
    let mut editor = Fixture::with_stored(stored);
    let selected = |editor: &Fixture| {
        let selection = &editor.window.state().clips.rolls[0].selection;
        Vec::from_iter(
            editor
                .notes(false)
                .iter()
                .filter(|note| selection.contains(&note.id))
                .map(|note| millis(note.onset_seconds)),
        )
    };
    for wanted in [1500, 4000, 1500] {
        editor.press(Modifiers::COMMAND, Key::D);
        assert_eq!(selected(&editor), [wanted]);
    }
    let geometry = editor.geometry(false);
    let at =
        |seconds: f64, note: u8| egui::pos2(geometry.x(seconds), geometry.rows.of(note).center());
    for (item, wanted) in
        [("short", vec![2000]), ("soft", vec![3000]), ("doubtful", vec![1500, 4000])]
    {
        editor.right_click(at(2.5, 55), &format!("Select {item} notes"));
        assert_eq!(selected(&editor), wanted);
    }
    editor.right_click(at(1.2, 60), "Join notes");
    assert!(editor.shows("1 doubtful"));
    assert_eq!(spans(&editor.save(&[]).0)[..2], [(0, 900), (1000, 1040)]);
    editor.right_click(at(1.25, 60), "Split notes here");
    assert_eq!(spans(&editor.save(&[]).0)[..2], [(0, 250), (250, 900)]);
}

#[test]
fn zooming_keeps_the_selection_in_view_and_a_run_of_taps_is_one_undo_step() {
    let mut editor = Fixture::with_stored(take(&[(1000, 400, 60), (11_000, 400, 64)], &[], false));
    editor.click_at(editor.geometry(false).rect(&editor.notes(false)[1]).center());
    (0..6).for_each(|_| editor.click("Zoom in"));
    assert!(
        editor.geometry(false).seconds().contains(&11.0)
            && editor.geometry(false).seconds().start > 9.0
    );
    editor.click("Quantize");
    for _ in 0..4 {
        editor.click("Tap");
        editor.window.run_steps(35);
    }
    assert!(!editor.stored("rhythm")["tempo"].is_null());
    editor.click("Undo");
    assert_eq!(editor.stored("rhythm"), json!({"tempo": null, "quantize": ["1/16", 1.0]}));
    editor.click("Undo");
    assert!(editor.stored("rhythm").is_null());
}

#[test]
fn a_long_take_follows_the_controls_in_the_background_and_an_edit_at_once() {
    let notes: Vec<_> =
        (0..9_000).map(|index| (1000 + 100 * index, 50, 60 + index as u8 % 2)).collect();
    let mut stored = take(&notes, &[], false);
    (stored["version"], stored["played"]) = (json!(3), json!(vec![[80_000, 0]; 9_000]));
    let mut editor = Fixture::with_stored(stored);
    editor.press(Modifiers::COMMAND, Key::A);
    assert!(editor.shows("9000 selected"));
    set(&editor.rig.plugin.parameters.highest_note, 60);
    editor.wait_for("4500 selected");
    editor.press(Modifiers::NONE, Key::ArrowDown);
    assert!(editor.shows("9000 selected"));
}
