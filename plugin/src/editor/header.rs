//! The bar at the top of the window, with the tabs and the load, delay and input gauges.

use egui::{Align2, Button, Color32, Rect, RichText, Sense, Ui, pos2, vec2};
use overhear_engine::Timing;

use super::clip::ClipEditor;
use super::status::Status;
use super::tab::Tab;
use super::{theme, widgets, zoom};
use crate::audio_thread::latency;
use crate::bridge::Format;
use crate::params::Parameters;

const METER_RANGE_DB: f32 = 66.0;
const LONGEST_TAB_CHARACTERS: usize = 16;

pub fn show(
    ui: &mut Ui,
    tab: &mut Tab,
    shows_routing: &mut bool,
    status: &Status,
    parameters: &Parameters,
    clips: &mut ClipEditor,
) {
    ui.horizontal_centered(|ui| {
        logo(ui);
        ui.label(RichText::new("Overhear").size(19.0));
        ui.add_space(14.0);
        let recording = parameters
            .library
            .0
            .lock()
            .recording
            .clip()
            .recording
            .as_ref()
            .map(|file| shortened(&file.name));
        for (which, name) in [
            (Tab::Listen, Some("Listen".into())),
            (Tab::Take, Some("Take".into())),
            (Tab::Recording, recording),
        ] {
            if name.is_some_and(|name: String| {
                ui.add(Button::selectable(*tab == which, name).min_size(vec2(52.0, 28.0))).clicked()
            }) {
                *tab = which;
            }
        }
        if ui
            .add(Button::selectable(false, widgets::quiet("Open audio…")))
            .on_hover_text("Transcribe a recording, or open a MIDI file (Ctrl+O)")
            .clicked()
        {
            clips.dialogs.choose_recording();
        }
        zoom::show_menu(ui);
        widgets::right_aligned(ui, |ui| {
            *shows_routing |= ui.button("Routing").on_hover_text("Route it in your DAW").clicked();
            ui.add_space(6.0);
            gauges(ui, status, parameters.settings().timing);
        });
    });
}

fn shortened(name: &str) -> String {
    match name.char_indices().nth(LONGEST_TAB_CHARACTERS) {
        Some((cut, _)) => format!("{}…", &name[..cut]),
        None => name.to_owned(),
    }
}

fn logo(ui: &mut Ui) {
    let (rect, _) = ui.allocate_exact_size(vec2(24.0, 20.0), Sense::hover());
    for (row, (left, width, colour)) in
        [(9.0, 14.0, theme::SENT), (4.0, 14.0, theme::TEXT), (0.0, 20.0, theme::ACCENT)]
            .into_iter()
            .enumerate()
    {
        ui.painter().rect_filled(
            Rect::from_min_size(rect.min + vec2(left, 7.5 * row as f32), vec2(width, 5.0)),
            2,
            colour,
        );
    }
}

fn gauges(ui: &mut Ui, status: &Status, timing: Timing) {
    let warning = |is_bad: bool, usual: Color32| if is_bad { theme::BAD } else { usual };
    let load = format!("{:.0} %", 100.0 * status.load);
    gauge(
        ui,
        76.0,
        "Load",
        &load,
        status.load,
        warning(status.load > 0.8, theme::QUIET),
        "The share of one processor core that listening takes",
    );

    let format = Format { sample_rate: status.sample_rate, channels: 1, largest_block: 0 };
    let (delay_seconds, about) = match timing {
        Timing::Live => (
            status.delay_seconds,
            "From a key's onset to its note-on: the median of the last notes. Your audio interface adds its own.",
        ),
        Timing::Aligned => (
            (format.sample_rate > 0).then(|| {
                latency::reported_samples(timing, format) as f32 / format.sample_rate as f32
            }),
            "The latency that is reported to the host, which makes up for it",
        ),
    };
    let delay = delay_seconds.map_or("–".into(), |seconds| format!("{:.0} ms", 1000.0 * seconds));
    gauge(ui, 90.0, "Delay", &delay, delay_seconds.unwrap_or(0.0) / 0.3, theme::SENT, about);

    let db = status.meter_db.filter(|db| *db > -METER_RANGE_DB);
    let (level, share) =
        db.map_or(("–".into(), 0.0), |db| (format!("{db:.0} dB"), 1.0 + db / METER_RANGE_DB));
    gauge(
        ui,
        110.0,
        "Input",
        &level,
        share,
        warning(status.is_clipping, theme::GOOD),
        "The input's peak level",
    );
}

fn gauge(
    ui: &mut Ui,
    width: f32,
    name: &str,
    value: &str,
    share: f32,
    colour: Color32,
    about: &str,
) {
    let (rect, response) = ui.allocate_exact_size(vec2(width + 10.0, 24.0), Sense::hover());
    let (painter, right) = (ui.painter(), rect.left() + width);
    painter.text(rect.left_top(), Align2::LEFT_TOP, name, theme::font(12.0), theme::QUIET);
    painter.text(pos2(right, rect.top()), Align2::RIGHT_TOP, value, theme::font(12.0), theme::TEXT);
    let track = Rect::from_min_max(
        pos2(rect.left(), rect.bottom() - 5.0),
        pos2(right, rect.bottom() - 1.0),
    );
    painter.rect_filled(track, 2, theme::RAISED);
    painter.rect_filled(track.with_max_x(track.left() + width * share.clamp(0.0, 1.0)), 2, colour);
    response.on_hover_text(about);
}
