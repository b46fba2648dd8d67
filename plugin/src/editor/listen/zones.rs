//! The zones on the Listen tab: their buttons, and their ranges, which are dragged on the keyboard.

use egui::{Button, Color32, CursorIcon, Rangef, Rect, Sense, Ui, WidgetInfo};
use nice_plug::prelude::{Param, ParamSetter};
use overhear_engine::note_name;

use crate::editor::keyboard::Rows;
use crate::editor::{param_widgets, theme, widgets};
use crate::params::{Parameters, ZoneParameters};
use crate::zones::Key;

const SHADE: Color32 = Color32::from_black_alpha(165);
const COLOURS: [Color32; 2] = [theme::ACCENT, theme::SECOND_ZONE];

/// Returns the parameters of the zones that are on.
fn active(parameters: &Parameters) -> Vec<ZoneParameters<'_>> {
    let second = parameters.zones().second.map(|_| parameters.second_zone.parameters());
    [parameters.first_zone()].into_iter().chain(second).collect()
}

pub fn show_buttons(ui: &mut Ui, parameters: &Parameters, setter: &ParamSetter) {
    ui.label(egui::RichText::new("Zone 1").color(COLOURS[0]));
    show_octaves(ui, parameters.first_zone(), 1, setter);
    if !parameters.zones().is_ensemble {
        let is_on = &parameters.second_zone.is_on;
        let about =
            "A second range, with its own transposition and channel, for a split or a layer.";
        let text = egui::RichText::new("Zone 2").color(if is_on.value() {
            COLOURS[1]
        } else {
            theme::TEXT
        });
        if ui.add(Button::new(text).selected(is_on.value())).on_hover_text(about).clicked() {
            param_widgets::set(is_on, setter, (!is_on.value()).into());
        }
        if is_on.value() {
            show_octaves(ui, parameters.second_zone.parameters(), 2, setter);
        }
    }
}

fn show_octaves(ui: &mut Ui, parameters: ZoneParameters, number: usize, setter: &ParamSetter) {
    let (zone, transpose) = (parameters.zone(), parameters.transpose);
    for (symbol, direction, semitones) in [("−", "down", -12), ("+", "up", 12)] {
        let wanted = transpose.value() + semitones;
        let is_possible = transpose.preview_plain(transpose.preview_normalized(wanted)) == wanted;
        if widgets::symbol_button(
            ui,
            is_possible,
            symbol,
            &format!("Zone {number} an octave {direction}"),
        )
        .clicked()
        {
            param_widgets::set(transpose, setter, transpose.preview_normalized(wanted));
        }
    }
    let shift = match zone.transpose {
        0 => String::new(),
        semitones if semitones % 12 == 0 => format!(" · {:+} oct", semitones / 12),
        semitones => format!(" · {semitones:+} st"),
    };
    let (lowest, highest) = (note_name(zone.lowest_note), note_name(zone.highest_note));
    let text =
        widgets::quiet(format!("{lowest}–{highest}{shift} · ch {}", zone.channel)).size(12.0);
    ui.allocate_ui([150.0, 24.0].into(), |ui| {
        ui.set_width(150.0);
        ui.label(text);
    });
}

/// Dims the keys that no zone holds. Each zone has a strip of the keyboard, on which a drag moves the
/// nearer end of its range.
#[derive(Default)]
pub struct Ranges {
    drags_highest: bool,
}

impl Ranges {
    pub fn show(
        &mut self,
        ui: &Ui,
        area: Rect,
        keys: Rect,
        rows: Rows,
        parameters: &Parameters,
        setter: &ParamSetter,
    ) {
        let (painter, zones) = (ui.painter_at(area), parameters.zones());
        let notes: Vec<_> = rows
            .visible()
            .map(|note| (note, zones.targets(Key { channel: 1, note }) == [None; 2]))
            .collect();
        for run in notes.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1) {
            let across = rows.of(run[run.len() - 1].0).min..=rows.of(run[0].0).max;
            painter.rect_filled(Rect::from_x_y_ranges(area.x_range(), across), 0, SHADE);
        }
        let active = active(parameters);
        let width = keys.width() / active.len() as f32;
        for (index, zone) in active.into_iter().enumerate() {
            let left = keys.left() + index as f32 * width;
            self.show_strip(
                ui,
                area,
                Rect::from_x_y_ranges(left..=left + width, keys.y_range()),
                rows,
                (index, zone),
                setter,
            );
        }
    }

    fn show_strip(
        &mut self,
        ui: &Ui,
        area: Rect,
        strip: Rect,
        rows: Rows,
        (index, parameters): (usize, ZoneParameters),
        setter: &ParamSetter,
    ) {
        let (zone, painter) = (parameters.zone(), ui.painter_at(area));
        let (top, bottom) = (rows.of(zone.highest_note).min, rows.of(zone.lowest_note).max);
        let side = Rect::from_x_y_ranges(strip.left()..=strip.left() + 3.0, top..=bottom);
        let ends = [top + 1.0, bottom - 1.0]
            .map(|y| Rect::from_x_y_ranges(strip.x_range(), Rangef::point(y).expand(1.5)));
        for rect in ends.into_iter().chain([side]) {
            painter.rect_filled(rect, 0, COLOURS[index]);
        }

        let name = ["Note range", "Zone 2 range"][index];
        let response = ui.interact(strip, ui.scope_id().with(name), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(egui::accesskit::Role::Slider, true, name));
        if let Some(origin) =
            ui.input(|input| input.pointer.press_origin()).filter(|_| response.drag_started())
        {
            self.drags_highest = origin.y < 0.5 * (top + bottom);
        }
        let ends = [parameters.lowest_note, parameters.highest_note];
        let end = ends[usize::from(self.drags_highest)];
        if response.drag_started() {
            setter.begin_set_parameter(end);
        }
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged()) {
            let note = rows.note_at(pointer.y);
            let note = if self.drags_highest {
                note.max(zone.lowest_note)
            } else {
                note.min(zone.highest_note)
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
            let text = format!(
                "{} · drag to set the range of zone {}",
                note_name(rows.note_at(pointer.y)),
                index + 1
            );
            widgets::paint_label(&painter, pointer, text);
        }
        response.on_hover_cursor(CursorIcon::ResizeVertical);
    }
}
