//! The roll's zoom and scroll position.

use std::ops::Range;

use egui::{Rect, Response, Ui};

use crate::editor::keyboard::Rows;
use crate::editor::theme;
use crate::take::{Note, Press, Rendition, rendition};

const DEFAULT_SECONDS: f64 = 12.0;
const FEWEST_ROWS: f32 = 12.0;

#[derive(Clone, Copy)]
pub struct Geometry {
    pub field: Rect,
    pub pedal_lane: Rect,
    pub velocity_lane: Rect,
    pub rows: Rows,
    pub left_seconds: f64,
    pub seconds_per_point: f64,
}

impl Geometry {
    pub fn x(&self, seconds: f64) -> f32 {
        self.field.left() + ((seconds - self.left_seconds) / self.seconds_per_point) as f32
    }

    pub fn seconds_at(&self, x: f32) -> f64 {
        self.left_seconds + f64::from(x - self.field.left()) * self.seconds_per_point
    }

    /// Returns the times that are in view.
    pub fn seconds(&self) -> Range<f64> {
        self.left_seconds..self.seconds_at(self.field.right())
    }

    /// Returns a note's rectangle, widened if the note is too short to see and drag.
    pub fn rect(&self, note: &Note) -> Rect {
        let left = self.x(note.onset_seconds);
        Rect::from_x_y_ranges(
            left..=self.x(note.end_seconds).max(left + 5.0),
            self.rows.of(note.note),
        )
    }

    pub fn press_rect(&self, press: &Press) -> Rect {
        let left = self.x(press.down_seconds);
        Rect::from_x_y_ranges(
            left..=self.x(press.up_seconds).max(left + 5.0),
            self.pedal_lane.y_range().shrink(5.0),
        )
    }

    pub fn points_per_velocity(&self) -> f32 {
        (self.velocity_lane.height() - 8.0) / 127.0
    }

    pub fn velocity_y(&self, velocity: u8) -> f32 {
        self.velocity_lane.bottom() - f32::from(velocity) * self.points_per_velocity()
    }
}

pub struct View {
    left_seconds: f64,
    shown_seconds: f64,
    bottom: f32,
    rows: f32,
    /// Whether the view follows new notes. Scrolling, zooming, editing or playback turns it off.
    pub follows: bool,
}

impl Default for View {
    fn default() -> Self {
        Self {
            left_seconds: 0.0,
            shown_seconds: DEFAULT_SECONDS,
            bottom: 36.0,
            rows: 49.0,
            follows: true,
        }
    }
}

impl View {
    pub fn geometry(&self, field: Rect, pedal_lane: Rect, velocity_lane: Rect) -> Geometry {
        let rows = Rows { span: field.y_range(), bottom: self.bottom, count: self.rows };
        Geometry {
            field,
            pedal_lane,
            velocity_lane,
            rows,
            left_seconds: self.left_seconds,
            seconds_per_point: self.shown_seconds / f64::from(field.width().max(1.0)),
        }
    }

    /// Shows all of a passage, or else of the clip.
    pub fn fit(&mut self, shown: &Rendition, passage: Option<usize>) {
        let (start, end) = shown.span_of(passage);
        self.shown_seconds = 1.04 * (end - start).max(2.0);
        (self.left_seconds, self.follows) = (start - 0.02 * self.shown_seconds, false);
        self.fit_rows(rendition::rows(&shown.notes[shown.notes_of(passage)]));
    }

    fn fit_rows(&mut self, (low, high): (u8, u8)) {
        (self.bottom, self.rows) = (f32::from(low) - 2.0, f32::from(high - low) + 5.0);
    }

    fn is_in_view(&self, seconds: f64) -> bool {
        (self.left_seconds..self.left_seconds + self.shown_seconds).contains(&seconds)
    }

    /// Brings a note into view, close enough to be edited.
    pub fn reveal(&mut self, note: &Note) {
        self.shown_seconds = self.shown_seconds.min(DEFAULT_SECONDS);
        (self.left_seconds, self.follows) = (note.onset_seconds - 0.4 * self.shown_seconds, false);
        if !(self.bottom..self.bottom + self.rows - 1.0).contains(&f32::from(note.note)) {
            self.bottom = f32::from(note.note) - 0.5 * self.rows;
        }
    }

    /// Zooms in time round the middle one of the `selected` onsets, or else round the cursor if that is
    /// in view.
    pub fn zoom_keeping(&mut self, factor: f64, selected: &[f64], cursor_seconds: f64) {
        let cursor = self.is_in_view(cursor_seconds).then_some(cursor_seconds);
        let kept = selected.get(selected.len() / 2).copied().or(cursor);
        if let Some(seconds) = kept.filter(|seconds| !self.is_in_view(*seconds)) {
            self.left_seconds = seconds - 0.5 * self.shown_seconds;
        }
        self.zoom(
            factor,
            kept.map_or(0.5, |seconds| (seconds - self.left_seconds) / self.shown_seconds),
        );
    }

    /// Zooms in time. `pivot` is the position that stays in place, as a fraction of the width.
    fn zoom(&mut self, factor: f64, pivot: f64) {
        let shown = (self.shown_seconds / factor).clamp(0.25, 86_400.0);
        self.left_seconds += pivot * (self.shown_seconds - shown);
        (self.shown_seconds, self.follows) = (shown, false);
    }

    pub fn handle_wheel(&mut self, ui: &Ui, field: Rect) {
        let (scroll, zoom, alt, pointer) = ui.input(|input| {
            (
                input.smooth_scroll_delta,
                input.zoom_delta(),
                input.modifiers.alt,
                input.pointer.hover_pos(),
            )
        });
        let pointer = pointer.unwrap_or(field.center());
        if zoom != 1.0 {
            self.zoom(zoom.into(), f64::from((pointer.x - field.left()) / field.width()));
        }
        if alt {
            let rows = (self.rows * (-scroll.y / 300.0).exp()).clamp(FEWEST_ROWS, 128.0);
            self.bottom += (self.rows - rows) * (field.bottom() - pointer.y) / field.height();
            self.rows = rows;
        } else {
            self.left_seconds -= f64::from(scroll.x / field.width()) * self.shown_seconds;
            self.bottom += scroll.y / field.height() * self.rows;
        }
        self.follows &= scroll == egui::Vec2::ZERO;
    }

    /// Follows the playhead or the newest notes, and keeps the view near the notes.
    pub fn auto_scroll(
        &mut self,
        shown: &Rendition,
        is_take: bool,
        playing_at: Option<f64>,
        is_held: bool,
    ) {
        let ((start, end), margin) = (shown.span_seconds, 0.02 * self.shown_seconds);
        if let Some(seconds) = playing_at {
            self.follows = false;
            if !self.is_in_view(seconds) {
                self.left_seconds = seconds - margin;
            }
        } else if self.follows && !is_held {
            self.left_seconds = if is_take { end + margin - self.shown_seconds } else { f64::MIN };
            self.fit_rows(shown.rows);
        }
        self.left_seconds = self.left_seconds.min(end).max(start - margin);
        self.rows = self.rows.min(128.0);
        self.bottom = self.bottom.min(128.0 - self.rows).max(0.0);
    }

    pub fn scroll_bar(&mut self, ui: &Ui, bar: &Response, (start, end): (f64, f64)) {
        let (first, track) = (start.min(self.left_seconds), bar.rect);
        let whole = end.max(self.left_seconds + self.shown_seconds) - first;
        if let Some(pointer) = bar.interact_pointer_pos() {
            let wanted = first
                + f64::from((pointer.x - track.left()) / track.width()) * (end - first)
                - 0.5 * self.shown_seconds;
            (self.left_seconds, self.follows) =
                (wanted.min(end - 0.9 * self.shown_seconds).max(first), false);
        }
        let x = |seconds: f64| track.left() + ((seconds - first) / whole) as f32 * track.width();
        let left = x(self.left_seconds).min(track.right() - 24.0);
        let thumb = Rect::from_x_y_ranges(
            left..=x(self.left_seconds + self.shown_seconds).max(left + 24.0),
            track.y_range().shrink(3.0),
        );
        ui.painter_at(track).rect_filled(
            thumb,
            3,
            if bar.hovered() { theme::QUIET } else { theme::HOVERED },
        );
    }
}
