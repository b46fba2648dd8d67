//! The Listen tab. It draws the last seconds of activations or spectrum from the worker's
//! `Monitor`, overlaid with the notes that were sent. A drag on its keyboard sets the note range.

mod heat_map;

use egui::{
    Button, Color32, Context, CursorIcon, Painter, Rangef, Rect, Sense, Stroke, StrokeKind, Ui,
    WidgetInfo, vec2,
};
use nice_plug::prelude::{Param, ParamSetter};
use overhear_engine::{KEYS, LOWEST_NOTE, note_name};

use super::keyboard::{self, Rows};
use super::status::Status;
use super::{param_widgets, theme, widgets};
use crate::params::Parameters;
use crate::shared::monitor::{COLUMNS, Mark, Monitor, Origin, SPECTRUM_ROWS};
use heat_map::HeatMap;

const SHOWN_SECONDS: f64 = COLUMNS as f64 / 100.0;
const SHADE: Color32 = Color32::from_black_alpha(165);

#[derive(Default)]
pub struct ListenView {
    shows_spectrum: bool,
    maps: Option<(HeatMap<KEYS>, HeatMap<SPECTRUM_ROWS>)>,
    marks: Vec<Mark>,
    now_seconds: f64,
    drags_highest: bool,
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
    }

    pub fn show(
        &mut self,
        ui: &mut Ui,
        parameters: &Parameters,
        status: &Status,
        setter: &ParamSetter,
    ) {
        ui.spacing_mut().item_spacing.y = 0.0;
        widgets::toolbar(ui, |ui| self.toolbar(ui));
        let area = ui.available_rect_before_wrap();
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
            Rect::from_x_y_ranges(x(mark.from_seconds)..=end, rows.of(LOWEST_NOTE + mark.key as u8))
        };
        self.marks.iter().for_each(|mark| paint_mark(&painter, place(mark), mark.origin));

        let sounding = |note: u8| {
            self.marks
                .iter()
                .find(|mark| mark.to_seconds.is_none() && LOWEST_NOTE + mark.key as u8 == note)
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
        self.range(ui, area, keys, rows, parameters, setter);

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

    fn toolbar(&mut self, ui: &mut Ui) {
        ui.label(if self.shows_spectrum { "The sound" } else { "The keys that Overhear hears" });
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

    /// Dims the keys outside the note range. A drag on the keyboard moves the range's nearer end.
    fn range(
        &mut self,
        ui: &Ui,
        area: Rect,
        keys: Rect,
        rows: Rows,
        parameters: &Parameters,
        setter: &ParamSetter,
    ) {
        let settings = parameters.settings();
        let (top, bottom) = (rows.of(settings.highest_note).min, rows.of(settings.lowest_note).max);
        let painter = ui.painter_at(area);
        painter.rect_filled(area.with_max_y(top), 0, SHADE);
        painter.rect_filled(area.with_min_y(bottom), 0, SHADE);
        for y in [top + 1.0, bottom - 1.0] {
            painter.rect_filled(
                Rect::from_x_y_ranges(keys.x_range(), Rangef::point(y).expand(1.5)),
                0,
                theme::ACCENT,
            );
        }

        let response = ui.interact(keys, ui.scope_id().with("range"), Sense::click_and_drag());
        response
            .widget_info(|| WidgetInfo::labeled(egui::accesskit::Role::Slider, true, "Note range"));
        if let Some(origin) =
            ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started())
        {
            self.drags_highest = origin.y < 0.5 * (top + bottom);
        }
        let ends = [&parameters.lowest_note, &parameters.highest_note];
        let end = ends[usize::from(self.drags_highest)];
        if response.drag_started() {
            setter.begin_set_parameter(end);
        }
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged()) {
            let note = rows.note_at(pointer.y);
            let note = if self.drags_highest {
                note.max(settings.lowest_note)
            } else {
                note.min(settings.highest_note)
            };
            setter.set_parameter(end, note.into());
        }
        if response.drag_stopped() {
            setter.end_set_parameter(end);
        }
        if response.double_clicked() {
            ends.into_iter()
                .for_each(|end| param_widgets::set(end, setter, end.default_normalized_value()));
        }
        if let Some(pointer) = response.hover_pos() {
            widgets::paint_label(
                &painter,
                pointer,
                format!("{} · drag to set the range", note_name(rows.note_at(pointer.y))),
            );
        }
        response.on_hover_cursor(CursorIcon::ResizeVertical);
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
        Some(mark) if mark.note != note => {
            format!("{name} · sent as {}, velocity {}", note_name(mark.note), mark.velocity)
        }
        Some(mark) => format!("{name} · velocity {}", mark.velocity),
    }
}
