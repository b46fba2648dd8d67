//! The row of controls for the bars: where they come from, and their tempo, metre and key.

use egui::{Button, ComboBox, DragValue, Label, PointerButton, RichText, Ui};
use overhear_engine::notation::{Key, Metre, Tempo};

use crate::editor::{theme, widgets};
use crate::take::passage_bars::{PassageBars, Search};

pub const SIGNATURES: [(u8, u8); 10] =
    [(2, 2), (2, 4), (3, 4), (4, 4), (5, 4), (3, 8), (6, 8), (7, 8), (9, 8), (12, 8)];
/// The value behind a tempo field that shows a dash. It is not whole, so any typed tempo differs.
const NO_TEMPO: f64 = 100.25;
const AUTOMATIC: &str = "Automatic";

/// What the user has asked for. A metre or a key of `None` is to be found.
#[derive(Clone, Copy)]
pub enum Command {
    FindBars(bool),
    Tempo(f64),
    ScaleTempo(f64),
    Metre(Option<Metre>),
    Key(Option<Key>),
    Tap,
    SetDownbeat,
    Reset,
}

pub struct BarControls<'a> {
    /// The passage that the controls act on, if the clip has any.
    pub passage: Option<&'a PassageBars>,
    /// The user's tempo or else the host's, which holds unless bars are found in the playing.
    pub fixed: Tempo,
    pub has_own_tempo: bool,
    /// Whether the selection or the cursor is in the passage.
    pub has_focus: bool,
    /// The passage's title, if it is not plain which one is meant.
    pub title: Option<String>,
}

impl BarControls<'_> {
    pub fn show(&self, ui: &mut Ui) -> Option<Command> {
        let searched = self.passage.filter(|passage| passage.is_on());
        let find = Button::new("Find bars").selected(searched.is_some());
        let find = ui.add_enabled(self.passage.is_some(), find).on_hover_text(
            "Finds the passage's beats and bars in the playing. Switch it off for the host's tempo, or for a fixed one that you type.",
        );
        let commands = [
            find.clicked().then_some(Command::FindBars(searched.is_none())),
            self.show_tempo(ui, searched),
            self.show_metre(ui, searched),
            self.show_key(ui),
            self.show_buttons(ui, searched),
        ];
        if let Some(title) = &self.title {
            ui.add(Label::new(widgets::quiet(title)).truncate())
                .on_hover_text("The passage that these controls act on");
        }
        commands.into_iter().flatten().next()
    }

    fn show_tempo(&self, ui: &mut Ui, searched: Option<&PassageBars>) -> Option<Command> {
        let found =
            searched.and_then(PassageBars::found).map(|bars| bars.quarters_per_minute().round());
        let asked =
            searched.and_then(|passage| passage.choices.corrections.near_quarters_per_minute);
        let is_waiting = searched.is_some_and(|passage| passage.missing_bars.is_some());
        let asked = asked.filter(|_| is_waiting || ui.ctx().dragged_id().is_some());
        let known = asked.map(f64::round).or(found);
        let before = searched.map_or(self.fixed.quarters_per_minute, |_| known.unwrap_or(NO_TEMPO));
        let (mut tempo, label) = (before, ui.label(widgets::quiet("Tempo")));
        let number = DragValue::new(&mut tempo).range(10.0..=999.0).clamp_existing_to_range(false);
        let (number, about) = match searched {
            Some(_) if known.is_none() => (
                number.custom_formatter(|_, _| "–".into()).update_while_editing(false),
                "No beat is known. Type a rough tempo, in quarter notes a minute.",
            ),
            Some(_) => (
                number.max_decimals(0).update_while_editing(false),
                "Quarter notes a minute, as found. Type a rough tempo if it counts too fast or too slowly.",
            ),
            None => (number.max_decimals(2), "Quarter notes a minute. Drag it, or click and type."),
        };
        ui.add_sized(widgets::NUMBER_SIZE, number.speed(0.2))
            .labelled_by(label.id)
            .on_hover_text(about);
        let mut command = (tempo != before).then_some(Command::Tempo(tempo));
        for (symbol, name, factor) in
            [("÷2", "Halve the tempo", 0.5), ("×2", "Double the tempo", 2.0)]
        {
            let is_possible = (searched.is_none() || found.is_some())
                && (10.0..=999.0).contains(&(factor * before));
            if widgets::symbol_button(ui, is_possible, symbol, name).clicked() {
                command = Some(Command::ScaleTempo(factor));
            }
        }
        command
    }

    fn show_metre(&self, ui: &mut Ui, searched: Option<&PassageBars>) -> Option<Command> {
        let fixed = Metre::new(self.fixed.beats_per_bar, self.fixed.beat_unit).ok();
        let (chosen, shown) = match searched {
            Some(passage) => {
                (passage.choices.corrections.metre, passage.found().map(|bars| bars.metre()))
            }
            None => (fixed, fixed),
        };
        let metres = SIGNATURES.into_iter().map(|(count, unit)| Metre::new(count, unit).ok());
        let choices = searched.map(|_| None).into_iter().chain(metres);
        let text = marked(
            chosen.or(shown).map_or("–".into(), |metre| metre.to_string()),
            searched.is_some() && chosen.is_some(),
        );
        choose(ui, "Time signature", 66.0, text, chosen, choices, |metre| metre.to_string())
            .map(Command::Metre)
    }

    fn show_key(&self, ui: &mut Ui) -> Option<Command> {
        let chosen = self.passage.and_then(|passage| passage.choices.corrections.key);
        let name = |key: Key| match key.to_string().strip_suffix('m') {
            Some(tonic) => format!("{tonic} minor"),
            None => format!("{key} major"),
        };
        let text = marked(
            self.passage.and_then(|passage| passage.key).map_or("Key".into(), name),
            chosen.is_some(),
        );
        let choices = [None].into_iter().chain(Key::all().map(Some));
        let show = |ui: &mut Ui| choose(ui, "Key signature", 98.0, text, chosen, choices, name);
        ui.add_enabled_ui(self.passage.is_some(), show).inner.map(Command::Key)
    }

    fn show_buttons(&self, ui: &mut Ui, searched: Option<&PassageBars>) -> Option<Command> {
        let [about_tap, about_downbeat, about_reset] = match searched {
            Some(_) => [
                "Click, or press T, on each beat. During playback, that places the beats.",
                "Makes the first selected note the start of a bar, or else the beat at the cursor",
                "Removes your corrections to the passage's bars",
            ],
            None => [
                "Click, or press T, on each quarter note",
                "Puts a bar line on the first selected note, or else at the cursor",
                "Follow the host's tempo and bars again",
            ],
        };
        let tap = ui.button("Tap").on_hover_text(about_tap);
        // A tap counts when the button goes down, since its release comes a tenth of a second late.
        let is_tapped = (tap.contains_pointer()
            && ui.input(|input| input.pointer.primary_pressed()))
            || (tap.clicked() && !tap.clicked_by(PointerButton::Primary));
        let can_mark = searched
            .is_none_or(|passage| self.has_focus && !matches!(passage.search, Search::Failed(_)));
        let downbeat = (ui.add_enabled(can_mark, Button::new("Set downbeat")))
            .on_hover_text(about_downbeat)
            .on_disabled_hover_text("Select a note of a passage that has a beat");
        let can_reset = searched.map_or(self.has_own_tempo, |passage| {
            passage.choices.corrections != Default::default()
        });
        let reset = ui.add_enabled(can_reset, Button::new("Reset")).on_hover_text(about_reset);
        let commands = [
            (is_tapped, Command::Tap),
            (downbeat.clicked(), Command::SetDownbeat),
            (reset.clicked(), Command::Reset),
        ];
        commands.into_iter().find_map(|(is_asked, command)| is_asked.then_some(command))
    }
}

/// A value that the user has chosen stands out from one that was found.
fn marked(text: String, is_chosen: bool) -> RichText {
    RichText::new(text).color(if is_chosen { theme::ACCENT } else { theme::TEXT })
}

/// Shows a menu, and returns the choice that is clicked. `None` among the choices is automatic.
fn choose<T: Copy + PartialEq>(
    ui: &mut Ui,
    title: &str,
    width: f32,
    text: RichText,
    chosen: Option<T>,
    choices: impl Iterator<Item = Option<T>>,
    name: impl Fn(T) -> String,
) -> Option<Option<T>> {
    widgets::menu(ui, title, ComboBox::from_id_salt(title).width(width).selected_text(text), |ui| {
        let is_clicked = |choice: &Option<T>| {
            ui.selectable_label(*choice == chosen, choice.map_or(AUTOMATIC.into(), &name)).clicked()
        };
        choices.filter(is_clicked).last()
    })
}
