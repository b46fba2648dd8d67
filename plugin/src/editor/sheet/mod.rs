//! Shows sheet music. In: MusicXML, which `engrave` turns into a `Drawing`. Out: that drawing in a
//! scroll area, rasterised in tiles by a background thread. It knows nothing of the take.

mod drawing;
mod engrave;
mod svg;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use egui::accesskit::Role;
use egui::emath::GuiRounding;
use egui::text::{LayoutJob, TextFormat};
use egui::{
    Color32, ColorImage, Painter, Pos2, Rect, Sense, TextureHandle, TextureOptions, Ui, WidgetInfo,
    pos2, vec2,
};

pub use drawing::Drawing;
pub use engrave::engrave;

use super::task::Task;
use super::theme;

const TILE_PIXELS: u16 = 512;
/// The engraver's tempo and pedal marks are enlarged to this size, so that they can be read.
const SMALLEST_TEXT_POINTS: f32 = 10.0;
/// The baseline of the window's font lies this share of a line's height below its top.
const BASELINE: f32 = 0.8;

/// A drawing at one scale, with those of its tiles that are near the view.
struct Page<Tile> {
    drawing: Arc<Drawing>,
    pixels_per_unit: f32,
    tiles: BTreeMap<usize, Tile>,
}

impl<Tile> Page<Tile> {
    fn is(&self, drawing: &Arc<Drawing>, pixels_per_unit: f32) -> bool {
        Arc::ptr_eq(&self.drawing, drawing) && self.pixels_per_unit == pixels_per_unit
    }
}

#[derive(Default)]
pub struct Sheet {
    /// An earlier drawing stays in view until the new one has its tiles.
    page: Option<Page<TextureHandle>>,
    task: Option<Task<Page<ColorImage>>>,
}

impl Sheet {
    pub fn is_rasterizing(&self) -> bool {
        self.task.as_ref().is_some_and(|task| !task.is_finished())
    }

    /// Shows the drawing as wide as the space that is left in `ui`.
    pub fn show(&mut self, ui: &mut Ui, drawing: &Arc<Drawing>) {
        let most_pixels = ui.input(|input| input.max_texture_side) as f32 - 1.0;
        let width = ui.available_width().min(most_pixels / ui.pixels_per_point()).max(1.0);
        let points_per_unit = width / drawing.size.width as f32;
        let (rect, response) = ui.allocate_exact_size(
            vec2(width, drawing.size.height as f32 * points_per_unit),
            Sense::hover(),
        );
        let (corner, scale) = (
            rect.min.round_to_pixels(ui.pixels_per_point()),
            points_per_unit * ui.pixels_per_point(),
        );
        let tile_at = |y: f32| {
            ((y.min(rect.bottom()) - corner.y) * ui.pixels_per_point() / f32::from(TILE_PIXELS))
                as usize
        };
        let wanted =
            tile_at(ui.clip_rect().top()).saturating_sub(1)..tile_at(ui.clip_rect().bottom()) + 2;
        self.receive(ui);
        self.request(drawing, scale, wanted);
        if let Some(page) = &self.page {
            response.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Sheet music"));
            paint(ui.painter(), page, corner, width / page.drawing.size.width as f32);
        }
        if self.task.is_some() {
            ui.ctx().request_repaint_after_secs(0.016);
        }
    }

    fn receive(&mut self, ui: &Ui) {
        let finished = self.task.take_if(|task| task.is_finished()).and_then(Task::join);
        let Some(Page { drawing, pixels_per_unit, tiles }) = finished else { return };
        self.page.take_if(|page| !page.is(&drawing, pixels_per_unit));
        let page =
            self.page.get_or_insert(Page { drawing, pixels_per_unit, tiles: BTreeMap::new() });
        for (index, image) in tiles {
            page.tiles.insert(index, ui.ctx().load_texture("sheet", image, TextureOptions::LINEAR));
        }
    }

    fn request(&mut self, drawing: &Arc<Drawing>, pixels_per_unit: f32, wanted: Range<usize>) {
        let mut missing: Vec<_> = wanted.clone().collect();
        if let Some(page) = self.page.as_mut().filter(|page| page.is(drawing, pixels_per_unit)) {
            page.tiles.retain(|index, _| wanted.contains(index));
            missing.retain(|index| !page.tiles.contains_key(index));
        }
        if self.task.is_none() && !missing.is_empty() {
            let drawing = drawing.clone();
            self.task = Some(Task::spawn_after_frame(move |_| {
                let tile = |index: usize| {
                    let top = index as f64 * f64::from(TILE_PIXELS);
                    (index, drawing.rasterize(pixels_per_unit.into(), top, TILE_PIXELS))
                };
                Page { tiles: missing.into_iter().map(tile).collect(), drawing, pixels_per_unit }
            }));
        }
    }
}

fn paint(painter: &Painter, page: &Page<TextureHandle>, corner: Pos2, points_per_unit: f32) {
    let whole = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
    for (index, tile) in &page.tiles {
        let size = tile.size_vec2() * points_per_unit / page.pixels_per_unit;
        let rect = Rect::from_min_size(corner + vec2(0.0, *index as f32 * size.y), size);
        painter.image(tile.id(), rect, whole, Color32::WHITE);
    }
    let in_view = painter.clip_rect().expand(40.0);
    for text in &page.drawing.texts {
        let position =
            corner + vec2(text.position.x as f32, text.position.y as f32) * points_per_unit;
        if in_view.contains(position) {
            let font =
                theme::font((text.size as f32 * points_per_unit).round().max(SMALLEST_TEXT_POINTS));
            let format =
                TextFormat { italics: text.is_italic, ..TextFormat::simple(font, Color32::BLACK) };
            let galley = painter.layout_job(LayoutJob::single_section(text.text.clone(), format));
            let offset = galley.size() * vec2(text.anchor.to_factor(), BASELINE);
            painter.galley(position - offset, galley, Color32::BLACK);
        }
    }
}
