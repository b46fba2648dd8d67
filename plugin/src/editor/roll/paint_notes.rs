//! Draws the roll's notes, their velocities and the pedal's presses.

use egui::{Color32, Mesh, Rect, Stroke, StrokeKind, Ui, pos2, vec2};
use overhear_engine::notation::Hand;

use super::state::{Gesture, Roll};
use super::view::Geometry;
use crate::editor::theme;
use crate::take::Note;
use crate::take::rendition::Excerpt;

/// Rounded corners are slow, and too small to see when more notes than this are in view.
const MOST_ROUNDED_NOTES: usize = 500;
/// Beyond this many notes in view, those that touch on the screen are drawn as one.
const MOST_SEPARATE_NOTES: usize = 4000;
/// Thinner notes are drawn as plain rectangles, since an outline would cover most of them.
const THINNEST_ROUNDED_POINTS: f32 = 5.0;
const RINGING_OPACITY: f32 = 0.3;
/// The opacity of a note that no zone sends.
const UNSENT_OPACITY: f32 = 0.25;

impl Roll {
    /// Draws the notes, and returns a bit mask of the rows that playback is sounding.
    pub(super) fn paint_notes(
        &self,
        ui: &Ui,
        geometry: &Geometry,
        shown: &Excerpt,
        playing_at: Option<f64>,
    ) -> u128 {
        let mut lit = 0;
        if shown.notes.len() > MOST_SEPARATE_NOTES {
            self.paint_overview(ui, geometry, shown);
        } else {
            lit = self.paint_each(ui, geometry, shown, playing_at);
        }
        if let Some(Gesture::Lasso { area, .. }) = self.gesture {
            let (fill, stroke) =
                (theme::ACCENT.gamma_multiply(0.1), Stroke::new(1.0, theme::ACCENT));
            ui.painter_at(geometry.field).rect(area, 0, fill, stroke, StrokeKind::Inside);
        }
        lit
    }

    fn colour(&self, note: &Note, is_sent: bool, is_playing: bool) -> Color32 {
        let colour = match (self.selection.contains(&note.id), is_playing) {
            (true, _) => theme::ACCENT,
            (_, true) => theme::TEXT,
            _ if note.hand == Some(Hand::Left) => theme::for_left_hand(note.velocity),
            _ => theme::for_velocity(note.velocity),
        };
        if is_sent { colour } else { colour.gamma_multiply(UNSENT_OPACITY) }
    }

    fn paint_each(
        &self,
        ui: &Ui,
        geometry: &Geometry,
        shown: &Excerpt,
        playing_at: Option<f64>,
    ) -> u128 {
        let (field, lane) = (ui.painter_at(geometry.field), ui.painter_at(geometry.velocity_lane));
        let (mut bodies, mut stems, mut lit) = (Mesh::default(), Mesh::default(), 0);
        for ((note, &sounding_end), targets) in
            shown.notes.iter().zip(&*shown.sounding_ends).zip(shown.targets)
        {
            let is_sent = *targets != [None; 2];
            let is_playing = is_sent
                && playing_at.is_some_and(|now| (note.onset_seconds..sounding_end).contains(&now));
            lit |= u128::from(is_playing) << note.note;
            let (colour, rect) = (self.colour(note, is_sent, is_playing), geometry.rect(note));
            let tip = pos2(rect.left(), geometry.velocity_y(note.velocity));
            stems.add_colored_rect(
                Rect::from_min_max(tip, pos2(tip.x + 1.0, geometry.velocity_lane.bottom())),
                colour,
            );
            if sounding_end > note.end_seconds {
                let ringing = Rect::from_x_y_ranges(
                    rect.right()..=geometry.x(sounding_end),
                    rect.y_range().shrink(0.2 * rect.height()),
                );
                bodies.add_colored_rect(ringing, colour.gamma_multiply(RINGING_OPACITY));
            }
            let is_marked = note.is_doubtful() && is_sent;
            if shown.notes.len() > MOST_ROUNDED_NOTES || rect.height() < THINNEST_ROUNDED_POINTS {
                if is_marked {
                    bodies.add_colored_rect(rect.expand(1.0), theme::BAD);
                }
                bodies.add_colored_rect(rect, colour);
            } else {
                let outline = if is_marked {
                    Stroke::new(1.5, theme::BAD)
                } else {
                    Stroke::new(1.0, theme::STAGE)
                };
                field.rect(
                    rect,
                    3,
                    colour,
                    outline,
                    if is_marked { StrokeKind::Middle } else { StrokeKind::Inside },
                );
                lane.circle_filled(tip + vec2(0.5, 0.0), 2.5, colour);
            }
        }
        field.add(bodies);
        lane.add(stems);
        lit
    }

    /// Draws each row's runs of notes, in the colour of their first, and each column's highest stem.
    fn paint_overview(&self, ui: &Ui, geometry: &Geometry, shown: &Excerpt) {
        let (mut bodies, mut stems) = (Mesh::default(), Mesh::default());
        // Each run holds its start, its end and its first note's index.
        let (mut runs, reach) =
            ([None::<(f64, f64, usize)>; 128], 2.0 * geometry.seconds_per_point);
        let mut draw = |(start, end, index): (f64, f64, usize)| {
            let (note, across) = (&shown.notes[index], geometry.x(start)..=geometry.x(end) + 1.0);
            let colour = self.colour(note, shown.targets[index] != [None; 2], false);
            bodies.add_colored_rect(
                Rect::from_x_y_ranges(across, geometry.rows.of(note.note)),
                colour,
            );
        };
        let mut highest = vec![0; geometry.field.width() as usize + 1];
        for (index, note) in shown.notes.iter().enumerate() {
            match &mut runs[usize::from(note.note)] {
                Some((_, end, _)) if note.onset_seconds < *end + reach => {
                    *end = end.max(note.end_seconds)
                }
                run => run
                    .replace((note.onset_seconds, note.end_seconds, index))
                    .into_iter()
                    .for_each(&mut draw),
            }
            if let Some(velocity) =
                highest.get_mut((geometry.x(note.onset_seconds) - geometry.field.left()) as usize)
            {
                *velocity = note.velocity.max(*velocity);
            }
        }
        runs.into_iter().flatten().for_each(draw);
        for (column, velocity) in
            highest.into_iter().enumerate().filter(|(_, velocity)| *velocity > 0)
        {
            let tip = pos2(geometry.field.left() + column as f32, geometry.velocity_y(velocity));
            let stem = Rect::from_min_max(tip, pos2(tip.x + 1.0, geometry.velocity_lane.bottom()));
            stems.add_colored_rect(stem, theme::for_velocity(velocity));
        }
        ui.painter_at(geometry.field).add(bodies);
        ui.painter_at(geometry.velocity_lane).add(stems);
    }

    pub(super) fn paint_pedal(&self, ui: &Ui, geometry: &Geometry, shown: &Excerpt) {
        let (painter, mut drawn_to) = (ui.painter_at(geometry.pedal_lane), f32::NEG_INFINITY);
        let is_crowded = shown.pedal.len() > MOST_ROUNDED_NOTES;
        for press in shown.pedal.iter() {
            let rect = geometry.press_rect(press);
            if is_crowded && rect.right() < drawn_to + 4.0 {
                continue;
            }
            let colour =
                if self.selection.contains(&press.id) { theme::ACCENT } else { theme::PEDAL };
            match is_crowded {
                true => painter.rect_filled(rect, 0, colour),
                false => painter.rect(
                    rect,
                    3,
                    colour,
                    Stroke::new(1.0, theme::PANEL),
                    StrokeKind::Inside,
                ),
            };
            drawn_to = rect.right();
        }
    }
}
