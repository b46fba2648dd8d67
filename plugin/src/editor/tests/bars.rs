use overhear_engine::notation::Bars;

use super::*;

const PLACEMENT: &str = "The timing of MIDI";

fn bars(editor: &Fixture) -> Option<Bars> {
    editor.window.state().clips.rolls[0].shown().unwrap().bars_of(0)
}

/// Returns the numbers of the waltz's beats on which the first `count` bars start.
fn downbeats(editor: &Fixture, count: usize) -> Vec<u64> {
    let bars = bars(editor).unwrap();
    let beats = bars.beats().filter(|beat| beat.is_downbeat && beat.seconds > 0.9).take(count);
    beats
        .filter_map(|beat| (0..21).find(|at| (waltz_beat(*at) - beat.seconds).abs() < 0.02))
        .collect()
}

fn in_beat_lane(editor: &Fixture, seconds: f64) -> Pos2 {
    let lane = editor.window.get_by_label("Beat lane").rect();
    egui::pos2(editor.geometry(false).x(seconds), lane.center().y)
}

fn undo(editor: &mut Fixture) {
    editor.click("Undo");
    editor.finish_opening();
}

#[test]
fn free_playing_gets_bars_unasked_and_that_is_no_edit() {
    let mut editor = Fixture::with_stored(waltz());
    editor.finish_opening();
    assert!(bars(&editor).is_some() && editor.stored("found_bars").as_array().unwrap().len() == 1);
    let library = editor.rig.plugin.parameters.library.0.lock();
    assert!(library.edits() == 0 && !library.take.can_undo());
}

#[test]
fn too_few_notes_are_explained_and_keep_their_timing_until_a_tempo_is_typed() {
    let notes = [1000, 1540, 2010, 2560, 3030].map(|onset| (onset, 200, 60));
    let mut editor = Fixture::with_stored(as_played(take(&notes, &[], false)));
    editor.wait_for("Too few notes to find a beat");
    editor.click("Quantize");
    assert_eq!(spans(&editor.save(&[]).0)[1], (540, 740));
    editor.type_number("Tempo", "120");
    assert!(bars(&editor).is_some() && !editor.shows("Too few notes"));
}

#[test]
fn each_correction_changes_the_bars_and_is_one_undo_step() {
    let mut editor = Fixture::with_waltz();
    let before = bars(&editor).unwrap();
    assert_eq!(downbeats(&editor, 4), [0, 3, 6, 9]);
    for (button, factor) in [("Halve the tempo", 0.5), ("Double the tempo", 2.0)] {
        editor.click(button);
        editor.finish_opening();
        let ratio = bars(&editor).unwrap().quarters_per_minute() / before.quarters_per_minute();
        assert!((ratio / factor - 1.0).abs() < 0.3, "{button}: {ratio}");
        undo(&mut editor);
    }
    editor.pick("Time signature", "4/4");
    editor.pick("Key signature", "F# minor");
    let chosen = bars(&editor).unwrap();
    assert_eq!(format!("{} {}", chosen.metre(), chosen.key()), "4/4 F#m");
    (0..2).for_each(|_| undo(&mut editor));
    assert_eq!(bars(&editor), Some(before));
    editor.click("Reset");
    assert_eq!(editor.stored("markers")["bars"]["downbeats"], json!([]));
}

#[test]
fn a_marked_downbeat_moves_the_bar_lines_and_replaces_the_last_try() {
    let mut editor = Fixture::with_waltz();
    editor.click_at(editor.geometry(false).rect(&editor.notes(false)[2]).center());
    editor.click("Set downbeat");
    editor.finish_opening();
    assert_eq!(downbeats(&editor, 3), [1, 4, 7]);
    editor.double_click(in_beat_lane(&editor, waltz_beat(2)));
    editor.finish_opening();
    assert_eq!(downbeats(&editor, 3), [2, 5, 8]);
}

#[test]
fn a_dragged_beat_stays_where_it_is_dropped_and_a_bar_line_is_drawn_to_a_note() {
    let mut editor = Fixture::with_waltz();
    let to = waltz_beat(10) + 0.2;
    editor.drag(in_beat_lane(&editor, waltz_beat(10)), in_beat_lane(&editor, to));
    editor.finish_opening();
    assert!(bars(&editor).unwrap().beats().take(30).any(|beat| (beat.seconds - to).abs() < 0.001));
    undo(&mut editor);
    editor
        .drag(in_beat_lane(&editor, waltz_beat(12)), in_beat_lane(&editor, waltz_beat(13) + 0.04));
    editor.finish_opening();
    assert!(downbeats(&editor, 7).contains(&13) && !downbeats(&editor, 7).contains(&12));
}

#[test]
fn taps_along_with_playback_are_stored_at_its_positions_as_one_undo_step() {
    let mut editor = Fixture::with_waltz();
    let before = editor.stored("markers");
    editor.press(Modifiers::NONE, Key::Space);
    let position =
        |editor: &Fixture| editor.window.state().clips.transport.position_seconds().unwrap();
    for beat in [2, 4, 6, 8].map(waltz_beat) {
        while position(&editor) < beat {
            editor.rig.play(&[0.0; 160]);
            std::thread::sleep(Duration::from_millis(1));
        }
        editor.press(Modifiers::NONE, Key::T);
    }
    editor.press(Modifiers::NONE, Key::Space);
    editor.finish_opening();
    let taps: Vec<f64> =
        serde_json::from_value(editor.stored("markers")["bars"]["taps"].clone()).unwrap();
    assert!(taps.len() == 4 && (taps[3] - waltz_beat(8)).abs() < 0.1, "{taps:?}");
    assert!(bars(&editor).unwrap().quarters_per_minute() < 80.0, "every second note was tapped");
    undo(&mut editor);
    assert_eq!(editor.stored("markers"), before);
}

#[test]
fn edits_snap_to_the_found_beats() {
    let mut editor = Fixture::with_waltz();
    editor.click("Snap");
    editor.pick("note value of the grid", "1/4");
    let geometry = editor.geometry(false);
    editor
        .double_click(egui::pos2(geometry.x(waltz_beat(5) + 0.15), geometry.rows.of(65).center()));
    let added = editor.notes(false).into_iter().find(|note| note.note == 65).unwrap();
    assert!((added.onset_seconds - waltz_beat(5)).abs() < 0.01, "{added:?}");
}

#[test]
fn corrected_bars_are_saved_as_a_tempo_map_or_fitted_to_the_song() {
    let (mut editor, folder) = (Fixture::with_waltz(), tempfile::tempdir().unwrap());
    let onsets =
        |saved: &Performance| Vec::from_iter(spans(saved).iter().step_by(2).map(|span| span.0));
    let is_near = |saved: &Performance, wanted: &dyn Fn(u64) -> f64| {
        saved.notes.len() == 42
            && (0..)
                .zip(onsets(saved))
                .all(|(beat, onset)| onset.abs_diff(millis(wanted(beat))) <= 2)
    };
    editor.choose("Save MIDI…", &folder.path().join("map"), "Save");
    let path = folder.path().join("map.mid");
    assert!(is_near(&read_midi(&path).unwrap().0, &|beat| waltz_beat(beat) - 1.0));
    let bytes = std::fs::read(&path).unwrap();
    let (mut tick, mut strikes, mut signatures) = (0, Vec::new(), Vec::new());
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. } => strikes.push(tick),
            TrackEventKind::Meta(MetaMessage::TimeSignature(count, ..)) => signatures.push(count),
            TrackEventKind::Meta(MetaMessage::KeySignature(..)) => signatures.push(0),
            _ => {}
        }
    }
    assert!(
        (0..).zip(strikes).all(|(index, tick): (u32, u32)| tick.abs_diff(index / 2 * 960) < 10)
    );
    assert_eq!(signatures, [3, 0]);

    editor.pick(PLACEMENT, "Fit to the song");
    assert!(is_near(&editor.save(&[]).0, &|beat| 0.5 * beat as f64));
    editor.type_number("The song's tempo", "80");
    let (saved, tempo) = editor.save(&[]);
    assert!(is_near(&saved, &|beat| 0.75 * beat as f64));
    assert_eq!((tempo.quarters_per_minute, tempo.beats_per_bar), (80.0, 3));
    editor.pick(PLACEMENT, "Plain timing");
    assert_eq!(editor.save(&[]).1, Tempo::default());
}
