//! The Score view. It engraves, in the background, the MusicXML that saving would write.

use std::sync::{Arc, Weak};

use egui::{Color32, Rect, RichText, ScrollArea, Ui, UiBuilder, vec2};
use overhear_engine::files::to_musicxml;
use overhear_support::printable;

use super::export::Exporter;
use super::order::Order;
use super::scope::Scope;
use crate::editor::roll::Roll;
use crate::editor::sheet::{Drawing, Sheet, engrave};
use crate::editor::task::Task;
use crate::editor::{theme, widgets};
use crate::take::{Clip, Rendition, analysis};

/// A longer score would take too long to follow a correction. This is some ten minutes of playing.
const MOST_NOTES: usize = 8_000;
const PAPER: Color32 = Color32::from_rgb(248, 246, 240);
const WARNING_INK: Color32 = Color32::from_rgb(150, 60, 0);
const MARGIN_POINTS: f32 = 12.0;

/// Everything that a score is made from.
#[derive(Clone)]
struct Source {
    shown: Weak<Rendition>,
    chosen: Option<usize>,
    width_points: f32,
}

impl PartialEq for Source {
    fn eq(&self, other: &Self) -> bool {
        self.shown.ptr_eq(&other.shown)
            && (self.chosen, self.width_points) == (other.chosen, other.width_points)
    }
}

#[derive(Clone)]
pub struct Engraving {
    title: String,
    pub musicxml: Arc<str>,
    has_bars: bool,
    width_points: f32,
    drawing: Arc<Drawing>,
}

#[derive(Default)]
pub struct ScorePane {
    /// The source of the last engraving that was started.
    source: Option<Source>,
    task: Option<Task<Result<Engraving, String>>>,
    pub engraving: Option<Result<Engraving, String>>,
    sheet: Sheet,
}

impl ScorePane {
    pub fn is_busy(&self) -> bool {
        self.task.is_some() || self.sheet.is_rasterizing()
    }

    /// Drops the score and its textures.
    pub fn clear(&mut self) {
        (self.source, self.engraving, self.sheet) = Default::default();
    }

    /// Takes a finished engraving. Call on every repaint.
    pub fn update(&mut self) {
        if let Some(task) = self.task.take_if(|task| task.is_finished()) {
            let engraving = task.join().unwrap_or_else(|| Err(not_drawn("the engraver failed")));
            self.engraving = self.source.is_some().then_some(engraving);
        }
    }

    /// Shows the score of the roll's chosen passage, or else of the whole clip.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        area: Rect,
        clip: &Clip,
        shown: &Arc<Rendition>,
        roll: &Roll,
        exporter: &Exporter,
    ) {
        let chosen = roll.chosen(shown);
        if shown.sent_count_of(chosen) == 0 {
            self.clear();
            return widgets::notice(
                ui,
                area,
                theme::TEXT,
                "No notes yet",
                "The score of what you play appears here.",
            );
        }
        if shown.notes_of(chosen).len() > MOST_NOTES {
            self.clear();
            let advice = "Choose a passage in the list, or split this one. You can still save the whole score.";
            return widgets::notice(ui, area, theme::TEXT, "Too long to show", advice);
        }
        let page = area.shrink2(vec2(MARGIN_POINTS, 0.0));
        let width_points = page.width() / roll.score_zoom();
        let source = Source { shown: Arc::downgrade(shown), chosen, width_points };
        let seconds =
            chosen.map_or(f64::MIN..f64::MAX, |index| shown.passages[index].bounds.clone());
        if self.task.is_none()
            && self.source.as_ref() != Some(&source)
            && analysis::is_complete(shown, &seconds, true)
        {
            let order = exporter.order(clip, shown, Scope::chosen(clip, shown, chosen), true);
            let last = self.engraving.clone().and_then(Result::ok);
            self.task = Some(Task::spawn_after_frame(move |_| make(order, width_points, last)));
            self.source = Some(source);
        }
        let engraving = match &self.engraving {
            Some(Ok(engraving)) => engraving,
            Some(Err(problem)) => {
                return widgets::notice(ui, area, theme::BAD, "No score to show", problem);
            }
            None => {
                return widgets::notice(
                    ui,
                    area,
                    theme::TEXT,
                    "Writing the score…",
                    "It appears once the bars have been found.",
                );
            }
        };
        ui.painter().rect_filled(area, 0, PAPER);
        let ui = &mut ui.new_child(UiBuilder::new().max_rect(page));
        ui.spacing_mut().scroll.fade.strength = 0.0;
        ScrollArea::vertical().id_salt(&engraving.title).auto_shrink(false).show(ui, |ui| {
            ui.vertical_centered(|ui| {
                ui.add_space(6.0);
                ui.label(RichText::new(&engraving.title).size(16.0).color(Color32::BLACK));
                if !engraving.has_bars {
                    let text = "No beat was found, so these bars are arbitrary. Tap the beat, or type a rough tempo.";
                    ui.label(RichText::new(text).color(WARNING_INK));
                }
            });
            self.sheet.show(ui, &engraving.drawing);
        });
    }
}

/// Keeps the `last` engraving if nothing in the score has changed.
fn make(mut order: Order, width_points: f32, last: Option<Engraving>) -> Result<Engraving, String> {
    let (score, has_bars) = order.score().map_err(printable)?;
    let musicxml: Arc<str> = to_musicxml(&score, &order.scope.name).into();
    let drawing =
        match last.filter(|last| last.musicxml == musicxml && last.width_points == width_points) {
            Some(last) => last.drawing,
            None => engrave(&musicxml, width_points).map_err(|cause| not_drawn(&cause))?.into(),
        };
    Ok(Engraving { title: printable(&order.scope.name), musicxml, has_bars, width_points, drawing })
}

fn not_drawn(cause: &str) -> String {
    format!("It cannot be drawn here: {cause}. Save it, and open it in a notation program.")
}
