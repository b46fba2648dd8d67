//! Measures the CPU time of an editor frame (layout and tessellation) with a take of 10,000 notes.

use std::sync::Arc;
use std::time::Instant;

use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use nice_plug::prelude::*;
use overhear_engine::files;
use overhear_plugin::editor::{App, SIZE};
use overhear_plugin::params::Parameters;
use overhear_plugin::params::hostless::Hostless;
use overhear_plugin::take::Note;

fn median_ms(window: &mut Harness<App>) -> f64 {
    let frame = |_| {
        let started = Instant::now();
        window.step();
        std::hint::black_box(window.ctx.tessellate(window.output().shapes.clone(), 2.0));
        1000.0 * started.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (0..300).map(frame).collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn main() {
    let parameters = Arc::new(Parameters::new(false));
    {
        let take = &mut parameters.library.0.lock().take;
        let note = |index: u32| {
            let (onset_seconds, note) = (0.1 * f64::from(index), (30 + index * 7 % 66) as u8);
            let value = files::Note {
                onset_seconds,
                end_seconds: onset_seconds + 0.5,
                note,
                velocity: note,
                channel: 1,
            };
            Note { id: take.new_id(), value }
        };
        let notes = (0..10_000).map(note).collect();
        take.edit(|_| false, notes);
    }
    let host = Hostless(parameters.clone());
    let show = |ui: &mut egui::Ui, app: &mut App| app.show(ui, &ParamSetter::new(&host));
    let mut window = Harness::builder()
        .with_size(SIZE)
        .with_pixels_per_point(2.0)
        .build_ui_state(show, App::new(parameters, Arc::default()));
    let live = median_ms(&mut window);
    window.get_by_label("Take").click();
    let near = median_ms(&mut window);
    window.get_by_label("Fit").click();
    window.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
    println!(
        r#"{{"live_ms": {live}, "take_ms": {near}, "all_selected_ms": {}}}"#,
        median_ms(&mut window)
    );
}
