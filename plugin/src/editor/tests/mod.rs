//! Tests of the editor in a simulated window, attached to a running plugin.

mod bars;
mod controls;
mod files;
mod passages;
mod roll;
mod safety;
mod score;

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use egui::{Event, Key, Modifiers, PointerButton, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use midly::{MetaMessage, MidiMessage, TrackEventKind};
use nice_plug::params::persist::PersistentField;
use nice_plug::prelude::{ParamSetter, Plugin};
use overhear_engine::files::{Performance, Tempo, read_midi};
use overhear_host::synthetic::{in_turn, piano};
use serde_json::{Value, json};

use super::{App, SIZE, SMALLEST};
use crate::shared::host::RenderMode;
use crate::take::Note;
use crate::testing::{Gestures, RATE, Rig, demo, demo_path, set};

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

    /// Shows the Take tab with four seconds of the demo recorded.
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
        self.window.step();
        while self.window.state().clips.is_busy() {
            std::thread::sleep(Duration::from_millis(20));
            self.window.step();
        }
        self.window.run_steps(2);
    }

    fn with_stored(take: Value) -> Self {
        let mut editor = Self::new();
        editor.load(take);
        editor.click("Take");
        editor
    }

    /// Expands Advanced, in a window that is tall enough to show all of it.
    fn open_advanced(&mut self) {
        self.window.set_size(vec2(SIZE.x, 1400.0));
        self.click("Advanced");
        self.window.run_steps(20);
    }

    fn load(&mut self, take: Value) {
        self.rig.plugin.parameters.library.set(take);
        self.window.run_steps(3);
    }

    fn click_at(&mut self, pos: Pos2) {
        self.window.run_steps(40);
        self.window.hover_at(pos);
        self.window.drag_at(pos);
        self.window.drop_at(pos);
        self.window.run_steps(3);
    }

    fn open(&mut self, path: &Path) {
        self.choose("Open audio…", path, "Open");
        self.finish_opening();
    }

    fn save(&mut self, options: &[&str]) -> (Performance, Tempo) {
        let folder = tempfile::tempdir().unwrap();
        self.press(Modifiers::COMMAND, Key::S);
        self.window.event(Event::Text(folder.path().join("saved").display().to_string()));
        self.window.run_steps(2);
        options.iter().chain(&["Save"]).for_each(|label| self.click(label));
        read_midi(&folder.path().join("saved.mid")).unwrap()
    }

    /// Returns a field of the take's state as it is saved in a project.
    fn stored(&self, key: &str) -> Value {
        self.rig.plugin.parameters.library.map(|stored| stored[key].clone())
    }

    fn notes(&self, of_recording: bool) -> Vec<Note> {
        let library = self.rig.plugin.parameters.library.0.lock();
        if of_recording { library.recording.notes() } else { library.take.notes() }.to_vec()
    }

    /// Picks an item of the menu with this name, and waits for the bars to follow.
    fn pick(&mut self, menu: &str, item: &str) {
        self.window.get_by_label_contains(menu).click();
        self.window.run_steps(3);
        self.window.get_by_label(item).click_accesskit();
        self.window.run_steps(2);
        self.press(Modifiers::NONE, Key::Escape);
        self.finish_opening();
    }

    fn type_number(&mut self, label: &str, number: &str) {
        self.window.get_by_role_and_label(egui::accesskit::Role::SpinButton, label).click();
        self.window.run_steps(3);
        self.window.event(Event::Text(number.into()));
        self.press(Modifiers::NONE, Key::Enter);
        self.finish_opening();
    }

    /// Shows the waltz with its metre, its rough tempo and its first downbeat given, so that its bars
    /// do not depend on the beat model's guesses.
    fn with_waltz() -> Self {
        let mut stored = waltz();
        let reading =
            json!({"seconds": 5.0, "finds_bars": true, "metre": "3/4", "tempo_near": 120.0});
        stored["markers"] = json!({"bars": {"readings": [reading], "downbeats": [1.0]}});
        let mut editor = Self::with_stored(stored);
        editor.finish_opening();
        editor
    }

    fn right_click(&mut self, pos: Pos2, item: &str) {
        self.window.hover_at(pos);
        for pressed in [true, false] {
            let (button, modifiers) = (PointerButton::Secondary, Modifiers::NONE);
            self.window.event(Event::PointerButton { pos, button, pressed, modifiers });
        }
        self.window.run_steps(3);
        self.click(item);
    }

    fn geometry(&self, of_recording: bool) -> super::roll::Geometry {
        self.window.state().clips.rolls[usize::from(of_recording)].geometry.unwrap()
    }
}

/// A note's onset in seconds, its MIDI note number and its velocity.
type SavedNote = (f64, u8, u8);

/// Reads a MIDI file's notes, its tempo in microseconds per quarter note and its time signature.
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

/// Returns the time of a beat of `waltz`, in seconds. The tempo swings round 120, and beat 0 is the
/// first downbeat.
fn waltz_beat(beat: u64) -> f64 {
    1.0 + 0.5 * beat as f64 + 0.2 * (beat as f64 / 3.5).sin()
}

/// Builds a take of seven bars of a waltz, played freely. Each beat has a note in each hand.
fn waltz() -> Value {
    let harmonies = [([39, 55, 58], [75, 74, 75]), ([46, 56, 58], [77, 74, 70])];
    let notes = (0..21).flat_map(|beat| {
        let (left, right) = harmonies[beat as usize / 3 % 2];
        [left, right].map(|keys| (millis(waltz_beat(beat)), 380, keys[beat as usize % 3]))
    });
    as_played(take(&notes.collect::<Vec<_>>(), &[], false))
}

/// Makes a stored take's notes played ones, in which bars are sought.
fn as_played(mut take: Value) -> Value {
    let count = take["notes"].as_array().unwrap().len();
    (take["version"], take["played"]) = (json!(3), json!(vec![[80_000, 0]; count]));
    take
}

/// Builds a stored take at 120 beats per minute from notes and pedal presses in milliseconds. It
/// starts at bar 5 if `is_rolling`.
fn take(notes: &[(u64, u64, u8)], pedal: &[(u64, u64)], is_rolling: bool) -> Value {
    let notes: Vec<_> = notes
        .iter()
        .map(|(onset, length, note)| (onset * 1000, length * 1000, note, 80, 1))
        .collect();
    let pedal: Vec<_> =
        pedal.iter().map(|(down, length)| (down * 1000, length * 1000, 1)).collect();
    json!({"version": 2, "notes": notes, "pedal": pedal, "recording_notes": [], "anchors": [[1_000_000, is_rolling.then_some(16.0), 120.0, [4, 4]]]})
}

fn millis(seconds: f64) -> u64 {
    (1000.0 * seconds).round() as u64
}

fn spans(saved: &Performance) -> Vec<(u64, u64)> {
    saved.notes.iter().map(|note| (millis(note.onset_seconds), millis(note.end_seconds))).collect()
}

fn write_wav(path: &Path, samples: impl IntoIterator<Item = f32>) {
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: RATE as u32,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, format).unwrap();
    samples.into_iter().for_each(|sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
}
