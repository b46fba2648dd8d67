//! The line at the bottom of the window: progress, messages, faults and help.

use egui::{Label, ProgressBar, RichText, Ui};
use overhear_engine::internals::printable;

use super::app::Tab;
use super::clip::ClipEditor;
use super::status::Hint;
use super::{theme, widgets};
use crate::params::Parameters;

const MESSAGE_SECONDS: f64 = 10.0;

struct Message {
    text: RichText,
    first_shown: Option<f64>,
}

/// Holds the newest message until it has been shown for `MESSAGE_SECONDS`.
#[derive(Default)]
pub struct Messages(Option<Message>);

impl Messages {
    pub fn error(&mut self, text: impl Into<String>) {
        self.0 = Some(Message { text: RichText::new(text).color(theme::BAD), first_shown: None });
    }

    pub fn success(&mut self, text: impl Into<String>) {
        self.0 = Some(Message { text: RichText::new(text).color(theme::GOOD), first_shown: None });
    }

    fn current(&mut self, now: f64) -> Option<RichText> {
        self.0.take_if(|message| {
            !(0.0..MESSAGE_SECONDS).contains(&(now - *message.first_shown.get_or_insert(now)))
        });
        self.0.as_ref().map(|message| message.text.clone())
    }
}

/// Shows the most urgent of: a file's progress, a message, a fault, and how to use this tab.
pub fn show(
    ui: &mut Ui,
    tab: Tab,
    hint: Option<&Hint>,
    parameters: &Parameters,
    clips: &mut ClipEditor,
) {
    let message = clips.messages.current(ui.input(|input| input.time));
    ui.horizontal_centered(|ui| {
        let text = if let Some(import) = &clips.import {
            let bar = ProgressBar::new(import.share_done()).fill(theme::ACCENT);
            ui.add(bar.desired_width(180.0).desired_height(6.0));
            let text = RichText::new(format!("Transcribing {}", import.name));
            clips.import.take_if(|_| ui.small_button("Cancel").clicked());
            text
        } else if let Some(message) = message {
            message
        } else if let Some(hint) = hint.filter(|hint| hint.is_fault) {
            RichText::new(format!("{}. {}", hint.title, hint.advice)).color(theme::BAD)
        } else if let Some(problem) = parameters.chosen_files.files().problem() {
            RichText::new(format!("Not in use. {}", printable(problem))).color(theme::BAD)
        } else {
            widgets::quiet(help(tab, parameters, clips.transport.is_playing()))
        };
        ui.add(Label::new(text.size(12.0)).truncate());
    });
}

fn help(tab: Tab, parameters: &Parameters, is_playing: bool) -> String {
    if tab == Tab::Live {
        let kept = widgets::notes(parameters.library.0.lock().take.notes().len());
        format!("What you play is kept in the take, even with this window closed: {kept} so far.")
    } else if is_playing {
        "Listening is paused, so that playback is not transcribed.".into()
    } else {
        "Drag to select, move or resize. Double-click to add a note. Click the ruler to seek, and drag it to loop. Ctrl+wheel zooms.".into()
    }
}
