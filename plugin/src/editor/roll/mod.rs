//! The piano roll. In: a `Document`, the pointer and the keys. Out: edits to that document, and the
//! cursor and loop for playback. It knows nothing of files or of the host.

mod gesture;
mod paint;
mod view;

use std::collections::HashSet;

use egui::accesskit::Role;
use egui::{Button, Key, Modifiers, Rect, Response, Sense, Ui, WidgetInfo};

use super::{keyboard, theme, widgets};
use crate::take::{Document, Note};
use gesture::{Change, Gesture};
pub use view::Geometry;
use view::View;

const RULER_HEIGHT: f32 = 22.0;
const LANE_HEIGHT: f32 = 64.0;
const SCROLL_BAR_HEIGHT: f32 = 12.0;
const TOOLS_HEIGHT: f32 = 36.0;
const NUDGE_SECONDS: f64 = 0.01;
const SHORTEST_LOOP_SECONDS: f64 = 0.1;

#[derive(Default)]
pub struct Roll {
    view: View,
    selection: HashSet<u64>,
    gesture: Option<Gesture>,
    cursor_seconds: f64,
    loop_seconds: Option<(f64, f64)>,
    is_looping: bool,
    /// As last drawn.
    pub geometry: Option<Geometry>,
}

impl Roll {
    pub fn has_selection(&self) -> bool {
        !self.selection.is_empty()
    }

    pub fn is_selected(&self, note: &Note) -> bool {
        self.selection.contains(&note.id)
    }

    /// While Loop is on: the range marked on the ruler, or the whole document if none is.
    pub fn looped(&self, document: &Document) -> Option<(f64, f64)> {
        let (start, end) = self.loop_seconds.unwrap_or_else(|| document.span_seconds());
        (self.is_looping && end - start >= SHORTEST_LOOP_SECONDS).then_some((start, end))
    }

    /// Where playback starts: at the cursor, or at the beginning if nothing is left to play from there.
    pub fn start_seconds(&self, document: &Document, end_seconds: f64) -> f64 {
        let (start, end) =
            self.looped(document).unwrap_or((document.span_seconds().0, end_seconds));
        if (start..end).contains(&self.cursor_seconds) { self.cursor_seconds } else { start }
    }

    pub fn show_transport(&mut self, ui: &mut Ui, document: &Document) {
        self.is_looping ^= ui
            .add(Button::new("Loop").selected(self.is_looping))
            .on_hover_text("Repeat the stretch marked on the ruler")
            .clicked();
        let time = widgets::clock(self.cursor_seconds - document.span_seconds().0, 1);
        ui.add_sized(
            [52.0, 24.0],
            egui::Label::new(egui::RichText::new(time).monospace().size(13.0)),
        );
    }

    /// Returns where the user has just sought to.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        playing_at: Option<f64>,
        has_keys: bool,
    ) -> Option<f64> {
        let area = ui.available_rect_before_wrap();
        let (area, tools) = area.split_top_bottom_at_y(area.bottom() - TOOLS_HEIGHT);
        let (keys, right) = area.split_left_right_at_x(area.left() + keyboard::WIDTH);
        let (ruler, rest) = right.split_top_bottom_at_y(right.top() + RULER_HEIGHT);
        let (rest, scroll_bar) = rest.split_top_bottom_at_y(rest.bottom() - SCROLL_BAR_HEIGHT);
        let (field, lane) = rest.split_top_bottom_at_y(rest.bottom() - LANE_HEIGHT);

        let layout = egui::Layout::left_to_right(egui::Align::Center);
        self.show_tools(
            &mut ui.new_child(
                egui::UiBuilder::new()
                    .max_rect(tools.shrink2(egui::vec2(16.0, 0.0)))
                    .layout(layout),
            ),
            document,
        );
        if has_keys && self.gesture.is_none() {
            self.handle_keys(ui, document);
        }
        let region = |rect: Rect, name: &str| {
            let response = ui.interact(rect, ui.scope_id().with(name), Sense::click_and_drag());
            response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, name));
            response
        };
        let [on_field, on_lane, on_ruler, on_scroll_bar] =
            [(field, "Notes"), (lane, "Velocities"), (ruler, "Ruler"), (scroll_bar, "Scroll bar")]
                .map(|(rect, name)| region(rect, name));
        if on_field.hovered() || on_lane.hovered() || on_ruler.hovered() {
            self.view.handle_wheel(ui, field);
        }
        let is_held = ui.input(|input| input.pointer.any_down());
        self.view.auto_scroll(document, playing_at.filter(|_| !is_held), is_held);
        let span = document.span_seconds();
        self.view.scroll_bar(ui, &on_scroll_bar, span);
        let geometry = *self.geometry.insert(self.view.geometry(field, lane));

        self.cursor_seconds = playing_at.unwrap_or(self.cursor_seconds).max(span.0);
        let sought = self.handle_ruler(ui, &on_ruler, &geometry, span.0);
        self.handle_pointer(ui, &on_field, &on_lane, &geometry, document);
        if self.has_selection() {
            self.selection = document
                .notes()
                .iter()
                .filter(|note| self.is_selected(note))
                .map(|note| note.id)
                .collect();
        }

        paint::background(ui, &geometry, ruler, document);
        let lit = self.paint_notes(ui, &geometry, document, playing_at);
        self.paint_time(ui, &geometry, ruler);
        keyboard::paint(ui.painter(), keys.x_range(), geometry.rows, false, |note| {
            (lit >> note & 1 == 1).then_some(theme::ACCENT)
        });
        paint::pointer_label(ui, &on_field, &geometry, document, self.gesture.is_some());
        if document.notes().is_empty() {
            widgets::notice(
                ui,
                field,
                theme::TEXT,
                "No notes yet",
                "What you play appears here, ready to fix and save. You can also open an audio file.",
            );
        }
        sought
    }

    fn show_tools(&mut self, ui: &mut Ui, document: &mut Document) {
        let button = |ui: &mut Ui, name: &str, enabled: bool, about: &str| {
            ui.add_enabled(enabled, Button::new(name)).on_hover_text(about).clicked()
        };
        if button(ui, "Undo", document.can_undo(), "Ctrl+Z") {
            document.undo();
        }
        if button(ui, "Redo", document.can_redo(), "Ctrl+Shift+Z") {
            document.redo();
        }
        if button(ui, "Delete", self.has_selection(), "Delete the selected notes") {
            document.edit(|note| self.is_selected(note), Vec::new());
        }
        if button(
            ui,
            "Clear",
            !document.notes().is_empty(),
            "Delete every note. This can be undone.",
        ) {
            document.edit(|_| true, Vec::new());
            (self.view, self.loop_seconds) = Default::default();
        }
        ui.add_space(6.0);
        let all = widgets::notes(document.notes().len());
        ui.label(widgets::quiet(if self.has_selection() {
            format!("{} of {all} selected", self.selection.len())
        } else {
            all
        }));
        widgets::right_aligned(ui, |ui| {
            if button(ui, "Fit", true, "Show every note") {
                self.view.fit(document);
            }
            for (name, factor, about) in [("+", 1.5, "Zoom in"), ("−", 1.0 / 1.5, "Zoom out")] {
                if button(ui, name, true, about) {
                    self.view.zoom(factor, 0.5);
                }
            }
        });
    }

    fn handle_keys(&mut self, ui: &Ui, document: &mut Document) {
        let pressed = |modifiers, key| ui.input_mut(|input| input.consume_key(modifiers, key));
        if pressed(Modifiers::COMMAND | Modifiers::SHIFT, Key::Z)
            || pressed(Modifiers::COMMAND, Key::Y)
        {
            document.redo();
        } else if pressed(Modifiers::COMMAND, Key::Z) {
            document.undo();
        } else if pressed(Modifiers::COMMAND, Key::A) {
            self.selection = document.notes().iter().map(|note| note.id).collect();
        } else if pressed(Modifiers::NONE, Key::Delete) || pressed(Modifiers::NONE, Key::Backspace)
        {
            document.edit(|note| self.is_selected(note), Vec::new());
        } else if ui.memory(|memory| memory.focused().is_none()) {
            let leap = if ui.input(|input| input.modifiers.shift) { 12 } else { 1 };
            let arrows = [
                (Key::ArrowUp, 0.0, leap),
                (Key::ArrowDown, 0.0, -leap),
                (Key::ArrowLeft, -NUDGE_SECONDS, 0),
                (Key::ArrowRight, NUDGE_SECONDS, 0),
            ];
            for (_, seconds, semitones) in arrows
                .into_iter()
                .filter(|(key, ..)| pressed(Modifiers::NONE, *key))
                .collect::<Vec<_>>()
            {
                self.commit(Change::Move { seconds, semitones }, document);
            }
        }
    }

    fn handle_ruler(
        &mut self,
        ui: &Ui,
        ruler: &Response,
        geometry: &Geometry,
        earliest: f64,
    ) -> Option<f64> {
        let seconds = |x: f32| geometry.seconds_at(x).max(earliest);
        let here = seconds(ruler.interact_pointer_pos()?.x);
        if let Some(origin) =
            ui.input(|input| input.pointer.press_origin()).filter(|_| ruler.dragged())
        {
            let there = seconds(origin.x);
            (self.loop_seconds, self.is_looping) = (Some((here.min(there), here.max(there))), true);
        }
        if ruler.double_clicked() {
            (self.loop_seconds, self.is_looping) = (None, false);
        }
        let sought = if ruler.drag_stopped() {
            self.loop_seconds?.0
        } else {
            ruler.clicked().then_some(here)?
        };
        self.cursor_seconds = sought;
        Some(sought)
    }
}
