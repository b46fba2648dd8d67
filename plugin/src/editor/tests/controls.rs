use super::*;

#[test]
fn a_drag_is_one_gesture_and_a_double_click_restores_the_default() {
    let mut editor = Fixture::new();
    let (parameters, slider) =
        (editor.rig.plugin.parameters.clone(), editor.window.get_by_label("Transpose").rect());
    editor.drag(slider.center(), slider.center() + vec2(slider.width() / 8.0, 0.0));
    assert_eq!(parameters.transpose.value(), 12);
    editor.gestures.0.lock().dedup();
    assert_eq!(*editor.gestures.0.lock(), ["begin", "set", "end"]);
    editor.double_click(slider.center());
    assert_eq!(parameters.transpose.value(), 0);

    let keys = editor.window.get_by_label("Note range").rect();
    editor.drag(
        keys.center_bottom() - vec2(0.0, 2.0),
        keys.center_bottom() - vec2(0.0, keys.height() * 39.5 / 88.0),
    );
    assert_eq!((parameters.lowest_note.value(), parameters.highest_note.value()), (60, 108));
}

#[test]
fn each_trouble_has_its_hint() {
    let hint_for = |amplitude: f32, wanted: &str| {
        let mut editor = Fixture::new();
        assert!(editor.shows("No audio from the host"));
        for _ in 0..200 {
            editor.rig.play(&[amplitude; RATE / 50]);
            editor.window.step();
        }
        assert!(editor.shows(wanted), "{wanted}");
        editor
    };
    hint_for(0.0, "No signal");
    let mut editor = hint_for(0.001, "Too quiet");
    editor.rig.plugin.shared.display.monitor.lock().has_feedback = true;
    editor.window.run_steps(2);
    assert!(editor.shows("The microphone hears the synth"));
    let mut editor = hint_for(1.0, "clipping");
    editor.rig.plugin.shared.health.dropouts.fetch_add(1, Relaxed);
    editor.window.run_steps(2);
    assert!(editor.shows("falling behind"));
    *editor.rig.plugin.shared.health.fault.lock() = Some("the disk is full".into());
    editor.window.run_steps(2);
    assert!(editor.shows("could not load") && editor.shows("the disk is full"));
}

#[test]
fn calibration_lights_each_key_and_saves_a_profile_that_is_then_in_use() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
    editor.open_advanced();
    editor.click("Source: Piano…");
    editor.click("Calibrate…");
    for (count, note, name) in [(1, 57, "A3"), (2, 60, "C4"), (3, 63, "D#4"), (4, 69, "A4")] {
        editor.rig.play(&piano(&in_turn([note], 0.6)).channels[0]);
        editor.wait_for(&format!("{count} of 88 keys learnt. Heard {name}."));
    }
    editor.click("Continue");
    editor.rig.play(&piano(&in_turn([64], 0.6)).channels[0]);
    editor.wait_for("Heard E4.");
    editor.click("Use this note");
    assert!(editor.shows("A0 to G#3, A#3, B3"));

    editor.choose("Save profile…", &folder.path().join("absent/mine"), "Save");
    assert!(editor.shows("There is no folder"));
    editor.click("Cancel");
    editor.choose("Save profile…", &folder.path().join("mine"), "Save");
    let profile = editor.rig.plugin.parameters.chosen_files.files().setup().profile.unwrap();
    assert_eq!(profile.learnt_notes(), [57, 60, 63, 69]);
    assert!(editor.shows("mine.profile") && editor.rig.plugin.shared.tap.lock().is_none());
    assert_eq!(editor.notes(false), [], "the strikes are no part of the take");
}

#[test]
fn a_model_is_loaded_or_refused_by_name_and_an_ensemble_shows_its_channels() {
    let (mut editor, models) =
        (Fixture::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../models"));
    let chosen_files = editor.rig.plugin.parameters.chosen_files.clone();
    editor.open_advanced();
    editor.click("Source: Piano…");
    editor.choose("Load a model…", &models.join("bundle.json"), "Open");
    let loaded = chosen_files.files().model.unwrap();
    assert!(loaded.path.ends_with("bundle.json") && loaded.loaded.is_ok());
    editor.choose("Load a model…", &models.join("ensemble.onnx"), "Open");
    editor.choose("Load a model…", &models.join("calibrated.onnx"), "Open");
    assert!(
        editor.shows("overhear.convnet")
            && chosen_files.files().model.unwrap().path.ends_with("ensemble.onnx")
    );
    editor.click("Remove the model");
    assert!(chosen_files.files().model.is_none());

    editor.click("Ensemble");
    assert!(editor.shows("Channel 4") && !editor.shows("Channel 5"));
    editor.click("Close");
    assert!(editor.shows("Source: Ensemble of 4…") && !editor.shows("Channel 4"));
}

#[test]
fn a_run_of_late_notes_is_reported_and_a_single_one_is_not() {
    let mut editor = Fixture::new();
    for late in 1..=3 {
        editor.rig.plugin.shared.health.late_notes.fetch_add(1, Relaxed);
        editor.window.run_steps(20);
        assert_eq!(editor.shows("falling behind"), late == 3);
    }
}

/// Plays the audio in short parts with a repaint after each, so that the window sees it arrive.
fn play(editor: &mut Fixture, audio: &[f32]) {
    for part in audio.chunks(RATE / 4) {
        editor.rig.play(part);
        editor.window.step();
    }
}

#[test]
fn a_quiet_piano_is_named_and_one_click_restores_its_velocities() {
    let median_velocity = |editor: &mut Fixture, gain: f32| {
        editor.rig.host.sent.clear();
        play(editor, &demo(5).iter().map(|sample| gain * sample).collect::<Vec<_>>());
        let mut velocities: Vec<_> = editor
            .rig
            .host
            .sent
            .iter()
            .map(|(_, midi)| midi.bytes()[2])
            .filter(|on| *on > 0)
            .collect();
        velocities.sort_unstable();
        velocities[velocities.len() / 2]
    };
    let mut editor = Fixture::new();
    let usual = median_velocity(&mut editor, 1.0);
    assert!(!editor.shows("very quiet"));
    let mut editor = Fixture::new();
    assert!(median_velocity(&mut editor, 0.025) < usual / 2);
    editor.wait_for("very quiet");
    editor.window.get_by_label_contains("Set Velocity gain to").click();
    editor.window.run_steps(3);
    assert!((45..90).contains(&median_velocity(&mut editor, 0.025)) && !editor.shows("very quiet"));
}

#[test]
fn a_flat_piano_is_named_with_both_readings_and_one_click_sets_the_tuning() {
    let (mut editor, music, speed) = (Fixture::new(), demo(12), (-60.0f32 / 1200.0).exp2());
    let slowed = |index: usize| {
        let (at, share) = ((index as f32 * speed) as usize, (index as f32 * speed).fract());
        (1.0 - share) * music[at] + share * music[at + 1]
    };
    play(&mut editor, &(0..music.len()).map(slowed).collect::<Vec<_>>());
    editor.wait_for("cents flat");
    assert!(editor.shows("cents sharp") && editor.shows("Set Tuning to 45"));
    editor.window.get_by_label_contains("Set Tuning to 42").click();
    editor.window.run_steps(3);
    assert!((editor.rig.plugin.parameters.tuning.value() - 425.0).abs() < 2.5);
}

#[test]
fn the_first_screen_is_plain_and_every_slider_can_be_reached_in_the_smallest_window() {
    let mut editor = Fixture::new();
    assert!(["Activations", "rior", "Source"].iter().all(|word| !editor.shows(word)));
    editor.open_advanced();
    editor.window.set_size(SMALLEST);
    editor.window.run_steps(3);
    editor.window.hover_at(editor.window.get_by_label("Sensitivity").rect().center());
    let (unit, phase, source) =
        (egui::MouseWheelUnit::Point, egui::TouchPhase::Move, egui::MouseWheelSource::Unknown);
    editor.window.event(Event::MouseWheel {
        unit,
        delta: vec2(0.0, -2000.0),
        modifiers: Modifiers::NONE,
        phase,
        source,
    });
    editor.window.run_steps(40);
    let last = editor.window.get_by_label("Prior weight").rect().center();
    editor.drag(last, last + vec2(60.0, 0.0));
    assert!(editor.rig.plugin.parameters.prior_weight.value() > 0.72);
}

#[test]
fn a_slider_takes_arrow_keys_after_a_click_and_a_typed_value() {
    let mut editor = Fixture::new();
    let parameters = editor.rig.plugin.parameters.clone();
    editor.click_at(editor.window.get_by_label("Transpose").rect().center());
    for key in [Key::ArrowRight, Key::ArrowUp, Key::ArrowUp, Key::ArrowLeft, Key::ArrowRight] {
        editor.press(Modifiers::NONE, key);
    }
    assert_eq!(parameters.transpose.value(), 3);

    let mut enter = |slider: &str, text: &str, last_key| {
        editor.click_at(editor.window.get_by_label(slider).rect().right_top() + vec2(-8.0, 8.0));
        editor.window.event(Event::Text(text.into()));
        editor.press(Modifiers::NONE, last_key);
    };
    enter("Transpose", "-12", Key::Enter);
    enter("Lowest note", "f#2", Key::Enter);
    enter("Sensitivity", "65 %", Key::Enter);
    enter("Velocity gain", "-4,5", Key::Enter);
    for (text, last_key) in [("7", Key::Escape), ("loud", Key::Enter), ("NaN", Key::Enter)] {
        enter("Velocity gain", text, last_key);
    }
    assert_eq!((parameters.transpose.value(), parameters.lowest_note.value()), (-12, 42));
    assert!((parameters.sensitivity.value() - 0.65).abs() < 1e-4);
    assert!((parameters.velocity_gain.value() + 4.5).abs() < 1e-4);
}

#[test]
fn no_button_moves_when_a_state_changes_and_all_fit_the_smallest_window() {
    use egui_kittest::kittest::NodeT;

    let mut editor = Fixture::with_take();
    editor.window.set_size(SMALLEST);
    editor.window.run_steps(3);
    let places = |editor: &Fixture| -> Vec<_> {
        let buttons = editor.window.query_all_by_role(egui::accesskit::Role::Button);
        buttons.map(|button| (button.accesskit_node().label(), button.rect())).collect()
    };
    let before = places(&editor);
    assert!(before.len() > 20);
    for (index, (name, rect)) in before.iter().enumerate() {
        let is_in_panel = rect.left() > SMALLEST.x - 248.0;
        let overlaps = |(_, other): &(_, egui::Rect)| other.shrink(1.0).intersects(*rect);
        assert!(is_in_panel || !before[..index].iter().any(overlaps), "{name:?}");
    }
    editor.press(Modifiers::COMMAND, Key::A);
    for button in ["Loop", "MIDI out", "Quantize", "Snap", "Set downbeat", "Tap", "Tap", "Aligned"]
        .into_iter()
        .chain(["Controller", "Mute audio", "Bypass", "Delete", "Undo", "Reset"])
    {
        editor.click(button);
        assert_eq!(places(&editor), before, "after {button}");
    }
}

#[test]
fn each_key_is_claimed_only_where_the_editor_uses_it() {
    let mut editor = Fixture::new();
    let claims = |editor: &Fixture, key, has_command| {
        editor.window.state().claimed_keys(&editor.window.ctx).contains(Some(key), has_command)
    };
    let keys = [(Key::Space, false), (Key::Delete, false), (Key::ArrowUp, false), (Key::Z, true)];
    assert_eq!(keys.map(|(key, command)| claims(&editor, key, command)), [false; 4]);
    editor.click_at(editor.window.get_by_label("Transpose").rect().center());
    assert_eq!(
        keys.map(|(key, command)| claims(&editor, key, command)),
        [false, false, true, false]
    );
    editor.click("Take");
    assert_eq!(keys.map(|(key, command)| claims(&editor, key, command)), [true; 4]);
    assert!(!claims(&editor, Key::Z, false) && !claims(&editor, Key::R, true));
    editor.click("Open audio…");
    assert!(claims(&editor, Key::R, false));
}

#[test]
fn a_second_zone_is_switched_on_dragged_and_moved_by_octaves() {
    let mut editor = Fixture::new();
    editor.click("Zone 2");
    let keys = editor.window.get_by_label("Zone 2 range").rect();
    let at = |note: f32| keys.center_bottom() - vec2(0.0, keys.height() * (note - 20.5) / 88.0);
    editor.drag(at(58.0), at(52.0));
    ["Zone 2 an octave down", "Zone 1 an octave up"].iter().for_each(|button| editor.click(button));
    let zones = editor.rig.plugin.parameters.zones();
    let second = zones.second.map(|zone| (zone.lowest_note, zone.highest_note, zone.transpose));
    assert_eq!(
        (second, zones.first.highest_note, zones.first.transpose),
        (Some((21, 52, -12)), 108, 12)
    );
}

#[test]
fn learning_spreads_the_playing_over_the_curves_range() {
    let mut editor = Fixture::new();
    editor.open_advanced();
    editor.click("Velocity curve");
    let span = |editor: &mut Fixture| {
        editor.rig.host.sent.clear();
        play(editor, &demo(8));
        let sent =
            || editor.rig.host.sent.iter().map(|(_, midi)| midi.bytes()[2]).filter(|on| *on > 0);
        (sent().min().unwrap(), sent().max().unwrap())
    };
    let before = span(&mut editor);
    editor.click("Learn from my playing");
    let after = span(&mut editor);
    assert!(
        before.1 - before.0 < 70 && after.0.abs_diff(20) < 8 && after.1.abs_diff(110) < 8,
        "{before:?} {after:?}"
    );
}
