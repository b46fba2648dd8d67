//! Lays a MusicXML score out on one long page, with the `acorde` engraver.

use acorde_render_svg::{RenderError, SvgRenderConfig, SvgRenderOptions, render_svg_with_config};

use super::drawing::Drawing;
use super::svg;

/// The distance between two lines of a staff.
const SPACE_POINTS: f32 = 7.0;
/// The distance between two staves, in spaces.
const STAFF_GAP: f32 = 7.0;
const MOST_BARS_PER_SYSTEM: usize = 6;
/// The page is made this much wider while a bar does not fit. The view then scales it down.
const WIDENINGS: [f32; 5] = [1.0, 1.3, 1.7, 2.5, 4.0];

/// Fails with a message for the user.
pub fn engrave(musicxml: &str, width_points: f32) -> Result<Drawing, String> {
    let score = acorde_io::parse_musicxml(musicxml).map_err(|error| error.to_string())?;
    let mut attempts = WIDENINGS.into_iter().map(|widening| {
        let options = SvgRenderOptions {
            width: widening * width_points,
            staff_size: SPACE_POINTS,
            measures_per_system: MOST_BARS_PER_SYSTEM,
            interactive: false,
        };
        let config = SvgRenderConfig::new(options).with_staff_gap(STAFF_GAP);
        render_svg_with_config(&score, &config.with_notation_density_breaks())
    });
    let fitting =
        attempts.find(|attempt| !matches!(attempt, Err(RenderError::MeasureOverflow { .. })));
    let page = fitting.ok_or("a bar has too many notes")?.map_err(|error| error.to_string())?;
    svg::read(&page).ok_or_else(|| "the engraver's drawing is malformed".into())
}
