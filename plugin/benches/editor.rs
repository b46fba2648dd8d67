//! Measures the CPU time of an editor frame (layout and tessellation) and the process's memory, with a
//! take of three hours: 500 passages of 140 notes, each with its pedal and its sound. It also times a
//! correction of the bars, there and in a passage of five minutes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::params::persist::PersistentField;
use nice_plug::prelude::*;
use overhear_engine::files::{self, PedalPress};
use overhear_plugin::editor::{App, SIZE};
use overhear_plugin::params::Parameters;
use overhear_plugin::params::hostless::Hostless;
use overhear_plugin::take::bar_marks::BarChoices;
use overhear_plugin::take::grid::{Anchor, HostTime};
use overhear_plugin::take::sound::{Segment, Store};
use overhear_plugin::take::{Clip, Library, Note, Played, Press, Rendition};
use parking_lot::Mutex;

const PASSAGES: u32 = 500;
const PASSAGE_SECONDS: f64 = 21.6;
const NOTES_PER_PASSAGE: u32 = 140;
/// At ten notes a second, this is five minutes.
const LONG_PASSAGE_NOTES: u32 = 3_000;
const FRAME: Duration = Duration::from_millis(16);
const SAMPLE_RATE: u32 = 48_000;

fn take(passages: u32, notes_per_passage: u32) -> Clip {
    let (mut clip, store) = (Clip::default(), Arc::new(Store::new(1 << 28).unwrap()));
    let sound: Vec<i16> = (0..15 * SAMPLE_RATE).map(|index| (index % 9000) as i16).collect();
    clip.anchors.push(Anchor { seconds: 0.0, time: HostTime::default() });
    for start in (0..passages).map(|passage| 1.0 + f64::from(passage) * PASSAGE_SECONDS) {
        for index in 0..notes_per_passage {
            let (onset_seconds, note) =
                (start + 0.1 * f64::from(index), (30 + index * 7 % 66) as u8);
            let value = files::Note {
                onset_seconds,
                end_seconds: onset_seconds + 0.5,
                note,
                velocity: 0,
                channel: 1,
            };
            let played = Played { velocity: note.into(), is_doubtful: index % 20 == 0 };
            clip.notes.push(Note::finished(0, value).as_played(played));
            if index % 15 == 0 {
                clip.pedal.push(Press {
                    id: 0,
                    value: PedalPress::new(onset_seconds, onset_seconds + 1.3, 1),
                });
            }
        }
        let (positions, store) = (store.append(&sound).unwrap(), store.clone());
        clip.sound.push(Segment {
            store,
            positions,
            sample_rate: SAMPLE_RATE,
            from_seconds: start,
        });
    }
    clip
}

fn frame_ms(window: &mut Harness<App>) -> f64 {
    let started = Instant::now();
    window.step();
    std::hint::black_box(window.ctx.tessellate(window.output().shapes.clone(), 2.0));
    1000.0 * started.elapsed().as_secs_f64()
}

/// Returns the median time from a click that corrects the last passage's tempo until its new bars
/// are stored, with a frame every 16 ms.
fn time_correction(window: &mut Harness<App>, library: &Mutex<Library>) -> f64 {
    // With a rough tempo, the passage has bars whatever the beat model makes of it.
    let mut choices = BarChoices::default();
    choices.corrections.near_quarters_per_minute = Some(150.0);
    let passage = Rendition::new(library.lock().take.clip(), Default::default()).passages.pop();
    library.lock().take.choose_bars(&passage.unwrap(), choices, false);
    window.run_steps(3);
    window.get_by_label("Last played").click();
    let last_onset = library.lock().take.notes().last().unwrap().onset_seconds;
    let found = || {
        library
            .lock()
            .take
            .clip()
            .found_bars
            .at(&(last_onset..=last_onset))
            .map(|found| found.fingerprint)
    };
    let mut correct = |button: &str| {
        window.run_steps(3);
        while window.state().is_busy() {
            std::thread::sleep(FRAME);
            window.step();
        }
        let (before, started) = (found(), Instant::now());
        window.get_by_label(button).click();
        while found() == before {
            assert!(started.elapsed().as_secs() < 10, "the passage has no bars to correct");
            frame_ms(window);
            std::thread::sleep(FRAME);
        }
        1000.0 * started.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> =
        (0..9).map(|index| correct(["Halve the tempo", "Undo"][index % 2])).collect();
    times.sort_by(f64::total_cmp);
    times[4]
}

/// Returns the times of 300 frames, sorted. `before_each` runs before every frame, and is not timed.
fn frames_ms(window: &mut Harness<App>, mut before_each: impl FnMut()) -> Vec<f64> {
    let frame = |_| {
        before_each();
        frame_ms(window)
    };
    let mut times: Vec<f64> = (0..300).map(frame).collect();
    times.sort_by(f64::total_cmp);
    times
}

fn median_ms(window: &mut Harness<App>, before_each: impl FnMut()) -> f64 {
    frames_ms(window, before_each)[150]
}

/// Returns the most memory that the process has held. Only Linux reports it.
fn peak_memory_mb() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.split("VmHWM:").nth(1)?.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

fn main() {
    let parameters = Arc::new(Parameters::new(false));
    let library = parameters.library.0.clone();
    library.lock().take.replace(take(PASSAGES, NOTES_PER_PASSAGE));
    let host = Hostless(parameters.clone());
    let show = |ui: &mut egui::Ui, app: &mut App| app.show(ui, &ParamSetter::new(&host));
    let mut window = Harness::builder()
        .with_size(SIZE)
        .with_step_dt(0.016)
        .with_pixels_per_point(2.0)
        .build_ui_state(show, App::new(parameters.clone(), Arc::default()));
    let live_ms = median_ms(&mut window, || {});
    window.get_by_label("Take").click();
    let mut analysing = Vec::new();
    let started = Instant::now();
    while analysing.len() < 3 || window.state().is_busy() {
        std::thread::sleep(FRAME);
        analysing.push(frame_ms(&mut window));
    }
    let analysis_seconds = started.elapsed().as_secs_f64();
    analysing.sort_by(f64::total_cmp);
    let analysing_ms = analysing[analysing.len() * 99 / 100];
    let take_ms = median_ms(&mut window, || {});
    // A change of the host's tempo makes the take render again in the same way as recording does.
    let follow = || {
        std::thread::sleep(FRAME);
        library.lock().host_time.quarters_per_minute += 0.1;
    };
    let following_ms = frames_ms(&mut window, follow)[297];
    let changed_ms =
        median_ms(&mut window, || library.lock().take.mark(|markers| markers.name.push('a')));
    window.get_by_label("Fit").click();
    window.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
    let all_selected_ms = median_ms(&mut window, || {});
    let correction_ms = time_correction(&mut window, &library);
    window.get_by_label("Score").click();
    let score_ms = frames_ms(&mut window, || std::thread::sleep(FRAME))[297];
    std::hint::black_box(parameters.library.map(ToString::to_string));
    let peak_mb = peak_memory_mb();
    library.lock().take.replace(take(1, LONG_PASSAGE_NOTES));
    let long_correction_ms = time_correction(&mut window, &library);
    let results = serde_json::json!({
        "live_ms": live_ms, "take_ms": take_ms, "changed_ms": changed_ms, "following_ms": following_ms,
        "all_selected_ms": all_selected_ms, "peak_mb": peak_mb,
        "analysis_seconds": analysis_seconds, "analysing_ms": analysing_ms,
        "correction_ms": correction_ms, "long_correction_ms": long_correction_ms, "score_ms": score_ms,
    });
    println!("{results}");
}
