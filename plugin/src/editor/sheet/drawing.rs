//! A page of black paths and text, and its rasterising.

use std::ops::Range;

use egui::{Align, Color32, ColorImage};
use vello_cpu::color::palette::css::BLACK;
use vello_cpu::kurbo::{Affine, BezPath, Point, Size, Stroke};
use vello_cpu::{Pixmap, RenderContext, Resources};

/// A thinner line, such as a staff's at the usual size, would be too faint.
const THINNEST_PIXELS: f64 = 0.8;

#[derive(Default)]
pub struct Drawing {
    pub size: Size,
    pub figures: Vec<Figure>,
    pub texts: Vec<Text>,
}

pub struct Figure {
    pub path: BezPath,
    pub is_filled: bool,
    pub stroke: Option<Stroke>,
    /// The heights on the page that the figure may touch.
    pub heights: Range<f64>,
}

pub struct Text {
    pub text: String,
    /// A point on the baseline.
    pub position: Point,
    /// Which end of the text lies at the position.
    pub anchor: Align,
    pub size: f64,
    pub is_italic: bool,
}

impl Drawing {
    /// Draws the figures on a clear image, `scale` pixels to a unit. The image has the page's width,
    /// and `height` rows from the row `top`.
    pub fn rasterize(&self, scale: f64, top: f64, height: u16) -> ColorImage {
        let width = (self.size.width * scale).ceil() as u16;
        let (mut context, mut pixels) =
            (RenderContext::new(width, height), Pixmap::new(width, height));
        context.set_transform(Affine::translate((0.0, -top)) * Affine::scale(scale));
        context.set_paint(BLACK);
        let (from, to) = (top / scale, (top + f64::from(height)) / scale);
        for figure in
            self.figures.iter().filter(|one| one.heights.start < to && from < one.heights.end)
        {
            if figure.is_filled {
                context.fill_path(&figure.path);
            }
            if let Some(stroke) = &figure.stroke {
                let width = stroke.width.max(THINNEST_PIXELS / scale);
                context.set_stroke(Stroke { width, ..stroke.clone() });
                context.stroke_path(&figure.path);
            }
        }
        context.flush();
        context.render(&mut pixels, &mut Resources::new());
        let colours = pixels.data().iter().map(|pixel| Color32::from_black_alpha(pixel.a));
        ColorImage::new([width.into(), height.into()], colours.collect())
    }
}
