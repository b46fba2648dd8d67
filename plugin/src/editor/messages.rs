//! The messages and warnings that wait to be shown in the footer.

use egui::RichText;

use super::theme;

const MESSAGE_SECONDS: f64 = 10.0;

struct Message {
    text: RichText,
    first_shown: Option<f64>,
}

#[derive(Default)]
pub struct Messages {
    /// The latest message. It expires `MESSAGE_SECONDS` after it is first shown.
    newest: Option<Message>,
    /// A warning stays until the user dismisses it.
    pub warning: Option<String>,
    /// The number of the last state load for which the user dismissed the offer to undo.
    pub dismissed_load: u64,
}

impl Messages {
    pub fn error(&mut self, text: impl Into<String>) {
        self.newest =
            Some(Message { text: RichText::new(text).color(theme::BAD), first_shown: None });
    }

    pub fn success(&mut self, text: impl Into<String>) {
        self.newest =
            Some(Message { text: RichText::new(text).color(theme::GOOD), first_shown: None });
    }

    pub fn warning(&mut self, text: String) {
        self.warning = Some(text);
    }

    pub fn current(&mut self, now: f64) -> Option<RichText> {
        self.newest.take_if(|message| {
            !(0.0..MESSAGE_SECONDS).contains(&(now - *message.first_shown.get_or_insert(now)))
        });
        self.newest.as_ref().map(|message| message.text.clone())
    }
}
