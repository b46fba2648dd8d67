//! The list of a clip's passages, with the buttons and the menu that act on them.

use egui::{Align, Button, Layout, Popup, Rect, ScrollArea, Sense, Ui, UiBuilder, Vec2, vec2};
use nice_plug::prelude::ParamSetter;
use overhear_support::{clock, counted};

use crate::editor::roll::Roll;
use crate::editor::{param_widgets, passage_text, theme, widgets};
use crate::params::Parameters;
use crate::take::markers::Label;
use crate::take::{Document, Rendition};

const ROW_HEIGHT: f32 = 38.0;
const BUTTONS_HEIGHT: f32 = 30.0;
const STAR_WIDTH: f32 = 26.0;

/// A request that needs a dialog or a job. A passage is given by its index.
#[derive(Clone, Copy)]
pub enum Request {
    /// Renames a passage, or else the whole clip.
    Rename(Option<usize>),
    SaveNotes(usize),
    SaveScore(usize),
    SaveSound(usize),
    TranscribeAgain(usize),
    ShowEarlierTakes,
}

pub struct PassageList<'a> {
    pub roll: &'a mut Roll,
    pub document: &'a mut Document,
    pub shown: &'a Rendition,
    pub request: Option<Request>,
}

impl PassageList<'_> {
    pub fn show(
        mut self,
        ui: &mut Ui,
        area: Rect,
        parameters: &Parameters,
        setter: &ParamSetter,
    ) -> Option<Request> {
        ui.painter().rect_filled(area, 0, theme::PANEL);
        let is_take = self.document.clip().recording.is_none();
        let (area, below) =
            (area.shrink2(vec2(6.0, 2.0)), if is_take { 2.0 * BUTTONS_HEIGHT } else { 0.0 });
        let (top, rest) = area.split_top_bottom_at_y(area.top() + BUTTONS_HEIGHT);
        let (rows, bottom) = rest.split_top_bottom_at_y(rest.bottom() - below);
        self.show_stepping(&mut button_row(ui, top), is_take);
        self.show_rows(&mut ui.new_child(UiBuilder::new().max_rect(rows)), is_take);
        if is_take {
            let (upper, lower) = bottom.split_top_bottom_at_fraction(0.5);
            let ui_upper = &mut button_row(ui, upper);
            let new = ui_upper.add_enabled(!self.shown.notes.is_empty(), Button::new("New take"));
            if new
                .on_hover_text("Puts this take with the earlier takes, and starts an empty one")
                .clicked()
            {
                self.document.put_aside_for(Default::default());
            }
            let about = "Stops adding to the take. Notes are still sent.";
            param_widgets::toggle(ui_upper, &parameters.hold, setter, about);
            if button_row(ui, lower).button("Earlier takes…").clicked() {
                self.request = Some(Request::ShowEarlierTakes);
            }
        }
        self.request
    }

    fn show_stepping(&mut self, ui: &mut Ui, is_take: bool) {
        let has_any = !self.shown.passages.is_empty();
        let last =
            ui.add_enabled(has_any, Button::new(if is_take { "Last played" } else { "Last" }));
        if last.on_hover_text("Chooses the last passage").clicked() {
            self.roll.choose_last(self.shown);
        }
        for (direction, name, step) in [
            (Vec2::UP, "Previous passage (Page Up)", -1),
            (Vec2::DOWN, "Next passage (Page Down)", 1),
        ] {
            if widgets::arrow_button(ui, has_any, direction, name).clicked() {
                self.roll.step_passage(self.shown, step);
            }
        }
        let chosen = self.roll.chosen(self.shown);
        Popup::menu(&widgets::symbol_button(ui, true, "…", "More"))
            .show(|ui| self.show_menu(ui, chosen));
    }

    fn show_rows(&mut self, ui: &mut Ui, is_take: bool) {
        ui.spacing_mut().item_spacing.y = 0.0;
        let (chosen, mut area) =
            (self.roll.chosen(self.shown), ScrollArea::vertical().auto_shrink(false));
        if self.roll.take_new_choice() {
            let middle = (chosen.map_or(0, |index| index + 1) as f32 + 0.5) * ROW_HEIGHT;
            let most = (self.shown.passages.len() + 1) as f32 * ROW_HEIGHT - ui.available_height();
            area = area
                .vertical_scroll_offset((middle - 0.5 * ui.available_height()).min(most).max(0.0));
        }
        area.show_rows(ui, ROW_HEIGHT, self.shown.passages.len() + 1, |ui, rows| {
            for index in rows.map(|row| row.checked_sub(1)) {
                let [name, details] = self.describe(index, is_take);
                let row = widgets::list_row(
                    ui,
                    vec2(STAR_WIDTH, ROW_HEIGHT),
                    [&name, &details],
                    index == chosen,
                );
                if row.clicked() || row.secondary_clicked() {
                    self.roll.choose(self.shown, index);
                    // The row is in view already, and scrolling would move it from under the pointer.
                    self.roll.take_new_choice();
                }
                if row.double_clicked() {
                    self.request = Some(Request::Rename(index));
                }
                row.context_menu(|ui| self.show_menu(ui, index));
                if let Some(index) = index {
                    self.show_star(ui, row.rect.with_max_x(row.rect.left() + STAR_WIDTH), index);
                }
            }
        });
    }

    /// Returns a row's name and its second line.
    fn describe(&self, index: Option<usize>, is_take: bool) -> [String; 2] {
        let Rendition { passages, span_seconds: (start, end), .. } = self.shown;
        let Some(index) = index else {
            let name = match self.document.clip().markers.name.as_str() {
                "" if is_take => "Whole take",
                "" => "Whole recording",
                name => name,
            };
            return [
                name.into(),
                format!("{} · {}", counted(passages.len(), "passage"), clock(end - start, 0)),
            ];
        };
        [passages[index].title(index), passage_text::details(self.shown, index)]
    }

    fn show_star(&mut self, ui: &mut Ui, rect: Rect, index: usize) {
        let passage = &self.shown.passages[index];
        let star = ui.interact(rect, ui.scope_id().with(("star", index)), Sense::click());
        widgets::paint_star(ui.painter(), rect.center(), 7.0, passage.is_starred);
        let name = format!("Star {}", passage.title(index));
        star.widget_info(|| {
            egui::WidgetInfo::labeled(egui::accesskit::Role::CheckBox, true, &name)
        });
        if star.clicked() {
            let label = Label { is_starred: !passage.is_starred, ..passage.label() };
            self.document.label_passage(passage, label);
        }
    }

    fn show_menu(&mut self, ui: &mut Ui, index: Option<usize>) {
        if ui.button("Rename…").clicked() {
            self.request = Some(Request::Rename(index));
        }
        let Some(index) = index else { return };
        let (passages, clip) = (&self.shown.passages, self.document.clip());
        let (passage, has_sound) =
            (&passages[index], clip.sound.has_any_in(&passages[index].bounds));
        for (name, is_possible, request) in [
            ("Save its MIDI…", true, Request::SaveNotes(index)),
            ("Save its score…", true, Request::SaveScore(index)),
            ("Save its sound…", has_sound, Request::SaveSound(index)),
            ("Transcribe it again", has_sound, Request::TranscribeAgain(index)),
        ] {
            let button = ui.add_enabled(is_possible, Button::new(name));
            if button.on_disabled_hover_text("The sound of this passage is not kept").clicked() {
                self.request = Some(request);
            }
        }
        ui.separator();
        let gap = clip.gap_at(passage, self.roll.focus_seconds(clip));
        let split = ui.add_enabled(gap.is_some(), Button::new("Split it here"));
        let about = "Splits it before the first selected note, or else at the cursor";
        if let (true, Some(gap)) =
            (split.on_hover_text(about).on_disabled_hover_text(about).clicked(), gap)
        {
            self.document.mark(|markers| markers.split(gap));
        }
        for (name, earlier) in
            [("Join it to the previous", index.wrapping_sub(1)), ("Join it to the next", index)]
        {
            let pair = passages.get(earlier..).and_then(<[_]>::first_chunk);
            if let (true, Some([earlier, later])) =
                (ui.add_enabled(pair.is_some(), Button::new(name)).clicked(), pair)
            {
                self.document.join_passages(earlier, later);
            }
        }
        if ui.button("Delete it").clicked() {
            self.document.delete_passage(passage);
        }
    }
}

fn button_row(ui: &mut Ui, rect: Rect) -> Ui {
    let mut row =
        ui.new_child(UiBuilder::new().max_rect(rect).layout(Layout::left_to_right(Align::Center)));
    row.spacing_mut().item_spacing.x = 4.0;
    row
}
