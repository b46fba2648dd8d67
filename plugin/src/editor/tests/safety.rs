use super::*;

#[test]
fn a_panic_in_the_window_spares_the_take() {
    let mut editor = Fixture::with_take();
    let before = editor.notes(false);
    editor.window.state_mut().must_panic = true;
    editor.window.run_steps(3);
    assert!(editor.shows("internal error") && editor.rig.plugin.shared.host.guard.caught() == 1);
    assert_eq!(editor.notes(false), before);
}

#[test]
fn a_closed_window_is_sent_nothing() {
    let mut editor = Fixture::new();
    editor.window.state_mut().close();
    editor.rig.play(&demo(2));
    editor.rig.plugin.deactivate();
    let monitor = editor.rig.plugin.shared.display.monitor.lock();
    assert!(
        monitor.columns.is_empty() && monitor.marks.is_empty() && !editor.notes(false).is_empty()
    );
}

#[test]
fn what_a_load_replaced_comes_back_with_one_click_or_one_undo() {
    let mut editor = Fixture::with_take();
    let played = editor.notes(false);
    editor.load(take(&[], &[], false));
    assert!(editor.notes(false).is_empty());
    editor.click("Bring them back");
    assert!(editor.notes(false) == played && !editor.shows("has replaced your notes"));
    editor.load(take(&[(1000, 500, 60)], &[], false));
    editor.press(Modifiers::COMMAND, Key::Z);
    assert_eq!(editor.notes(false), played);
}

#[test]
fn an_earlier_take_is_offered_with_its_date_and_length_and_opens() {
    let (mut editor, folder) = (Fixture::with_take(), tempfile::tempdir().unwrap());
    let fixture = overhear_host::repository().join("tests/fixtures/journal-1.jsonl");
    std::fs::copy(fixture, folder.path().join("take-1.jsonl")).unwrap();
    editor.rig.plugin.parameters.library.0.lock().journal.folder = Some(folder.path().into());
    let played = editor.notes(false);
    editor.click("Earlier takes…");
    editor.wait_for("Dec 2026, ");
    editor.window.run_steps(3);
    editor.window.get_by_label_contains("0:02 long  ·  2 notes").click();
    editor.window.run_steps(3);
    assert_eq!(editor.stored("pedal"), json!([[1_100_000, 1_400_000, 1]]));
    editor.click("Undo");
    assert_eq!(editor.notes(false), played);
}

#[test]
fn the_journals_warning_stays_until_it_is_dismissed() {
    let mut editor = Fixture::new();
    editor.rig.plugin.parameters.library.0.lock().warning = Some("The disk is full".into());
    editor.window.run_steps(600);
    assert!(editor.shows("The disk is full"));
    editor.click("Dismiss");
    assert!(!editor.shows("The disk is full"));
}

#[test]
fn the_host_is_told_of_an_edit_and_not_of_its_own_load() {
    let mut editor = Fixture::with_stored(take(&[(1000, 500, 60)], &[], true));
    let host = editor.rig.plugin.shared.host.clone();
    assert!(!host.take_dirty());
    for button in ["Quantize", "Clear", "Undo"] {
        editor.click(button);
        assert!(host.take_dirty(), "{button}");
    }
    editor.click("Fit");
    assert!(!host.take_dirty());
}

#[test]
fn a_panic_on_the_audio_thread_and_a_refused_sample_rate_are_named() {
    let mut editor = Fixture::new();
    editor.rig.plugin.shared.health.has_stopped_listening.store(true, Relaxed);
    editor.window.run_steps(2);
    assert!(editor.shows("Stopped by an internal error"));
    editor.rig.plugin.deactivate();
    *editor.rig.plugin.shared.health.refused_sample_rate.lock() = Some(4000.0);
    editor.window.run_steps(2);
    assert!(editor.shows("The host runs at 4000 Hz"));
}

#[test]
fn closing_the_window_pauses_a_calibration_and_the_take_goes_on() {
    let mut editor = Fixture::new();
    let strike =
        |editor: &mut Fixture, note| editor.rig.play(&piano(&in_turn([note], 0.6)).channels[0]);
    editor.open_advanced();
    editor.click("Source: Piano…");
    editor.click("Calibrate…");
    strike(&mut editor, 57);
    editor.wait_for("1 of 88 keys learnt");
    editor.window.state_mut().close();
    assert!(editor.rig.plugin.shared.tap.lock().is_none());
    strike(&mut editor, 60);
    let context = editor.window.ctx.clone();
    editor.window.state_mut().open(&context);
    editor.window.step();
    strike(&mut editor, 64);
    editor.wait_for("2 of 88 keys learnt. Heard E4.");
    assert_eq!(editor.notes(false).iter().map(|note| note.note).collect::<Vec<_>>(), [60]);
}

#[test]
fn a_midi_file_that_is_read_only_in_part_gets_a_warning() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    let whole = std::fs::read(demo_path().with_extension("mid")).unwrap();
    std::fs::write(folder.path().join("cut.mid"), &whole[..whole.len() / 2]).unwrap();
    editor.window.state_mut().open_file(folder.path().join("cut.mid"));
    editor.finish_opening();
    assert!(
        editor.shows("cut.mid: track 1 is damaged or cut short") && editor.notes(true).len() > 10
    );
}
