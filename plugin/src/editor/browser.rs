//! A file browser drawn in the window, since native dialogs crash some hosts.

use std::path::{Path, PathBuf, is_separator};

use egui::text::{CCursor, CCursorRange};
use egui::{Button, Context, Id, Key, Modal, RichText, ScrollArea, TextEdit, Ui, vec2};

use overhear_engine::files::AudioReader;
use overhear_support::{has_extension, printable};

use super::{theme, widgets};

const MIDI_EXTENSIONS: [&str; 2] = ["mid", "midi"];

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Open,
    Locate,
    SaveNotes { count: usize },
    SaveScore { count: usize },
    SaveSound,
    OpenModel,
    OpenProfile,
    SaveProfile,
}

pub enum Answer<T = PathBuf> {
    Pending,
    Cancelled,
    Chosen(T),
}

impl Purpose {
    /// Returns the dialog's title and the extensions that it lists. The first is the default.
    fn about(self) -> (String, &'static [&'static str]) {
        match self {
            Self::Open => ("Open a recording or a MIDI file".into(), AudioReader::EXTENSIONS),
            Self::Locate => ("Locate the recording".into(), AudioReader::EXTENSIONS),
            Self::SaveNotes { count } => (
                format!("Save {} as MIDI", widgets::notes(count)),
                &["mid", "midi", "csv", "musicxml", "mxl"],
            ),
            Self::SaveScore { count } => {
                (format!("Save {} as a score", widgets::notes(count)), &["musicxml", "mxl"])
            }
            Self::SaveSound => ("Save the passage's sound".into(), &["wav"]),
            Self::OpenModel => ("Open a model".into(), &["onnx", "json"]),
            Self::OpenProfile => ("Open a profile".into(), &["profile"]),
            Self::SaveProfile => ("Save the profile".into(), &["profile"]),
        }
    }

    fn saves(self) -> bool {
        matches!(
            self,
            Self::SaveNotes { .. } | Self::SaveScore { .. } | Self::SaveSound | Self::SaveProfile
        )
    }
}

struct Entry {
    path: PathBuf,
    name: String,
    is_folder: bool,
}

pub struct Browser {
    pub purpose: Purpose,
    pub folder: PathBuf,
    entries: Vec<Entry>,
    /// The text field's contents: a file name in `folder`, or a full path.
    typed: String,
    problem: Option<String>,
    /// An existing file that is overwritten if the user confirms.
    to_replace: Option<PathBuf>,
    is_new: bool,
}

impl Browser {
    pub fn new(purpose: Purpose, folder: Option<PathBuf>, suggestion: String) -> Self {
        let folder = folder.or_else(dirs::home_dir).unwrap_or_else(|| ".".into());
        let mut browser = Self {
            purpose,
            folder: folder.clone(),
            entries: Vec::new(),
            typed: suggestion,
            problem: None,
            to_replace: None,
            is_new: true,
        };
        browser.enter(folder);
        browser
    }

    fn enter(&mut self, folder: PathBuf) {
        let listing = match std::fs::read_dir(&folder) {
            Ok(listing) => listing,
            Err(cause) => {
                return self.problem = Some(format!(
                    "{} could not be opened ({})",
                    printable(folder.display()),
                    cause.kind()
                ));
            }
        };
        let midi = if self.purpose == Purpose::Open { &MIDI_EXTENSIONS[..] } else { &[] };
        let wanted = &[self.purpose.about().1, midi].concat();
        let entries = listing.flatten().map(|entry| {
            let name = printable(entry.file_name().display());
            Entry { is_folder: entry.path().is_dir(), path: entry.path(), name }
        });
        self.entries = entries
            .filter(|entry| {
                !entry.name.starts_with('.')
                    && (entry.is_folder || has_extension(&entry.path, wanted))
            })
            .collect();
        self.entries.sort_by_cached_key(|entry| (!entry.is_folder, entry.name.to_lowercase()));
        (self.folder, self.problem) = (folder, None);
    }

    /// Shows the dialog. `options` adds the caller's controls above the buttons.
    pub fn show(&mut self, context: &Context, options: impl FnOnce(&mut Ui)) -> Answer {
        let modal = Modal::new(Id::unique("browser")).frame(theme::card()).show(context, |ui| {
            ui.set_width(520.0);
            match self.to_replace.clone() {
                Some(path) => self.ask_to_replace(ui, path),
                None => self.browse(ui, options),
            }
        });
        if modal.should_close() { Answer::Cancelled } else { modal.inner }
    }

    fn ask_to_replace(&mut self, ui: &mut Ui, path: PathBuf) -> Answer {
        ui.heading("Replace this file?");
        ui.label(widgets::quiet(format!("{} already exists.", path.display())));
        ui.add_space(8.0);
        let (replace, keep) = ui
            .horizontal(|ui| {
                (ui.add(widgets::primary("Replace")).clicked(), ui.button("Keep it").clicked())
            })
            .inner;
        if keep {
            self.to_replace = None;
        }
        if replace { Answer::Chosen(path) } else { Answer::Pending }
    }

    fn browse(&mut self, ui: &mut Ui, options: impl FnOnce(&mut Ui)) -> Answer {
        let verb = if self.purpose.saves() { "Save" } else { "Open" };
        ui.heading(self.purpose.about().0);
        ui.horizontal(|ui| {
            let places = [
                ("Up", self.folder.parent().map(Path::to_owned)),
                ("Home", dirs::home_dir()),
                ("Music", dirs::audio_dir()),
            ];
            for (name, place) in places {
                if let Some(place) = place.filter(|_| ui.button(name).clicked()) {
                    self.enter(place);
                }
            }
            ui.add(egui::Label::new(widgets::quiet(self.folder.display().to_string())).truncate());
        });
        let mut confirmed = self.list(ui);

        let label = ui.label(widgets::quiet("File name, or a whole path").small());
        let field = ui
            .add(TextEdit::singleline(&mut self.typed).desired_width(f32::INFINITY).margin(6))
            .labelled_by(label.id);
        if std::mem::take(&mut self.is_new) {
            field.request_focus();
            // The suggestion is selected, so that typing replaces it.
            let mut state = TextEdit::load_state(ui.ctx(), field.id).unwrap_or_default();
            let end = CCursor::new(self.typed.chars().count());
            state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), end)));
            state.store(ui.ctx(), field.id);
        }
        confirmed |= field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if let Some(problem) = &self.problem {
            ui.colored_label(theme::BAD, problem);
        }
        options(ui);
        ui.add_space(4.0);
        let (chosen, cancelled) = ui
            .horizontal(|ui| {
                (ui.add(widgets::primary(verb)).clicked(), ui.button("Cancel").clicked())
            })
            .inner;
        match (cancelled, confirmed || chosen) {
            (true, _) => Answer::Cancelled,
            (_, true) if !self.typed.trim().is_empty() => self.choose(),
            _ => Answer::Pending,
        }
    }

    /// Shows the folder's entries, and returns whether a file was double-clicked.
    fn list(&mut self, ui: &mut Ui) -> bool {
        let (mut clicked, height) = (None, 24.0);
        theme::list_box().show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let area = ScrollArea::vertical()
                .id_salt(&self.folder)
                .max_height(220.0)
                .min_scrolled_height(220.0)
                .auto_shrink(false);
            area.show_rows(ui, height, self.entries.len(), |ui, rows| {
                if self.entries.is_empty() {
                    ui.centered_and_justified(|ui| {
                        ui.label(widgets::quiet("No folders or matching files here"))
                    });
                }
                for index in rows {
                    let Entry { name, is_folder, .. } = &self.entries[index];
                    let text = if *is_folder {
                        RichText::new(format!("{name} /")).color(theme::ACCENT)
                    } else {
                        RichText::new(name)
                    };
                    let row = ui.add(
                        Button::selectable(*name == self.typed, text)
                            .truncate()
                            .min_size(vec2(ui.available_width(), height)),
                    );
                    clicked = row.clicked().then_some((index, row.double_clicked())).or(clicked);
                }
            });
        });
        let Some((index, twice)) = clicked else { return false };
        let entry = &self.entries[index];
        if !entry.is_folder {
            // Both clicks must hit this file: the first may have opened the folder that lists it.
            return std::mem::replace(&mut self.typed, entry.name.clone()) == entry.name && twice;
        }
        if !twice {
            self.enter(entry.path.clone());
        }
        false
    }

    fn choose(&mut self) -> Answer {
        // Prefer the entry's own path, since its displayed name is lossy if it is not Unicode.
        let listed = self
            .entries
            .iter()
            .find(|entry| entry.name == self.typed)
            .map(|entry| entry.path.clone());
        let mut path = listed.unwrap_or_else(|| self.folder.join(expand_home(self.typed.trim())));
        if path.is_dir() {
            self.typed.clear();
            self.enter(path);
            return Answer::Pending;
        }
        let folder = if self.typed.trim_end().ends_with(is_separator) {
            Some(&*path)
        } else {
            path.parent()
        };
        if let Some(missing) = folder.filter(|folder| !folder.is_dir()) {
            self.problem = Some(format!("There is no folder {}", printable(missing.display())));
            return Answer::Pending;
        }
        if !self.purpose.saves() && !path.exists() {
            self.problem = Some(format!("There is no file {}", printable(path.display())));
            return Answer::Pending;
        }
        if self.purpose.saves() {
            let (_, known) = self.purpose.about();
            if !has_extension(&path, known) {
                path.as_mut_os_string().push(format!(".{}", known[0]));
            }
            if path.symlink_metadata().is_ok() {
                self.to_replace = Some(path);
                return Answer::Pending;
            }
        }
        Answer::Chosen(path)
    }
}

fn expand_home(typed: &str) -> PathBuf {
    let in_home = Path::new(typed).strip_prefix("~").ok().zip(dirs::home_dir());
    in_home.map_or_else(|| typed.into(), |(rest, home)| home.join(rest))
}
