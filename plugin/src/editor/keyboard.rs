//! The rows that notes are drawn in, and the keyboard beside them.

use egui::{Align2, Color32, Painter, Rangef, Rect, Stroke, pos2};
use overhear_engine::note_name;

use super::theme;

pub const WIDTH: f32 = 60.0;
pub const WHITE: Color32 = Color32::from_rgb(222, 223, 230);
pub const BLACK: Color32 = Color32::from_rgb(24, 25, 33);

pub fn is_black(note: u8) -> bool {
    matches!(note % 12, 1 | 3 | 6 | 8 | 10)
}

/// A vertical scale with one row of equal height for each MIDI note, lowest at the bottom.
#[derive(Clone, Copy)]
pub struct Rows {
    pub span: Rangef,
    /// The pitch at the bottom edge. Note `n` reaches from `n` to `n + 1`.
    pub bottom: f32,
    pub count: f32,
}

impl Rows {
    pub fn height(&self) -> f32 {
        self.span.span() / self.count
    }

    pub fn y(&self, pitch: f32) -> f32 {
        self.span.max - (pitch - self.bottom) * self.height()
    }

    pub fn of(&self, note: u8) -> Rangef {
        Rangef::new(self.y(f32::from(note) + 1.0), self.y(note.into()))
    }

    pub fn note_at(&self, y: f32) -> u8 {
        let visible = self.visible();
        ((self.bottom + (self.span.max - y) / self.height()) as u8)
            .clamp(*visible.start(), *visible.end())
    }

    pub fn visible(&self) -> std::ops::RangeInclusive<u8> {
        self.bottom as u8..=((self.bottom + self.count - 0.01) as u8).min(127)
    }

    /// Returns a white key's extent, which reaches to the middle of the adjacent black keys.
    fn of_white(&self, note: u8) -> Rangef {
        let reach = |neighbour: u8| if is_black(neighbour) { 0.5 } else { 0.0 };
        Rangef::new(
            self.y(f32::from(note) + 1.0 + reach(note + 1)),
            self.y(f32::from(note) - reach(note + 11)),
        )
    }
}

/// Draws the keyboard, with the black keys at the edge nearest the notes.
pub fn paint(
    painter: &Painter,
    across: Rangef,
    rows: Rows,
    notes_are_left: bool,
    lit: impl Fn(u8) -> Option<Color32>,
) {
    let whole = Rect::from_x_y_ranges(across, rows.span);
    let painter = painter.with_clip_rect(whole);
    painter.rect_filled(whole, 0, WHITE);
    for note in rows.visible().filter(|note| !is_black(*note)) {
        let key = Rect::from_x_y_ranges(across, rows.of_white(note));
        if let Some(colour) = lit(note) {
            painter.rect_filled(key, 0, colour);
        }
        painter.hline(across, key.bottom(), Stroke::new(1.0, Color32::from_gray(150)));
    }
    let length = 0.58 * across.span();
    let (black, label_x, side) = match notes_are_left {
        true => {
            (Rangef::new(across.min, across.min + length), across.max - 3.0, Align2::RIGHT_CENTER)
        }
        false => {
            (Rangef::new(across.max - length, across.max), across.min + 3.0, Align2::LEFT_CENTER)
        }
    };
    for note in rows.visible() {
        if is_black(note) {
            let colour = lit(note).map_or(BLACK, |colour| colour.lerp_to_gamma(BLACK, 0.3));
            painter.rect_filled(Rect::from_x_y_ranges(black, rows.of(note)), 1, colour);
        } else if note % 12 == 0 {
            let y = rows.of_white(note).center().max(rows.span.min + 8.0);
            painter.text(pos2(label_x, y), side, note_name(note), theme::font(9.5), BLACK);
        }
    }
}
