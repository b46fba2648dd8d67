use super::*;

#[test]
fn a_recording_is_opened_edited_undone_and_saved() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    editor.choose("Open audio…", &demo_path(), "Open");
    editor.finish_opening();
    let (before, geometry) = (editor.notes(true), editor.geometry(true));
    assert!(before.len() > 80);

    let first = *before.iter().find(|note| note.note == 76).unwrap();
    let grip = geometry.rect(&first).center();
    editor.drag(grip, grip - vec2(0.0, 2.0 * geometry.rows.height()));
    editor.press(Modifiers::NONE, Key::Delete);
    assert_eq!(editor.notes(true).len(), before.len() - 1);
    editor.click("Undo");
    editor.choose("Save MIDI…", &folder.path().join("fixed"), "Save");

    let (notes, ..) = saved(&folder.path().join("fixed.mid"));
    assert_eq!(notes.len(), before.len());
    for old in &before {
        let wanted = (if old.id == first.id { 78 } else { old.note }, old.velocity);
        assert!(notes.iter().any(|(onset, note, velocity)| (*note, *velocity) == wanted
            && (onset - old.onset_seconds).abs() < 1e-3));
    }
    editor.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(editor.notes(true), before);
    assert_eq!(editor.notes(false), [], "the take is another document");
}

#[test]
fn a_selection_is_saved_at_the_hosts_tempo_and_no_file_is_replaced_unasked() {
    let (mut editor, folder) = (Fixture::with_take(), tempfile::tempdir().unwrap());
    let (path, geometry) = (folder.path().join("melody.mid"), editor.geometry(false));
    std::fs::write(&path, "precious").unwrap();
    let corner = egui::pos2(geometry.field.left() + 2.0, geometry.rows.of(70).center());
    editor.drag(corner, geometry.field.right_top() + vec2(-2.0, 2.0));

    editor.window.get_by_label("Notes area").click_secondary();
    editor.window.run_steps(3);
    editor.choose("Save selection…", &path, "Save");
    editor.click("Keep it");
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
    editor.click("Save");
    editor.click("Replace");
    let (notes, micros, signature) = saved(&path);
    let melody = editor.notes(false).iter().filter(|note| note.note >= 70).count();
    assert!(melody > 5 && notes.iter().all(|(_, note, _)| *note >= 70));
    assert_eq!((notes.len(), micros, signature), (melody, 600_000, (6, 8)));
}

#[test]
fn opening_can_be_cancelled_and_a_bad_file_is_explained() {
    let mut editor = Fixture::new();
    editor.choose("Open audio…", &Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml"), "Open");
    editor.finish_opening();
    assert!(editor.shows("Cargo.toml: not a kind of audio"));

    let (folder, music) = (tempfile::tempdir().unwrap(), demo(15));
    write_wav(
        &folder.path().join("long.wav"),
        music.iter().copied().cycle().take(20 * music.len()),
    );
    editor.choose("Open audio…", &folder.path().join("long.wav"), "Open");
    assert!(editor.shows("Transcribing long.wav"));
    editor.click("Cancel");
    assert!(!editor.window.state().clips.is_busy() && editor.notes(true).is_empty());
}

#[test]
fn the_browser_understands_the_home_folder_and_names_what_is_missing() {
    let (mut editor, home) = (Fixture::new(), dirs::home_dir().unwrap());
    for (typed, kind, missing) in [
        ("~/no such folder/a.wav", "folder", "no such folder"),
        ("~/no such file", "file", "no such file"),
    ] {
        editor.press(Modifiers::COMMAND, Key::O);
        editor.window.event(Event::Text(typed.into()));
        editor.click("Open");
        assert!(editor.shows(&format!("There is no {kind} {}", home.join(missing).display())));
        editor.click("Cancel");
    }
}

#[test]
fn an_opened_recording_follows_the_controls_and_asks_before_it_replaces_edits() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    let (parameters, path) =
        (editor.rig.plugin.parameters.clone(), folder.path().join("short.wav"));
    write_wav(&path, demo(5));
    editor.open(&path);
    std::fs::remove_file(&path).unwrap();
    let length = |editor: &Fixture| {
        editor
            .notes(true)
            .iter()
            .map(|note| millis(note.end_seconds - note.onset_seconds))
            .sum::<u64>()
    };
    let (all, usual) = (editor.notes(true), length(&editor));
    set(&parameters.shortest_note, 400.0);
    editor.finish_opening();
    assert!(length(&editor) > usual);

    editor.press(Modifiers::COMMAND, Key::A);
    editor.press(Modifiers::NONE, Key::ArrowUp);
    let edited = editor.notes(true);
    set(&parameters.lowest_note, 70);
    let melody = editor.save(&[]).0.notes;
    assert!(
        melody.len() > 5 && melody.len() < all.len() && melody.iter().all(|note| note.note >= 70)
    );
    assert!(!editor.shows("replaces your edits"), "the range needs no new transcription");
    set(&parameters.shortest_note, 30.0);
    editor.finish_opening();
    assert!(editor.notes(true) == edited && editor.shows("replaces your edits"));
    editor.click("Transcribe again");
    editor.finish_opening();
    assert_eq!(length(&editor), usual);
    editor.click("Undo");
    assert_eq!(editor.notes(true), edited);

    editor.click("Redo");
    set(&parameters.tuning, 430.0);
    editor.finish_opening();
    editor.click("Transcribe again");
    editor.finish_opening();
    assert!(editor.notes(true).len() == all.len(), "the tuning needs the file, which is gone");
}

#[test]
fn undo_across_two_files_brings_back_the_name_and_the_sound_with_the_notes() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    write_wav(&folder.path().join("first.wav"), demo(2));
    editor.open(&folder.path().join("first.wav"));
    let first = editor.notes(true);
    editor.open(&demo_path().with_extension("mid"));
    let has_sound = |editor: &Fixture| {
        let library = editor.rig.plugin.parameters.library.0.lock();
        library.recording.clip().sound.has_any_in(&(0.0..1.0))
    };
    assert!(
        editor.notes(true).len() > 80
            && editor.stored("recording_name") == "demo.mid"
            && !has_sound(&editor)
    );
    editor.click("Undo");
    assert!(
        editor.notes(true) == first
            && editor.stored("recording_name") == "first.wav"
            && has_sound(&editor)
    );
}

#[test]
fn the_pedal_is_saved_as_the_parameter_says_unless_the_dialog_says_otherwise() {
    let mut editor =
        Fixture::with_stored(take(&[(1000, 250, 48), (1500, 250, 72)], &[(1125, 875)], false));
    let (saved, _) = editor.save(&[]);
    assert_eq!((spans(&saved), saved.pedal), (vec![(0, 1000), (500, 1000)], Some(Vec::new())));
    set(&editor.rig.plugin.parameters.pedal, crate::params::PedalChoice::Controller);
    let (saved, _) = editor.save(&[]);
    assert_eq!(
        (spans(&saved), saved.sounding_ends()),
        (vec![(0, 250), (500, 750)], vec![1.0, 1.0])
    );
    assert_eq!(spans(&editor.save(&["As long notes"]).0), [(0, 1000), (500, 1000)]);
}

#[test]
fn each_hand_can_be_saved_on_a_track_of_its_own() {
    let (mut editor, folder) = (
        Fixture::with_stored(take(&[(1000, 250, 40), (1000, 250, 76)], &[], false)),
        tempfile::tempdir().unwrap(),
    );
    editor.click("Save MIDI…");
    editor.window.event(Event::Text(folder.path().join("hands").display().to_string()));
    editor.click("A track for each hand");
    editor.click("Save");
    let bytes = std::fs::read(folder.path().join("hands.mid")).unwrap();
    let key = |event: &midly::TrackEvent| match event.kind {
        TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } => Some(key.as_int()),
        _ => None,
    };
    let tracks = midly::Smf::parse(&bytes).unwrap().tracks;
    let keys: Vec<Vec<u8>> =
        tracks.iter().map(|track| track.iter().filter_map(key).collect()).collect();
    assert!(keys.contains(&vec![40]) && keys.contains(&vec![76]), "{keys:?}");
}
