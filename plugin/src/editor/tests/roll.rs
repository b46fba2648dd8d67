use super::*;

#[test]
fn notes_are_resized_revoiced_added_and_cleared_with_undo_and_redo() {
    let mut editor = Fixture::with_take();
    let (before, geometry) = (editor.notes(false), editor.geometry(false));
    let old = *before.iter().find(|note| note.note == 76).unwrap();
    let now =
        |editor: &Fixture| editor.notes(false).into_iter().find(|note| note.id == old.id).unwrap();

    let end = geometry.rect(&old).right_center() - vec2(1.0, 0.0);
    editor.drag(end, end + vec2(30.0, 0.0));
    assert!(
        (now(&editor).end_seconds - old.end_seconds - 30.0 * geometry.seconds_per_point).abs()
            < 1e-4
    );
    let tip = egui::pos2(geometry.x(old.onset_seconds), geometry.velocity_lane.center().y);
    editor.drag(tip, tip + vec2(0.0, 30.0 * geometry.points_per_velocity()));
    assert_eq!(
        (now(&editor).velocity, now(&editor).onset_seconds),
        (old.velocity - 30, old.onset_seconds)
    );
    editor.double_click(egui::pos2(
        geometry.x(old.onset_seconds + 1.0),
        geometry.rows.of(70).center(),
    ));
    let edited = editor.notes(false);
    assert!(
        edited
            .iter()
            .any(|note| note.note == 70
                && (note.onset_seconds - old.onset_seconds - 1.0).abs() < 1e-3)
    );

    editor.click("Clear");
    assert!(editor.shows("No notes yet"));
    (0..4).for_each(|_| editor.click("Undo"));
    assert_eq!(editor.notes(false), before);
    (0..3).for_each(|_| editor.click("Redo"));
    assert_eq!(editor.notes(false), edited);
}

#[test]
fn the_pedal_is_drawn_resized_and_deleted_and_the_ringing_follows() {
    let mut editor = Fixture::with_stored(take(&[(1000, 500, 60), (5000, 500, 64)], &[], false));
    let geometry = editor.geometry(false);
    let at = |seconds: f64| egui::pos2(geometry.x(seconds), geometry.pedal_lane.center().y);
    let ends = |editor: &mut Fixture| {
        spans(&editor.save(&[]).0).iter().map(|(_, end)| (end + 50) / 100).collect::<Vec<_>>()
    };
    editor.drag(at(1.2), at(3.0));
    assert_eq!(ends(&mut editor), [20, 45]);
    editor.drag(at(2.99), at(3.99));
    assert_eq!(ends(&mut editor), [30, 45]);
    editor.drag(at(7.0), at(3.5));
    assert_eq!(
        editor.stored("pedal").as_array().unwrap().len(),
        1,
        "presses that overlap are joined"
    );
    assert_eq!(ends(&mut editor), [60, 60]);
    editor.click_at(at(2.0));
    editor.press(Modifiers::NONE, Key::Delete);
    assert_eq!(ends(&mut editor), [5, 45]);
    (0..2).for_each(|_| editor.click("Undo"));
    assert_eq!(ends(&mut editor), [30, 45]);
}

#[test]
fn edits_snap_to_the_hosts_grid_and_notes_are_cut_and_pasted_at_the_cursor() {
    let mut editor = Fixture::with_stored(take(&[(1020, 200, 60), (3000, 1000, 64)], &[], true));
    let (geometry, first) = (editor.geometry(false), editor.notes(false)[0]);
    let onsets = |editor: &Fixture| {
        editor.notes(false).iter().map(|note| millis(note.onset_seconds)).collect::<Vec<_>>()
    };
    let grip = geometry.rect(&first).center();
    editor.drag(grip, grip + vec2((0.45 / geometry.seconds_per_point) as f32, 0.0));
    assert_eq!(onsets(&editor), [1500, 3000]);
    editor.press(Modifiers::NONE, Key::ArrowRight);
    assert_eq!(onsets(&editor), [1625, 3000]);

    editor.press(Modifiers::COMMAND, Key::C);
    editor.press(Modifiers::NONE, Key::End);
    editor.press(Modifiers::COMMAND, Key::V);
    assert_eq!(onsets(&editor), [1625, 3000, 4000]);
    editor.press(Modifiers::COMMAND, Key::X);
    editor.press(Modifiers::NONE, Key::Home);
    editor.press(Modifiers::COMMAND, Key::V);
    assert_eq!(onsets(&editor), [1625, 1625, 3000]);
}

#[test]
fn quantizing_moves_what_is_saved_and_leaves_the_played_times() {
    let mut editor =
        Fixture::with_stored(take(&[(1025, 200, 60), (1475, 300, 64)], &[(1100, 925)], true));
    let played = editor.stored("notes");
    editor.click("Quantize");
    assert_eq!(spans(&editor.save(&[]).0), [(8000, 9000), (8500, 9000)]);
    editor.click("Quantize");
    assert_eq!(spans(&editor.save(&[]).0), [(8025, 9025), (8475, 9025)]);
    assert_eq!(editor.stored("notes"), played);
}

#[test]
fn a_tapped_tempo_and_a_downbeat_give_the_saved_files_bars() {
    let mut editor = Fixture::with_stored(take(&[(1000, 500, 60), (2000, 500, 64)], &[], false));
    for _ in 0..4 {
        let next = editor.window.ctx.input(|input| input.time) + 0.99;
        editor.click("Tap");
        while editor.window.ctx.input(|input| input.time) < next {
            editor.window.step();
        }
    }
    editor.click_at(editor.geometry(false).rect(&editor.notes(false)[1]).center());
    editor.click("Set downbeat");
    let (saved, tempo) = editor.save(&[]);
    assert_eq!(
        (spans(&saved), tempo.quarters_per_minute),
        (vec![(3000, 3500), (4000, 4500)], 60.0)
    );
}

#[test]
fn a_note_sounds_when_it_is_clicked() {
    let mut editor = Fixture::with_stored(take(&[(1000, 500, 60)], &[], false));
    editor.click("MIDI out");
    editor.click_at(editor.geometry(false).rect(&editor.notes(false)[0]).center());
    for _ in 0..2_000 {
        if editor.rig.host.sent.len() < 2 {
            editor.rig.play(&[0.0; 160]);
            std::thread::sleep(Duration::from_millis(5));
        }
    }
    let sent: Vec<_> =
        editor.rig.host.sent.iter().map(|(_, midi)| (midi.bytes()[1], midi.bytes()[2])).collect();
    assert_eq!(sent, [(60, 80), (60, 0)]);
}
