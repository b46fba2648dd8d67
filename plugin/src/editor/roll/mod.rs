//! The piano roll. It edits a `Document` with the pointer and the keyboard, and provides the cursor
//! and the loop for playback. It uses neither files nor the host.

mod change;
mod commands;
mod gesture;
mod paint;
mod rhythm;
mod ruler;
mod snap;
mod state;
mod view;

use egui::accesskit::Role;
use egui::{Button, Rect, Sense, Ui, WidgetInfo};
use overhear_engine::files::Tempo;

use super::{keyboard, theme, widgets};
use crate::take::{Clip, Document, Note, Rendition};
pub use commands::Clipboard;
use gesture::{Regions, Scene};
pub use state::Roll;
use state::ids;
#[cfg(test)]
pub use view::Geometry;

const RULER_HEIGHT: f32 = 22.0;
const RHYTHM_HEIGHT: f32 = 34.0;
const PEDAL_HEIGHT: f32 = 24.0;
const VELOCITY_HEIGHT: f32 = 64.0;
const SCROLL_BAR_HEIGHT: f32 = 12.0;
const TOOLS_HEIGHT: f32 = 36.0;

/// The playback actions that the user requested in this frame.
#[derive(Default)]
pub struct Requests {
    pub seek_seconds: Option<f64>,
    pub audition: Option<Note>,
}

impl Roll {
    pub fn show_transport(&mut self, ui: &mut Ui, clip: &Clip) {
        self.is_looping ^= ui
            .add(Button::new("Loop").selected(self.is_looping))
            .on_hover_text("Repeat the stretch marked on the ruler")
            .clicked();
        let time = overhear_support::clock(self.cursor_seconds - clip.span_seconds().0, 1);
        ui.add_sized(
            [52.0, 24.0],
            egui::Label::new(egui::RichText::new(time).monospace().size(13.0)),
        );
    }

    /// Shows the roll. It handles the keyboard only if it is given a `clipboard`.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        host: Tempo,
        playing_at: Option<f64>,
        clipboard: Option<&mut Clipboard>,
    ) -> Requests {
        let area = ui.available_rect_before_wrap();
        let (rhythm, area) = area.split_top_bottom_at_y(area.top() + RHYTHM_HEIGHT);
        let (area, tools) = area.split_top_bottom_at_y(area.bottom() - TOOLS_HEIGHT);
        let (keys, right) = area.split_left_right_at_x(area.left() + keyboard::WIDTH);
        let (ruler, rest) = right.split_top_bottom_at_y(right.top() + RULER_HEIGHT);
        let (rest, scroll_bar) = rest.split_top_bottom_at_y(rest.bottom() - SCROLL_BAR_HEIGHT);
        let (rest, velocity_lane) = rest.split_top_bottom_at_y(rest.bottom() - VELOCITY_HEIGHT);
        let (field, pedal_lane) = rest.split_top_bottom_at_y(rest.bottom() - PEDAL_HEIGHT);

        self.show_rhythm(
            &mut widgets::row(ui, rhythm.with_max_y(rhythm.bottom() - 8.0)),
            document,
            host,
        );
        self.show_tools(&mut widgets::row(ui, tools), document);
        let (mut shown, revision) = (Rendition::new(document.clip(), host), document.revision());
        let snap = self.snapping.snap(ui, document.clip(), &shown.map);
        let clipboard = clipboard.filter(|_| self.gesture.is_none());
        let jump = clipboard.and_then(|clipboard| self.handle_keys(ui, document, snap, clipboard));
        let region = |rect: Rect, name: &str| {
            let response = ui.interact(rect, ui.scope_id().with(name), Sense::click_and_drag());
            response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, name));
            response
        };
        let (on_ruler, on_scroll_bar) = (region(ruler, "Ruler"), region(scroll_bar, "Scroll bar"));
        let regions = Regions {
            notes: region(field, "Notes area"),
            velocities: region(velocity_lane, "Velocities"),
            pedal: region(pedal_lane, "Pedal lane"),
        };
        if [&regions.notes, &regions.velocities, &regions.pedal, &on_ruler]
            .iter()
            .any(|region| region.hovered())
        {
            self.view.handle_wheel(ui, field);
        }
        let is_held = ui.input(|input| input.pointer.any_down());
        self.view.auto_scroll(document.clip(), jump.or(playing_at).filter(|_| !is_held), is_held);
        let span = document.clip().span_seconds();
        self.view.scroll_bar(ui, &on_scroll_bar, span);
        let geometry = *self.geometry.insert(self.view.geometry(field, pedal_lane, velocity_lane));

        self.cursor_seconds = jump.or(playing_at).unwrap_or(self.cursor_seconds).max(span.0);
        let seek_seconds = self.handle_ruler(ui, &on_ruler, &geometry, snap, span.0).or(jump);
        self.handle_pointer(
            ui,
            &regions,
            Scene { geometry: &geometry, shown: &shown, snap },
            document,
        );
        if document.revision() != revision {
            shown = Rendition::new(document.clip(), host);
        }
        if !self.selection.is_empty() && self.gesture.is_none() {
            self.selection =
                ids(document.clip()).filter(|id| self.selection.contains(id)).collect();
        }
        self.preview(&mut shown);

        paint::background(ui, &geometry, ruler);
        ruler::paint_grid(
            ui,
            &geometry,
            ruler,
            &shown.map,
            self.snapping.grid(document.clip()).quarters(),
        );
        self.paint_pedal(ui, &geometry, &shown);
        let lit = self.paint_notes(ui, &geometry, &shown, playing_at);
        self.paint_time(ui, &geometry, ruler);
        keyboard::paint(ui.painter(), keys.x_range(), geometry.rows, false, |note| {
            (lit >> note & 1 == 1).then_some(theme::ACCENT)
        });
        paint::pointer_label(ui, &regions.notes, &geometry, &shown, self.gesture.is_some());
        if document.notes().is_empty() {
            widgets::notice(
                ui,
                field,
                theme::TEXT,
                "No notes yet",
                "What you play appears here, ready to fix and save. You can also open an audio file.",
            );
        }
        let touched =
            self.touched.take().and_then(|id| shown.notes.iter().find(|note| note.id == id));
        Requests { seek_seconds, audition: touched.copied() }
    }
}
