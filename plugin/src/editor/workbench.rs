//! Around the piano roll: its toolbar, playback, and files in and out.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Button, Context, Key, Label, Modifiers, ProgressBar, RichText, Slider, Ui};
use overhear_engine::files;
use overhear_engine::internals::printable;

use super::app::Tab;
use super::browser::{Answer, Browser, Purpose};
use super::opening::{Opening, Outcome};
use super::roll::Roll;
use super::status::Hint;
use super::{theme, widgets};
use crate::params::Parameters;
use crate::playback::recording::Recording;
use crate::playback::{Player, Programme};
use crate::shared::Shared;
use crate::take::{Document, Library, Note, grid};

/// Playback goes on this long after the last note, so that its end is heard.
const RUN_OUT_SECONDS: f64 = 0.2;
const MESSAGE_SECONDS: f64 = 10.0;

struct Message {
    text: String,
    is_complaint: bool,
    first_shown: Option<f64>,
}

/// What the player was last given: the edit, the end, the loop, the output and the balance.
type Loaded = (u64, f64, Option<(f64, f64)>, bool, f32);

pub struct Workbench {
    parameters: Arc<Parameters>,
    shared: Arc<Shared>,
    /// The take's, and the recording's.
    pub(super) rolls: [Roll; 2],
    last_tab: Tab,
    generation: u64,
    player: Player,
    loaded: Option<Loaded>,
    plays_to_midi: bool,
    balance: f32,
    sound: Option<Arc<Recording>>,
    opening: Option<Opening>,
    browser: Option<Browser>,
    folder: Option<PathBuf>,
    message: Option<Message>,
}

fn document(library: &mut Library, tab: Tab) -> &mut Document {
    if tab == Tab::Recording { &mut library.recording } else { &mut library.take }
}

impl Workbench {
    pub fn new(parameters: Arc<Parameters>, shared: Arc<Shared>) -> Self {
        Self {
            parameters,
            player: Player::new(shared.clone()),
            shared,
            rolls: Default::default(),
            last_tab: Tab::Live,
            generation: 0,
            loaded: None,
            plays_to_midi: false,
            balance: 0.5,
            sound: None,
            opening: None,
            browser: None,
            folder: None,
            message: None,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.opening.is_some() || self.player.position_seconds().is_some()
    }

    pub fn has_dialog(&self) -> bool {
        self.browser.is_some()
    }

    pub fn stop_playback(&mut self) {
        self.player = Player::new(self.shared.clone());
        self.loaded = None;
    }

    pub fn complain(&mut self, text: String) {
        self.message = Some(Message { text, is_complaint: true, first_shown: None });
    }

    fn report(&mut self, text: String) {
        self.message = Some(Message { text, is_complaint: false, first_shown: None });
    }

    pub fn choose_recording(&mut self) {
        self.browser = Some(Browser::new(Purpose::Open, self.folder.clone(), String::new()));
    }

    /// Catches up with a loaded project, a finished transcription and a change of tab.
    pub fn follow(&mut self, tab: &mut Tab) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        if std::mem::replace(&mut self.generation, library.generation) != library.generation {
            (self.rolls, self.sound) = Default::default();
            self.stop_playback();
            if library.unreadable.is_some() {
                self.complain("This project holds a take that is damaged or from a newer Overhear. It stays saved as it is.".into());
            }
        }
        if let Some((outcome, name)) = self
            .opening
            .as_mut()
            .and_then(|opening| Some((opening.outcome()?, opening.name.clone())))
        {
            self.opening = None;
            self.adopt(outcome, name, &mut library, tab);
        }
        if *tab == Tab::Recording && library.recording_name.is_none() {
            *tab = Tab::Take;
        }
        if std::mem::replace(&mut self.last_tab, *tab) != *tab {
            self.player.pause();
            self.loaded = None;
        }
    }

    fn adopt(&mut self, outcome: Outcome, name: String, library: &mut Library, tab: &mut Tab) {
        let (transcription, sound) = match outcome {
            Ok(opened) => opened,
            Err(problem) => return self.complain(problem),
        };
        let recording = &mut library.recording;
        let adopt = |&files::Note { onset_seconds, end_seconds, note, velocity, channel }| Note {
            id: recording.new_id(),
            onset_seconds,
            end_seconds,
            note,
            velocity,
            channel,
        };
        let notes = transcription.notes.iter().map(adopt).collect();
        recording.edit(|_| true, notes);
        match transcription.warnings.as_slice() {
            [] => self.report(format!("{name}: {}", widgets::notes(transcription.notes.len()))),
            warnings => self.complain(format!("{name}: {}", warnings.join("; "))),
        }
        self.stop_playback();
        (self.sound, self.rolls[1], library.recording_name, *tab) =
            (sound.map(Arc::new), Roll::default(), Some(name), Tab::Recording);
    }

    pub fn show(&mut self, ui: &mut Ui, tab: Tab, is_covered: bool) {
        let library = self.parameters.library.0.clone();
        let mut library = library.lock();
        let suggestion = library.recording_name.as_ref().filter(|_| tab == Tab::Recording);
        let suggestion = Path::new(suggestion.map_or("Take", String::as_str))
            .with_extension("mid")
            .display()
            .to_string();
        let (document, index) = (document(&mut library, tab), usize::from(tab == Tab::Recording));
        let sound = self.sound.clone().filter(|_| tab == Tab::Recording);
        let end_seconds =
            document.span_seconds().1.max(sound.as_ref().map_or(0.0, |sound| sound.seconds))
                + RUN_OUT_SECONDS;
        let (heard, has_keys) = (
            self.player.position_seconds(),
            !is_covered && !self.has_dialog() && !ui.ctx().text_edit_focused(),
        );
        let mut toggles =
            has_keys && ui.input_mut(|input| input.consume_key(Modifiers::NONE, Key::Space));

        ui.spacing_mut().item_spacing.y = 0.0;
        widgets::toolbar(ui, |ui| {
            toggles |= widgets::play_button(ui, heard.is_some()).clicked();
            self.rolls[index].show_transport(ui, document);
            ui.add_space(10.0);
            self.show_outputs(ui, sound.is_some());
            widgets::right_aligned(ui, |ui| self.show_saving(ui, document, index, suggestion));
        });
        let roll = &mut self.rolls[index];
        let sought = roll.show(ui, document, heard, has_keys);

        let starts = toggles && heard.is_none();
        let wanted = (
            document.revision(),
            end_seconds,
            roll.looped(document),
            self.plays_to_midi,
            self.balance,
        );
        if (starts || heard.is_some()) && self.loaded.replace(wanted) != Some(wanted) {
            let (_, end_seconds, looped_seconds, to_midi, balance) = wanted;
            self.player.load(Programme {
                notes: document.notes().into(),
                end_seconds,
                looped_seconds,
                to_midi,
                recording: sound,
                balance,
            });
        }
        if starts && self.shared.outlet.lock().is_none() {
            self.complain("Playback needs the host's audio engine to be running.".into());
        } else if starts {
            self.player.play_from(roll.start_seconds(document, end_seconds - RUN_OUT_SECONDS));
        } else if toggles {
            self.player.pause();
        } else if let Some(seconds) = sought.filter(|_| heard.is_some()) {
            self.player.play_from(seconds);
        }
    }

    fn show_outputs(&mut self, ui: &mut Ui, has_sound: bool) {
        for (to_midi, name, about) in [
            (false, "Piano", "Play with the built-in piano"),
            (true, "MIDI out", "Play through the MIDI output"),
        ] {
            if ui
                .add(Button::selectable(self.plays_to_midi == to_midi, name))
                .on_hover_text(about)
                .clicked()
            {
                self.plays_to_midi = to_midi;
            }
        }
        if has_sound {
            ui.spacing_mut().slider_width = 60.0;
            ui.add(Slider::new(&mut self.balance, 0.0..=1.0).show_value(false))
                .on_hover_text("From the notes alone, on the left, to the recording alone");
            ui.label(widgets::quiet("Recording"));
        }
    }

    fn show_saving(&mut self, ui: &mut Ui, document: &Document, index: usize, suggestion: String) {
        let all =
            ui.add_enabled(!document.notes().is_empty(), widgets::primary("Save MIDI…")).clicked();
        let selection = self.rolls[index].has_selection() && ui.button("Save selection…").clicked();
        if all || selection {
            let purpose = if all { Purpose::SaveAll } else { Purpose::SaveSelection };
            self.browser = Some(Browser::new(purpose, self.folder.clone(), suggestion));
        }
    }

    pub fn show_dialog(&mut self, context: &Context, tab: Tab) {
        let Some(mut browser) = self.browser.take() else { return };
        match browser.show(context) {
            Answer::Pending => self.browser = Some(browser),
            Answer::Cancelled => self.folder = Some(browser.folder),
            Answer::Chosen(path) => {
                self.folder = path.parent().filter(|folder| folder.is_dir()).map(Path::to_owned);
                match browser.purpose {
                    Purpose::Open => {
                        let setup = self.parameters.chosen_files.files().setup();
                        self.opening = Some(Opening::start(path, self.parameters.settings(), setup))
                    }
                    purpose => self.save(&path, tab, purpose == Purpose::SaveAll),
                }
            }
        }
    }

    fn save(&mut self, path: &Path, tab: Tab, everything: bool) {
        let (notes, tempo) = {
            let mut library = self.parameters.library.0.lock();
            let (time, roll) = (library.host_time, &self.rolls[usize::from(tab == Tab::Recording)]);
            (
                grid::export(
                    document(&mut library, tab),
                    |note| everything || roll.is_selected(note),
                    &time,
                ),
                time.tempo(),
            )
        };
        match files::write_parts(path, &notes, tempo, "Overhear take", &self.parameters.settings())
        {
            Ok(()) => {
                self.report(format!("Saved {} to {}", widgets::notes(notes.len()), path.display()))
            }
            Err(problem) => self.complain(problem.to_string()),
        }
    }

    /// The most pressing of: a file's progress, a message, a hint, and how to use this view.
    pub fn show_footer(&mut self, ui: &mut Ui, tab: Tab, hint: Option<&Hint>) {
        let now = ui.input(|input| input.time);
        self.message.take_if(|message| {
            !(0.0..MESSAGE_SECONDS).contains(&(now - *message.first_shown.get_or_insert(now)))
        });
        ui.horizontal_centered(|ui| {
            let text = if let Some(opening) = &self.opening {
                ui.add(ProgressBar::new(opening.share_done()).desired_width(180.0).desired_height(6.0).fill(theme::ACCENT));
                let text = RichText::new(format!("Transcribing {}", opening.name));
                self.opening.take_if(|_| ui.small_button("Cancel").clicked());
                text
            } else if let Some(message) = &self.message {
                RichText::new(&message.text).color(if message.is_complaint { theme::BAD } else { theme::GOOD })
            } else if let Some(hint) = hint.filter(|hint| hint.is_fault) {
                RichText::new(format!("{}. {}", hint.title, hint.advice)).color(theme::BAD)
            } else if let Some(problem) = self.parameters.chosen_files.files().problem() {
                RichText::new(format!("Not in use. {}", printable(problem))).color(theme::BAD)
            } else if tab == Tab::Live {
                let kept = widgets::notes(self.parameters.library.0.lock().take.notes().len());
                widgets::quiet(format!("What you play is kept in the take, even with this window closed: {kept} so far."))
            } else if self.player.position_seconds().is_some() {
                widgets::quiet("Listening is paused, so that playback is not transcribed.")
            } else {
                widgets::quiet("Drag to select, move or resize. Double-click to add a note. Click the ruler to seek, and drag it to loop. Ctrl+wheel zooms.")
            };
            ui.add(Label::new(text.size(12.0)).truncate());
        });
    }
}
