//! The piano roll. It edits a `Document` with the pointer and the keyboard, and provides the chosen
//! passage, the cursor and the loop for playback. It uses neither files nor the host.

mod bar_controls;
mod beat_lane;
mod cache;
mod change;
mod cleanup;
mod commands;
mod corrections;
mod gesture;
mod grid_lines;
mod paint;
mod paint_notes;
mod rhythm;
mod ruler;
mod snap;
mod state;
mod taps;
mod view;

use egui::accesskit::Role;
use egui::{Button, Rect, Response, Sense, Ui, WidgetInfo};
use overhear_engine::files;
use overhear_support::clock;

use super::{keyboard, theme, widgets};
use crate::take::{Conditions, Document, Rendition};
pub use bar_controls::SIGNATURES;
pub use commands::Clipboard;
use gesture::{Regions, Scene};
use snap::Snap;
pub use state::Roll;
#[cfg(test)]
pub use view::Geometry;

const LIST_WIDTH: f32 = 186.0;
const PASSAGES_HEIGHT: f32 = 18.0;
const RULER_HEIGHT: f32 = 18.0;
const BEATS_HEIGHT: f32 = 14.0;
/// The two rows of controls above the roll are each this high.
const ROW_HEIGHT: f32 = 31.0;
const PEDAL_HEIGHT: f32 = 22.0;
const VELOCITY_HEIGHT: f32 = 44.0;
const SCROLL_BAR_HEIGHT: f32 = 12.0;
const TOOLS_HEIGHT: f32 = 36.0;

pub struct Inputs<'a> {
    pub conditions: Conditions,
    pub playing_at: Option<f64>,
    pub can_drag_out: bool,
    /// The roll handles the keyboard only if it is given the clipboard.
    pub clipboard: Option<&'a mut Clipboard>,
}

/// What the notes are shown with in one frame.
struct Frame<'a> {
    area: Rect,
    shown: &'a Rendition,
    snap: Snap<'a>,
    playing_at: Option<f64>,
}

/// What the user asked for in this frame, that the roll cannot do itself.
#[derive(Default)]
pub struct Requests {
    pub seek_seconds: Option<f64>,
    pub audition: Option<files::Note>,
    pub saves_selection: bool,
    pub drags_selection: bool,
}

/// Returns the part of the roll's area that it leaves free for the list of passages.
pub fn list_area(area: Rect) -> Rect {
    let across = area.left()..=area.left() + LIST_WIDTH;
    Rect::from_x_y_ranges(across, area.top() + 2.0 * ROW_HEIGHT..=area.bottom() - TOOLS_HEIGHT)
}

/// Returns the part of the roll's area that has the notes, or that is left free for the score.
pub fn canvas_area(area: Rect) -> Rect {
    list_area(area).with_min_x(area.left() + LIST_WIDTH + 1.0).with_max_x(area.right())
}

/// Returns one of the two rows of controls. The roll leaves the right of the first one free.
pub fn row_area(area: Rect, row: u8) -> Rect {
    let top = area.top() + f32::from(row) * ROW_HEIGHT;
    Rect::from_x_y_ranges(area.x_range(), top..=top + ROW_HEIGHT - 7.0)
}

fn region(ui: &Ui, rect: Rect, name: &str) -> Response {
    let response = ui.interact(rect, ui.scope_id().with(name), Sense::click_and_drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, name));
    response
}

impl Roll {
    pub fn show_transport(&mut self, ui: &mut Ui, shown: &Rendition) {
        self.is_looping ^= ui
            .add(Button::new("Loop").selected(self.is_looping))
            .on_hover_text("Repeat the stretch marked on the ruler, or else the chosen passage")
            .clicked();
        let time = egui::RichText::new(clock(self.cursor_seconds - shown.span_seconds.0, 1));
        ui.add_sized([64.0, 24.0], egui::Label::new(time.monospace().size(13.0)));
    }

    pub fn show(&mut self, ui: &mut Ui, document: &mut Document, inputs: Inputs) -> Requests {
        let Inputs { conditions, playing_at, can_drag_out, clipboard } = inputs;
        let (whole, mut requests) = (ui.available_rect_before_wrap(), Requests::default());
        let [grid_row, bars_row] = &mut [0, 1].map(|row| widgets::row(ui, row_area(whole, row)));
        for (shows_score, name) in [(false, "Piano roll"), (true, "Score")] {
            if grid_row.add(Button::selectable(self.shows_score == shows_score, name)).clicked() {
                self.shows_score = shows_score;
            }
        }
        grid_row.add_space(6.0);
        let shown = self.refresh(ui, document, conditions);
        self.show_rhythm([grid_row, bars_row], document, &shown, playing_at, clipboard.is_some());
        let (shown, area) = (self.refresh(ui, document, conditions), canvas_area(whole));
        let tools = &mut widgets::row(ui, whole.with_min_y(area.bottom()));
        requests.drags_selection = self.show_tools(tools, document, &shown, can_drag_out);
        let snap = self.snapping.snap(ui, document.clip(), &shown);
        if let Some(clipboard) = clipboard.filter(|_| self.gesture.is_none()) {
            self.handle_keys(ui, document, &shown, snap, clipboard);
        }
        requests.seek_seconds = self.jump_seconds.take();
        let moved_to = requests.seek_seconds.or(playing_at);
        self.cursor_seconds = moved_to.unwrap_or(self.cursor_seconds).max(shown.span_seconds.0);
        if !self.shows_score {
            self.show_canvas(
                ui,
                document,
                Frame { area, shown: &shown, snap, playing_at },
                &mut requests,
            );
        }
        requests
    }

    /// Shows the ruler, the notes and the lanes, and handles the pointer on them.
    fn show_canvas(
        &mut self,
        ui: &mut Ui,
        document: &mut Document,
        frame: Frame,
        requests: &mut Requests,
    ) {
        let Frame { area, shown, snap, playing_at } = frame;
        let (conditions, jump) = (shown.conditions, requests.seek_seconds);
        let (keys, right) = area.split_left_right_at_x(area.left() + keyboard::WIDTH);
        let (passages, rest) = right.split_top_bottom_at_y(right.top() + PASSAGES_HEIGHT);
        let (ruler, rest) = rest.split_top_bottom_at_y(rest.top() + RULER_HEIGHT);
        let (beats, rest) = rest.split_top_bottom_at_y(rest.top() + BEATS_HEIGHT);
        let (rest, scroll_bar) = rest.split_top_bottom_at_y(rest.bottom() - SCROLL_BAR_HEIGHT);
        let (rest, velocity_lane) = rest.split_top_bottom_at_y(rest.bottom() - VELOCITY_HEIGHT);
        let (field, pedal_lane) = rest.split_top_bottom_at_y(rest.bottom() - PEDAL_HEIGHT);

        let on_beats = region(ui, beats, "Beat lane");
        let (on_passages, on_ruler) =
            (region(ui, passages, "Passages"), region(ui, ruler, "Ruler"));
        let regions = Regions {
            notes: region(ui, field, "Notes area"),
            velocities: region(ui, velocity_lane, "Velocities"),
            pedal: region(ui, pedal_lane, "Pedal lane"),
        };
        if [&regions.notes, &regions.velocities, &regions.pedal, &on_ruler, &on_beats, &on_passages]
            .iter()
            .any(|region| region.hovered())
        {
            self.view.handle_wheel(ui, field);
        }
        let is_held = ui.input(|input| input.pointer.any_down());
        let is_take = !document.clip().anchors.is_empty();
        self.view.auto_scroll(shown, is_take, jump.or(playing_at).filter(|_| !is_held), is_held);
        self.view.scroll_bar(ui, &region(ui, scroll_bar, "Scroll bar"), shown.span_seconds);
        let geometry = *self.geometry.insert(self.view.geometry(field, pedal_lane, velocity_lane));

        let earliest = shown.span_seconds.0;
        requests.seek_seconds =
            self.handle_ruler(ui, &on_ruler, &geometry, snap, earliest).or(jump);
        self.handle_passages(&on_passages, &geometry, shown);
        self.handle_beats(ui, &on_beats, &geometry, shown, document);
        let scene = Scene {
            geometry: &geometry,
            shown: &shown.excerpt(geometry.seconds()),
            snap,
            zones: &conditions.zones,
        };
        self.handle_pointer(ui, &regions, scene, document);
        regions
            .notes
            .context_menu(|ui| requests.saves_selection = self.show_menu(ui, document, shown));

        let shown = self.refresh(ui, document, conditions);
        let visible = self.preview(&shown, &geometry);
        paint::background(ui, &geometry, passages.union(beats));
        paint::waveform(ui, &geometry, &document.clip().sound, &shown, is_take);
        let step = self.snapping.grid(document.clip()).quarters();
        grid_lines::paint(
            ui,
            &geometry,
            ruler,
            &shown,
            step,
            self.snapping.has_grid_everywhere(document.clip()),
        );
        self.paint_passages(ui, &geometry, passages, &shown);
        self.paint_pedal(ui, &geometry, &visible);
        let lit = self.paint_notes(ui, &geometry, &visible, playing_at);
        self.paint_beats(ui, &geometry, beats, &shown);
        self.paint_time(ui, &geometry, ruler);
        keyboard::paint(ui.painter(), keys.x_range(), geometry.rows, false, |note| {
            (lit >> note & 1 == 1).then_some(theme::ACCENT)
        });
        paint::pointer_label(ui, &regions.notes, &geometry, &visible, self.gesture.is_some());
        if document.notes().is_empty() {
            let advice = "What you play appears here, ready to fix and save. You can also open an audio file.";
            widgets::notice(ui, field, theme::TEXT, "No notes yet", advice);
        }
        let touched =
            self.touched.take().and_then(|id| visible.notes.iter().position(|note| note.id == id));
        requests.audition = touched.map(|index| {
            let (note, [first, second]) = (visible.notes[index], visible.targets[index]);
            files::Note {
                channel: first.or(second).map_or(conditions.zones.first.channel, |key| key.channel),
                ..note.value
            }
        });
    }
}
