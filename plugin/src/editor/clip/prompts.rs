//! The small dialogs of the passage list.

use egui::{Context, Id, Key, Modal, TextEdit, Ui};

use crate::editor::browser::Answer;
use crate::editor::{theme, widgets};

const LONGEST_NAME_CHARACTERS: usize = 100;

/// Shows a dialog with a button for `verb`. `contents` returns whether it has confirmed too.
fn prompt(
    context: &Context,
    title: &str,
    verb: &str,
    contents: impl FnOnce(&mut Ui) -> bool,
) -> Answer<()> {
    let modal = Modal::new(Id::unique("prompt")).frame(theme::card()).show(context, |ui| {
        ui.set_width(380.0);
        ui.heading(title);
        let is_entered = contents(ui);
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            let is_confirmed = ui.add(widgets::primary(verb)).clicked() || is_entered;
            if ui.button("Cancel").clicked() {
                ui.close();
            }
            is_confirmed
        })
        .inner
    });
    match (modal.inner, modal.should_close()) {
        (true, _) => Answer::Chosen(()),
        (_, true) => Answer::Cancelled,
        _ => Answer::Pending,
    }
}

pub fn name(context: &Context, name: &mut String) -> Answer<()> {
    prompt(context, "Name", "Rename", |ui| {
        let field = TextEdit::singleline(name).char_limit(LONGEST_NAME_CHARACTERS);
        let field = ui.add(field.desired_width(f32::INFINITY).margin(6));
        if ui.memory(|memory| memory.focused().is_none()) && !field.lost_focus() {
            field.request_focus();
        }
        field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter))
    })
}

pub fn replace_edits(context: &Context) -> Answer<()> {
    prompt(context, "Replace your edits?", "Transcribe again", |ui| {
        ui.label(widgets::quiet(
            "Transcribing this passage again replaces your edits in it. Undo brings them back.",
        ));
        false
    })
}
