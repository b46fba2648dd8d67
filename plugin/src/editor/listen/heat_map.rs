//! A scrolling heat map. Its texture is a ring buffer, so only new columns are uploaded.

use egui::{
    Color32, ColorImage, Context, Painter, Rect, TextureFilter, TextureHandle, TextureOptions, pos2,
};

use crate::shared::monitor::COLUMNS;

/// Keeps rows sharp when the texture is enlarged, and avoids flicker when it is reduced.
const SAMPLING: TextureOptions =
    TextureOptions { magnification: TextureFilter::Nearest, ..TextureOptions::LINEAR };

/// Maps a value to the perceptually uniform Magma scale, without the white end, which would hide
/// the notes' outlines.
pub fn colour(value: u8) -> Color32 {
    let colorous::Color { r, g, b } = colorous::MAGMA.eval_rational(value.into(), 320);
    Color32::from_rgb(r, g, b)
}

pub struct HeatMap<const ROWS: usize> {
    texture: TextureHandle,
    palette: [Color32; 256],
    /// The oldest column, which the next one replaces.
    cursor: usize,
}

impl<const ROWS: usize> HeatMap<ROWS> {
    pub fn new(context: &Context) -> Self {
        let texture = context.load_texture(
            "heat map",
            ColorImage::filled([COLUMNS, ROWS], colour(0)),
            SAMPLING,
        );
        Self { texture, palette: std::array::from_fn(|value| colour(value as u8)), cursor: 0 }
    }

    /// Appends columns. The first value of a column is its bottom row.
    pub fn extend(&mut self, mut columns: &[&[u8; ROWS]]) {
        while !columns.is_empty() {
            let run;
            (run, columns) = columns.split_at(columns.len().min(COLUMNS - self.cursor));
            let row = |row: usize| run.iter().map(move |column| usize::from(column[row]));
            let pixels = (0..ROWS).rev().flat_map(row).map(|value| self.palette[value]).collect();
            self.texture.set_partial(
                [self.cursor, 0],
                ColorImage::new([run.len(), ROWS], pixels),
                SAMPLING,
            );
            self.cursor = (self.cursor + run.len()) % COLUMNS;
        }
    }

    /// Draws the map with the newest column at the right.
    pub fn paint(&self, painter: &Painter, rect: Rect) {
        let seam = self.cursor as f32 / COLUMNS as f32;
        let (older, newer) = rect.split_left_right_at_fraction(1.0 - seam);
        for (part, from, to) in [(older, seam, 1.0), (newer, 0.0, seam)] {
            painter.image(
                self.texture.id(),
                part,
                Rect::from_min_max(pos2(from, 0.0), pos2(to, 1.0)),
                Color32::WHITE,
            );
        }
    }
}
