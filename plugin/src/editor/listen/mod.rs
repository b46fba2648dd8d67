//! The Listen tab. It draws the last seconds of activations or spectrum from the worker's
//! `Monitor`, overlaid with the notes that were sent. The zones are set beside them.

mod heat_map;
mod lanes;
mod zones;

use std::ops::Range;

use egui::{Button, Color32, Context, Painter, Rect, Sense, Stroke, StrokeKind, Ui, vec2};
use nice_plug::prelude::ParamSetter;
use overhear_engine::{KEYS, LOWEST_NOTE, note_name};

use super::keyboard::{self, Rows};
use super::status::Status;
use super::{theme, widgets};
use crate::params::Parameters;
use crate::shared::monitor::{COLUMNS, Mark, Monitor, Origin, SPECTRUM_ROWS};
use heat_map::HeatMap;

const LEGEND_HEIGHT: f32 = 22.0;
const SHOWN_SECONDS: f64 = COLUMNS as f64 / 100.0;

#[derive(Default)]
pub struct ListenView {
    shows_spectrum: bool,
    maps: Option<(HeatMap<KEYS>, HeatMap<SPECTRUM_ROWS>)>,
    marks: Vec<Mark>,
    presses: Vec<Range<f64>>,
    now_seconds: f64,
    ranges: zones::Ranges,
}

impl ListenView {
    pub fn drop_textures(&mut self) {
        self.maps = None;
    }

    pub fn update(&mut self, monitor: &mut Monitor, context: &Context) {
        let (activations, spectrum) =
            self.maps.get_or_insert_with(|| (HeatMap::new(context), HeatMap::new(context)));
        activations
            .extend(&monitor.columns.iter().map(|column| &column.activations).collect::<Vec<_>>());
        spectrum.extend(&monitor.columns.iter().map(|column| &column.spectrum).collect::<Vec<_>>());
        monitor.columns.clear();
        (self.marks, self.now_seconds) =
            (monitor.marks.iter().copied().collect(), monitor.now_seconds);
        self.presses.clone_from(&monitor.presses);
    }

    /// Shows the tab, and returns whether the user asked for the last thing that was played.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        parameters: &Parameters,
        status: &Status,
        setter: &ParamSetter,
    ) -> bool {
        ui.spacing_mut().item_spacing.y = 0.0;
        let mut shows_last = false;
        widgets::toolbar(ui, |ui| {
            zones::show_buttons(ui, parameters, setter);
            widgets::right_aligned(ui, |ui| {
                let about = "Shows the last passage of the take, ready to play or drag out";
                shows_last = ui.button("Last played").on_hover_text(about).clicked();
            });
        });
        let area = ui.available_rect_before_wrap();
        let (area, legend) = area.split_top_bottom_at_y(area.bottom() - LEGEND_HEIGHT);
        let (area, below) = area.split_top_bottom_at_y(area.bottom() - lanes::HEIGHT);
        self.show_legend(&mut widgets::row(ui, legend));
        let (map, keys) = area.split_left_right_at_x(area.right() - keyboard::WIDTH);
        let rows = Rows { span: area.y_range(), bottom: LOWEST_NOTE.into(), count: KEYS as f32 };
        let painter = ui.painter_at(map);
        match &self.maps {
            Some((_, spectrum)) if self.shows_spectrum => spectrum.paint(&painter, map),
            Some((activations, _)) => activations.paint(&painter, map),
            None => {}
        }
        for c in rows.visible().filter(|note| note % 12 == 0) {
            painter.hline(
                map.x_range(),
                rows.of(c).max,
                Stroke::new(1.0, Color32::from_white_alpha(16)),
            );
        }
        let x = |seconds: f64| {
            map.right() - ((self.now_seconds - seconds) / SHOWN_SECONDS) as f32 * map.width()
        };
        let place = |mark: &Mark| {
            let end = mark.to_seconds.map_or(map.right() + 4.0, x);
            Rect::from_x_y_ranges(x(mark.from_seconds)..=end, rows.of(mark.note))
        };
        self.marks.iter().for_each(|mark| paint_mark(&painter, place(mark), mark.origin));
        lanes::paint(ui, below, &self.marks, &self.presses, x);

        let sounding = |note: u8| {
            self.marks.iter().find(|mark| mark.to_seconds.is_none() && mark.note == note)
        };
        keyboard::paint(ui.painter(), keys.x_range(), rows, true, |note| {
            sounding(note).map(|mark| colour(mark.origin))
        });

        let response = ui.interact(map, ui.scope_id().with("map"), Sense::hover());
        if let Some(pointer) = response.hover_pos() {
            let note = rows.note_at(pointer.y);
            painter.rect_filled(
                Rect::from_x_y_ranges(map.x_range(), rows.of(note)),
                0,
                Color32::from_white_alpha(18),
            );
            let mark = self
                .marks
                .iter()
                .rfind(|mark| place(mark).expand2(vec2(4.0, 0.0)).contains(pointer));
            widgets::paint_label(&painter, pointer, describe(note, mark));
        }
        self.ranges.show(ui, area, keys, rows, parameters, setter);

        if let Some(hint) =
            status.hint.as_ref().filter(|_| self.marks.is_empty() || !status.is_receiving())
        {
            widgets::notice(
                ui,
                map,
                if hint.is_fault { theme::BAD } else { theme::TEXT },
                hint.title,
                &hint.advice,
            );
        }
        shows_last
    }

    pub fn show_choice(&mut self, ui: &mut Ui) {
        let size = vec2(0.5 * (ui.available_width() - 4.0), 26.0);
        ui.horizontal(|ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            for (spectrum, name) in [(false, "Activations"), (true, "Spectrum")] {
                if ui
                    .add_sized(size, Button::new(name).selected(self.shows_spectrum == spectrum))
                    .clicked()
                {
                    self.shows_spectrum = spectrum;
                }
            }
        });
    }

    fn show_legend(&self, ui: &mut Ui) {
        let title = if self.shows_spectrum { "The sound" } else { "The keys that Overhear hears" };
        ui.label(widgets::quiet(title).small());
        ui.add_space(6.0);
        let (scale, _) = ui.allocate_exact_size(vec2(64.0, 6.0), Sense::hover());
        for step in 0..32 {
            let left = scale.left() + 2.0 * f32::from(step);
            ui.painter().rect_filled(
                Rect::from_x_y_ranges(left..=left + 2.0, scale.y_range()),
                0,
                heat_map::colour(8 * step + 7),
            );
        }
        ui.label(widgets::quiet(if self.shows_spectrum { "loud" } else { "sure" }).small());
        widgets::right_aligned(ui, |ui| {
            for (origin, name) in [
                (Origin::RemovedByPrior, "Left out as unlikely"),
                (Origin::AddedByPrior, "Added from context"),
                (Origin::ConvNet, "Sent"),
            ] {
                ui.label(widgets::quiet(name).small());
                let (swatch, _) = ui.allocate_exact_size(
                    vec2(if origin == Origin::RemovedByPrior { 2.0 } else { 18.0 }, 7.0),
                    Sense::hover(),
                );
                paint_mark(ui.painter(), swatch, origin);
                ui.add_space(8.0);
            }
        });
    }
}

fn colour(origin: Origin) -> Color32 {
    match origin {
        Origin::ConvNet => theme::SENT,
        Origin::AddedByPrior => theme::GOOD,
        Origin::RemovedByPrior => theme::BAD,
    }
}

/// Draws a note's mark. Each origin has its own shape as well as its own colour.
fn paint_mark(painter: &Painter, rect: Rect, origin: Origin) {
    let (stroke, start) = (Stroke::new(1.0, colour(origin)), rect.left_center());
    if origin == Origin::RemovedByPrior {
        for slope in [-3.5, 3.5] {
            painter.line_segment(
                [start - vec2(3.5, slope), start + vec2(3.5, slope)],
                Stroke::new(1.5, stroke.color),
            );
        }
        return;
    }
    painter.rect_stroke(rect, 2, stroke, StrokeKind::Middle);
    if origin == Origin::AddedByPrior {
        painter.circle(start, 4.0, stroke.color, Stroke::new(1.0, theme::STAGE));
    } else {
        painter.rect_filled(
            Rect::from_min_size(rect.min - vec2(0.5, 1.0), vec2(3.0, rect.height() + 2.0)),
            1,
            stroke.color,
        );
    }
}

fn describe(note: u8, mark: Option<&Mark>) -> String {
    let name = note_name(note);
    match mark {
        None => name,
        Some(mark) if mark.origin == Origin::RemovedByPrior => {
            format!("{name} · left out as unlikely")
        }
        Some(mark) => {
            let sent: Vec<_> =
                mark.targets.iter().flatten().map(|key| note_name(key.note)).collect();
            let sent = if sent == [name.clone()] {
                String::new()
            } else {
                format!("sent as {}, ", sent.join(" and "))
            };
            format!("{name} · {sent}velocity {}", mark.velocity)
        }
    }
}
