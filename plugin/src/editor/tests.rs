use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Event, Key, Modifiers, PointerButton, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use midly::{MetaMessage, MidiMessage, TrackEventKind};
use nice_plug::prelude::{ParamSetter, Plugin};
use overhear_host::synthetic::{in_turn, piano};

use super::{App, SIZE};
use crate::take::Note;
use crate::testing::{Gestures, RATE, Rig, demo, demo_path};
use crate::wrapper::RenderMode;

struct Fixture {
    window: Harness<'static, App>,
    rig: Rig,
    gestures: Arc<Gestures>,
}

impl Fixture {
    fn new() -> Self {
        let (rig, gestures) = (Rig::new(RenderMode::Offline), Arc::<Gestures>::default());
        let (app, host) =
            (App::new(rig.plugin.parameters.clone(), rig.plugin.shared.clone()), gestures.clone());
        let show = move |ui: &mut egui::Ui, app: &mut App| app.show(ui, &ParamSetter::new(&*host));
        let mut window =
            Harness::builder().with_size(SIZE).with_step_dt(0.02).build_ui_state(show, app);
        let context = window.ctx.clone();
        window.state_mut().open(&context);
        window.run_steps(2);
        Self { window, rig, gestures }
    }

    /// With four seconds of the demo in the take, and the take in view.
    fn with_take() -> Self {
        let mut editor = Self::new();
        let transport = &mut editor.rig.host.transport;
        (transport.tempo, transport.time_sig_numerator, transport.time_sig_denominator) =
            (Some(100.0), Some(6), Some(8));
        editor.rig.play(&demo(4));
        editor.rig.plugin.deactivate();
        editor.click("Take");
        editor
    }

    fn click(&mut self, label: &str) {
        self.window.get_by_label(label).click();
        self.window.run_steps(3);
    }

    fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.window.key_press_modifiers(modifiers, key);
        self.window.run_steps(3);
    }

    fn drag(&mut self, from: Pos2, to: Pos2) {
        self.window.hover_at(from);
        self.window.drag_at(from);
        self.window.hover_at(from.lerp(to, 0.5));
        self.window.hover_at(to);
        self.window.drop_at(to);
        self.window.run_steps(3);
    }

    fn double_click(&mut self, pos: Pos2) {
        self.window.run_steps(40);
        self.window.hover_at(pos);
        for pressed in [true, false, true, false] {
            self.window.event(Event::PointerButton {
                pos,
                button: PointerButton::Primary,
                pressed,
                modifiers: Modifiers::NONE,
            });
        }
        self.window.run_steps(3);
    }

    fn choose(&mut self, opener: &str, path: &Path, verb: &str) {
        self.click(opener);
        self.press(Modifiers::COMMAND, Key::A);
        self.window.event(Event::Text(path.display().to_string()));
        self.window.run_steps(2);
        self.click(verb);
    }

    fn shows(&self, text: &str) -> bool {
        self.window.query_all_by_label_contains(text).next().is_some()
    }

    fn wait_for(&mut self, text: &str) {
        for _ in 0..3000 {
            self.window.step();
            if self.shows(text) {
                return;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        panic!("the window never showed {text:?}");
    }

    fn finish_opening(&mut self) {
        while self.window.state().clips.is_busy() {
            std::thread::sleep(Duration::from_millis(20));
            self.window.step();
        }
        self.window.run_steps(2);
    }

    fn notes(&self, of_recording: bool) -> Vec<Note> {
        let library = self.rig.plugin.parameters.library.0.lock();
        if of_recording { library.recording.notes() } else { library.take.notes() }.to_vec()
    }

    fn geometry(&self, of_recording: bool) -> super::roll::Geometry {
        self.window.state().clips.rolls[usize::from(of_recording)].geometry.unwrap()
    }
}

/// Onset in seconds, note and velocity.
type SavedNote = (f64, u8, u8);

/// With the tempo in microseconds, and the signature.
fn saved(path: &Path) -> (Vec<SavedNote>, u32, (u8, u8)) {
    let bytes = std::fs::read(path).unwrap();
    let (mut notes, mut micros, mut signature, mut tick) = (Vec::new(), 0, (0, 0), 0);
    for event in &midly::Smf::parse(&bytes).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Meta(MetaMessage::Tempo(tempo)) => micros = tempo.as_int(),
            TrackEventKind::Meta(MetaMessage::TimeSignature(beats, power, ..)) => {
                signature = (beats, 1 << power)
            }
            TrackEventKind::Midi { message: MidiMessage::NoteOn { key, vel }, .. } => {
                notes.push((
                    f64::from(tick) / 960.0 * f64::from(micros) / 1e6,
                    key.as_int(),
                    vel.as_int(),
                ));
            }
            _ => {}
        }
    }
    (notes, micros, signature)
}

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
    let tip = egui::pos2(geometry.x(old.onset_seconds), geometry.lane.center().y);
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
fn a_selection_is_saved_at_the_hosts_tempo_and_no_file_is_replaced_unasked() {
    let (mut editor, folder) = (Fixture::with_take(), tempfile::tempdir().unwrap());
    let (path, geometry) = (folder.path().join("melody.mid"), editor.geometry(false));
    std::fs::write(&path, "precious").unwrap();
    let corner = egui::pos2(geometry.field.left() + 2.0, geometry.rows.of(70).center());
    editor.drag(corner, geometry.field.right_top() + vec2(-2.0, 2.0));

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
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: RATE as u32,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut long = hound::WavWriter::create(folder.path().join("long.wav"), format).unwrap();
    music
        .iter()
        .cycle()
        .take(20 * music.len())
        .for_each(|sample| long.write_sample(*sample).unwrap());
    long.finalize().unwrap();
    editor.choose("Open audio…", &folder.path().join("long.wav"), "Open");
    assert!(editor.shows("Transcribing long.wav"));
    editor.click("Cancel");
    assert!(!editor.window.state().clips.is_busy() && editor.notes(true).is_empty());
}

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
    hint_for(0.001, "Too quiet");
    let mut editor = hint_for(1.0, "clipping");
    editor.rig.plugin.shared.dropouts.fetch_add(1, Relaxed);
    editor.window.run_steps(2);
    assert!(editor.shows("falling behind"));
    *editor.rig.plugin.shared.fault.lock() = Some("the disk is full".into());
    editor.window.run_steps(2);
    assert!(editor.shows("could not load") && editor.shows("the disk is full"));
}

#[test]
fn a_panic_in_the_window_spares_the_take() {
    let mut editor = Fixture::with_take();
    let before = editor.notes(false);
    editor.window.state_mut().must_panic = true;
    editor.window.run_steps(3);
    assert!(
        editor.shows("internal error") && editor.rig.plugin.shared.panic_requested.load(Relaxed)
    );
    assert_eq!(editor.notes(false), before);
}

#[test]
fn a_closed_window_is_sent_nothing() {
    let mut editor = Fixture::new();
    editor.window.state_mut().close();
    editor.rig.play(&demo(2));
    editor.rig.plugin.deactivate();
    let monitor = editor.rig.plugin.shared.monitor.lock();
    assert!(
        monitor.columns.is_empty() && monitor.marks.is_empty() && !editor.notes(false).is_empty()
    );
}

#[test]
fn calibration_lights_each_key_and_saves_a_profile_that_is_then_in_use() {
    let (mut editor, folder) = (Fixture::new(), tempfile::tempdir().unwrap());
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
    assert!(editor.shows("could not be written"));
    editor.choose("Save profile…", &folder.path().join("mine"), "Save");
    let profile = editor.rig.plugin.parameters.chosen_files.files().setup().profile.unwrap();
    assert_eq!(profile.learnt_notes(), [57, 60, 63, 69]);
    assert!(editor.shows("mine.profile") && editor.rig.plugin.shared.tap.lock().is_none());
}

#[test]
fn a_model_is_loaded_or_refused_by_name_and_an_ensemble_shows_its_channels() {
    let (mut editor, models) =
        (Fixture::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../models"));
    let chosen_files = editor.rig.plugin.parameters.chosen_files.clone();
    editor.click("Source: Piano…");
    editor.choose("Load a model…", &models.join("ensemble.onnx"), "Open");
    editor.choose("Load a model…", &models.join("prior.onnx"), "Open");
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
