//! The lane under the ruler, in which the found beats are shown and dragged.

use egui::{Align2, CursorIcon, Label, Rect, Response, RichText, Stroke, Ui, pos2, vec2};
use overhear_engine::notation::{Bars, Beat, Corrections, NoBars};

use super::corrections;
use super::state::{BeatDrag, Roll};
use super::view::Geometry;
use crate::editor::theme;
use crate::take::bar_marks::BarChoices;
use crate::take::passage_bars::Search;
use crate::take::{Document, Rendition, passages};

/// A beat is gripped, and a dragged one is drawn to a note, from this far away.
const REACH_POINTS: f32 = 6.0;
/// Beats that would be closer together than this are not shown.
const CLOSEST_BEATS_POINTS: f64 = 6.0;
/// A passage that is narrower than this has no room for a remark.
const NARROWEST_REMARK_POINTS: f32 = 60.0;

/// Returns the beats of a passage that are in view, unless they are too close to tell apart.
fn visible_beats(
    shown: &Rendition,
    index: usize,
    geometry: &Geometry,
) -> impl Iterator<Item = Beat> {
    let (bounds, seconds) = (&shown.passages[index].bounds, geometry.seconds());
    let (from, to) = (bounds.start.max(seconds.start), bounds.end.min(seconds.end));
    let is_spaced = |bars: &&Bars| {
        let beats = (bars.quarters_at(to) - bars.quarters_at(from)) / bars.metre().beat_quarters();
        to - from >= CLOSEST_BEATS_POINTS * geometry.seconds_per_point * beats
    };
    let beats = shown.bars[index].found().filter(is_spaced).into_iter().flat_map(Bars::beats);
    beats.skip_while(move |beat| beat.seconds < from).take_while(move |beat| beat.seconds < to)
}

fn beat_at(shown: &Rendition, geometry: &Geometry, x: f32) -> Option<BeatDrag> {
    let index = passages::index_at(&shown.passages, geometry.seconds_at(x))?;
    let distance = |beat: &Beat| (geometry.x(beat.seconds) - x).abs();
    let near = visible_beats(shown, index, geometry).filter(|beat| distance(beat) <= REACH_POINTS);
    let beat = near.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let passage_seconds = shown.passages[index].middle_seconds();
    Some(BeatDrag { beat, passage_seconds, to_seconds: beat.seconds })
}

/// Changes the corrections of the beat's passage, as one undo step.
fn correct(
    document: &mut Document,
    shown: &Rendition,
    drag: BeatDrag,
    change: impl FnOnce(&mut Corrections, &Bars),
) {
    let Some(index) = passages::index_at(&shown.passages, drag.passage_seconds) else { return };
    let Some(bars) = shown.bars[index].found() else { return };
    let mut corrections = shown.bars[index].choices.corrections.clone();
    change(&mut corrections, bars);
    let choices = BarChoices { finds_bars: Some(true), corrections };
    document.choose_bars(&shown.passages[index], choices, false);
}

impl Roll {
    pub(super) fn handle_beats(
        &mut self,
        ui: &Ui,
        lane: &Response,
        geometry: &Geometry,
        shown: &Rendition,
        document: &mut Document,
    ) {
        let hovered = lane.hover_pos().and_then(|pointer| beat_at(shown, geometry, pointer.x));
        if hovered.is_some() || self.beat_drag.is_some() {
            ui.ctx().set_cursor_icon(CursorIcon::ResizeHorizontal);
        }
        if let Some(drag) = hovered.filter(|_| self.beat_drag.is_none()) {
            lane.clone().on_hover_text_at_pointer(
                "Drag the beat to where it belongs. Double-click it if a bar starts there.",
            );
            if lane.double_clicked() {
                correct(document, shown, drag, |all, bars| {
                    corrections::mark_downbeat(all, Some(bars), drag.beat.seconds)
                });
            }
        }
        let (origin, is_free) =
            ui.input(|input| (input.pointer.press_origin(), input.modifiers.alt));
        if lane.drag_started() {
            self.beat_drag = origin.and_then(|origin| beat_at(shown, geometry, origin.x));
            self.view.follows = false;
        }
        let Some(pointer) = lane.interact_pointer_pos() else {
            self.beat_drag = None;
            return;
        };
        if let Some(drag) = &mut self.beat_drag
            && let Some(index) = passages::index_at(&shown.passages, drag.passage_seconds)
        {
            let passage = &shown.passages[index];
            let seconds = geometry
                .seconds_at(pointer.x)
                .min(passage.end_seconds.min(passage.bounds.end - 1e-3))
                .max(passage.bounds.start);
            let notes = document.notes().get(passage.notes.clone()).unwrap_or_default();
            let distance = |onset: &f64| (onset - seconds).abs() / geometry.seconds_per_point;
            let onsets = notes.iter().map(|note| note.onset_seconds);
            let near =
                onsets.filter(|onset| !is_free && distance(onset) <= f64::from(REACH_POINTS));
            drag.to_seconds =
                near.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(seconds);
        }
        if let Some(drag) = self.beat_drag.take_if(|_| lane.drag_stopped()) {
            correct(document, shown, drag, |all, bars| {
                corrections::move_beat(all, bars, drag.beat, drag.to_seconds)
            });
        }
    }

    pub(super) fn paint_beats(
        &self,
        ui: &mut Ui,
        geometry: &Geometry,
        lane: Rect,
        shown: &Rendition,
    ) {
        let (painter, y) = (ui.painter_at(lane), lane.center().y);
        let passages = shown.passages_in(&geometry.seconds());
        if shown.bars[passages.clone()].iter().any(|bars| bars.is_on()) {
            let corner = pos2(lane.left() - 8.0, y);
            ui.painter().text(
                corner,
                Align2::RIGHT_CENTER,
                "Beats",
                theme::font(11.0),
                theme::QUIET,
            );
        }
        for index in passages.filter(|index| shown.bars[*index].is_on()) {
            for Beat { seconds, is_downbeat, .. } in visible_beats(shown, index, geometry) {
                let (radius, colour) =
                    if is_downbeat { (4.0, theme::TEXT) } else { (2.5, theme::QUIET) };
                painter.circle_filled(pos2(geometry.x(seconds), y), radius, colour);
            }
            let Corrections { downbeat_seconds, beat_seconds, tap_seconds, .. } =
                &shown.bars[index].choices.corrections;
            for seconds in downbeat_seconds.iter().chain(beat_seconds) {
                painter.circle_stroke(
                    pos2(geometry.x(*seconds), y),
                    5.0,
                    Stroke::new(1.5, theme::ACCENT),
                );
            }
            for seconds in tap_seconds {
                painter.vline(
                    geometry.x(*seconds),
                    y + 3.0..=lane.bottom(),
                    Stroke::new(2.0, theme::ACCENT),
                );
            }
            let bounds = &shown.passages[index].bounds;
            let across = geometry.x(bounds.start).max(lane.left()) + 4.0
                ..=geometry.x(shown.bars[index].reach.end).min(lane.right());
            let room = Rect::from_x_y_ranges(across, lane.y_range());
            if let Some(remark) = remark(&shown.bars[index].search)
                .filter(|_| room.width() >= NARROWEST_REMARK_POINTS)
            {
                let builder = egui::UiBuilder::new().max_rect(room.expand2(vec2(0.0, 1.0)));
                ui.new_child(builder).add(Label::new(remark.size(11.0)).truncate());
            }
        }
        if let Some(drag) = self.beat_drag {
            let (x, stroke) = (geometry.x(drag.to_seconds), Stroke::new(1.5, theme::ACCENT));
            ui.painter_at(lane.union(geometry.field)).vline(
                x,
                lane.top()..=geometry.field.bottom(),
                stroke,
            );
        }
    }
}

/// Returns the reason why a passage shows no beats.
fn remark(search: &Search) -> Option<RichText> {
    let cause = match search {
        Search::Off | Search::Found(_) => return None,
        Search::Pending => return Some(RichText::new("Finding the bars…").color(theme::QUIET)),
        Search::Failed(NoBars::TooFewNotes) => "Too few notes to find a beat",
        Search::Failed(NoBars::LongMetre) => "Too many beats in a bar",
        Search::Failed(_) => "No clear pulse",
    };
    let text =
        format!("{cause}, so the plain timing is kept. Tap the beat, or type a rough tempo.");
    Some(RichText::new(text).color(theme::ACCENT))
}
