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
    let mut score = acorde_io::parse_musicxml(musicxml).map_err(|error| error.to_string())?;
    // MusicXML marks the bar that starts a new system. The engraver breaks after a marked bar.
    for staff in score.parts.iter_mut().flat_map(|part| &mut part.staves) {
        let mut next_starts_system = false;
        for measure in staff.measures.iter_mut().rev() {
            std::mem::swap(&mut measure.system_break, &mut next_starts_system);
        }
    }
    // The engraver draws no names of parts, so each is written at the start of its staff.
    if let parts @ [_, _, ..] = &mut score.parts[..] {
        for part in parts {
            let first = part.staves.first_mut().and_then(|staff| staff.measures.first_mut());
            first.into_iter().for_each(|measure| measure.expression_text = Some(part.name.clone()));
        }
    }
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

#[cfg(test)]
mod tests {
    use overhear_engine::Settings;
    use overhear_engine::files::to_musicxml;
    use overhear_engine::notation::{Bars, Note, Performance, Score, Tempo};

    use super::*;

    #[test]
    fn each_passage_starts_a_system() {
        let note = |onset_seconds: f64| Note {
            onset_seconds,
            end_seconds: onset_seconds + 1.9,
            note: 60,
            velocity: 64,
            channel: 1,
        };
        let bars = |seconds| Bars::steady(Tempo::default(), seconds, Default::default()).unwrap();
        let playing = Performance::new([0.0, 10.0, 12.0].map(note).into());
        let score =
            Score::new(&playing, &[(0..1, bars(0.0)), (1..3, bars(10.0))], &Default::default());
        let drawing = engrave(&to_musicxml(&score.unwrap(), ""), 700.0).unwrap();
        let tempos: Vec<_> = drawing
            .texts
            .iter()
            .filter(|text| text.text == "=120")
            .map(|text| text.position)
            .collect();
        assert!(
            tempos.len() == 2 && tempos[1].y > tempos[0].y + 100.0 && tempos[1].x < 150.0,
            "{tempos:?}"
        );
    }

    #[test]
    fn an_ensemble_is_drawn_with_the_names_of_its_instruments() {
        let mut settings = Settings::default();
        settings.ensemble = Some("violin,viola,guitar".parse().unwrap());
        let note = |channel| Note {
            onset_seconds: 0.0,
            end_seconds: 1.0,
            note: 60,
            velocity: 64,
            channel,
        };
        let bars = Bars::steady(Tempo::default(), 0.0, Default::default()).unwrap();
        let score =
            Score::new(&Performance::new([1, 2, 3].map(note).into()), &[(0..3, bars)], &settings);
        let drawing = engrave(&to_musicxml(&score.unwrap(), ""), 700.0).unwrap();
        assert!(
            ["Violin", "Viola", "Guitar"]
                .iter()
                .all(|name| drawing.texts.iter().any(|text| text.text == *name))
        );
    }
}
