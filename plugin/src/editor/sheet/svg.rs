//! Reads the small part of SVG that the engraver writes: groups, basic shapes, paths and text, in
//! black. A complete SVG library would add dozens of crates.

use egui::Align;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};
use vello_cpu::kurbo::{Affine, BezPath, Cap, Ellipse, Line, Point, Rect, Shape, Size, Stroke};

use super::drawing::{Drawing, Figure, Text};

/// Curves are approximated to within this many units.
const TOLERANCE: f64 = 0.01;

/// What an element inherits from the groups around it.
#[derive(Clone, Copy)]
struct Style {
    transform: Affine,
    is_filled: bool,
    is_stroked: bool,
    stroke_width: f64,
    cap: Cap,
    is_visible: bool,
}

struct Element<'a>(&'a BytesStart<'a>);

/// Returns `None` if the SVG is malformed.
pub fn read(svg: &str) -> Option<Drawing> {
    let (mut reader, mut drawing) = (Reader::from_str(svg), Drawing::default());
    reader.config_mut().expand_empty_elements = true;
    let (transform, cap) = (Affine::IDENTITY, Cap::Butt);
    let mut styles = vec![Style {
        transform,
        is_filled: true,
        is_stroked: false,
        stroke_width: 1.0,
        cap,
        is_visible: true,
    }];
    loop {
        let start = match reader.read_event().ok()? {
            Event::Start(start) => start,
            Event::End(_) => {
                styles.pop();
                continue;
            }
            Event::Eof => return (drawing.size.area() > 0.0).then_some(drawing),
            _ => continue,
        };
        let element = Element(&start);
        let style = element.style(*styles.last()?);
        if element.name() == "text" {
            let escaped = reader.read_text(start.name()).ok()?;
            let text = quick_xml::escape::unescape(&escaped).ok()?.into_owned();
            drawing.texts.extend(style.is_visible.then(|| element.text(text, style)));
            continue;
        }
        if element.name() == "svg" {
            drawing.size = Size::new(element.number("width"), element.number("height"));
        }
        drawing.figures.extend(element.figure(style).filter(|_| style.is_visible));
        styles.push(style);
    }
}

fn numbers(text: &str) -> Vec<f64> {
    text.split([' ', ',']).filter_map(|number| number.parse().ok()).collect()
}

fn transform(list: &str) -> Affine {
    let step = |(name, arguments): (&str, &str)| match (name.trim(), &numbers(arguments)[..]) {
        ("translate", &[x, y]) => Affine::translate((x, y)),
        ("scale", &[factor]) => Affine::scale(factor),
        ("rotate", &[degrees, x, y]) => {
            Affine::rotate_about(degrees.to_radians(), Point::new(x, y))
        }
        _ => Affine::IDENTITY,
    };
    list.split(')')
        .filter_map(|call| call.split_once('('))
        .map(step)
        .fold(Affine::IDENTITY, |a, b| a * b)
}

impl Element<'_> {
    fn name(&self) -> &str {
        self.0.name().into_inner()
    }

    fn get(&self, attribute: &str) -> Option<String> {
        Some(self.0.try_get_attribute(attribute).ok()??.value.into_owned())
    }

    /// A missing number is 0, as in SVG.
    fn number(&self, attribute: &str) -> f64 {
        self.get(attribute).and_then(|text| text.parse().ok()).unwrap_or(0.0)
    }

    fn point(&self, x: &str, y: &str) -> Point {
        Point::new(self.number(x), self.number(y))
    }

    fn style(&self, outer: Style) -> Style {
        let is_black =
            |attribute, inherited| self.get(attribute).map_or(inherited, |paint| paint == "black");
        let cap = |name: String| if name == "round" { Cap::Round } else { Cap::Butt };
        Style {
            transform: outer.transform * transform(&self.get("transform").unwrap_or_default()),
            is_filled: is_black("fill", outer.is_filled),
            is_stroked: is_black("stroke", outer.is_stroked),
            stroke_width: self
                .get("stroke-width")
                .and_then(|width| width.parse().ok())
                .unwrap_or(outer.stroke_width),
            cap: self.get("stroke-linecap").map_or(outer.cap, cap),
            is_visible: self.get("visibility").map_or(outer.is_visible, |value| value != "hidden"),
        }
    }

    fn path(&self) -> Option<BezPath> {
        let ellipse = |rx, ry| {
            Ellipse::new(self.point("cx", "cy"), (self.number(rx), self.number(ry)), 0.0)
                .to_path(TOLERANCE)
        };
        Some(match self.name() {
            "path" => BezPath::from_svg(&self.get("d")?).ok()?,
            "polygon" => BezPath::from_svg(&format!("M {} Z", self.get("points")?)).ok()?,
            "line" => Line::new(self.point("x1", "y1"), self.point("x2", "y2")).to_path(TOLERANCE),
            "circle" => ellipse("r", "r"),
            "ellipse" => ellipse("rx", "ry"),
            "rect" => Rect::from_origin_size(
                self.point("x", "y"),
                (self.number("width"), self.number("height")),
            )
            .to_path(TOLERANCE),
            _ => return None,
        })
    }

    fn figure(&self, style: Style) -> Option<Figure> {
        let (path, scale) =
            (style.transform * self.path()?, style.transform.determinant().abs().sqrt());
        let dashes = numbers(&self.get("stroke-dasharray").unwrap_or_default());
        let stroke =
            Stroke::new(scale * style.stroke_width).with_caps(style.cap).with_dashes(0.0, dashes);
        let bounds = path.control_box();
        Some(Figure {
            heights: bounds.y0 - stroke.width..bounds.y1 + stroke.width,
            is_filled: style.is_filled && self.name() != "line",
            stroke: style.is_stroked.then_some(stroke),
            path,
        })
    }

    fn text(&self, text: String, style: Style) -> Text {
        Text {
            text,
            position: style.transform * self.point("x", "y"),
            anchor: match self.get("text-anchor").as_deref() {
                Some("middle") => Align::Center,
                Some("end") => Align::Max,
                _ => Align::Min,
            },
            size: self.number("font-size") * style.transform.determinant().abs().sqrt(),
            is_italic: self.get("font-style").is_some_and(|value| value == "italic"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shapes_are_drawn_where_their_groups_put_them_and_text_stays_text() {
        let drawing = read(
            r#"<svg width="20" height="10"><title>t</title>
            <g transform="translate(10 0) scale(2)" stroke="black"><line x1="0" y1="1" x2="4" y2="1"/></g>
            <polygon points="0,6 4,6 4,10 0,10"/><ellipse cx="12" cy="7" rx="2" ry="2" fill="none"/>
            <g visibility="hidden"><rect x="6" y="6" width="2" height="4"/></g>
            <text x="3" y="4" font-size="5">&lt;b&gt; &amp; 8</text></svg>"#,
        );
        let drawing = drawing.unwrap();
        let image = drawing.rasterize(1.0, 0.0, 10);
        let ink =
            [(12, 1), (17, 2), (18, 2), (2, 1), (2, 8), (12, 7), (7, 8)].map(|at| image[at].a());
        assert_eq!(ink, [255, 255, 0, 0, 255, 0, 0]);
        assert_eq!(drawing.rasterize(2.0, 12.0, 4)[(1, 0)].a(), 255);
        assert_eq!(drawing.texts[0].text, "<b> & 8");
        assert!(read("<svg><g></svg>").is_none() && read("").is_none());
    }
}
