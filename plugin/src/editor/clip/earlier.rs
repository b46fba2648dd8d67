//! The dialog that lists earlier takes from their journal files.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Context, Id, Modal, Rect, ScrollArea, Ui, pos2, vec2};
use overhear_support::{clock, printable};
use parking_lot::Mutex;

use crate::editor::browser::Answer;
use crate::editor::task::Task;
use crate::editor::{theme, widgets};
use crate::take::journal::{self, Entry, folder};
use crate::take::{Clip, Library, rendition};

const ROW_HEIGHT: f32 = 46.0;
const PICTURE_COLUMNS: usize = 140;
const PICTURE_ROWS: u32 = 32;

struct Listed {
    path: PathBuf,
    name: String,
    description: String,
    /// A small piano roll. Each column has a bit for each row, from the lowest.
    picture: [u32; PICTURE_COLUMNS],
}

/// Reads the journals on a background thread, since there can be a thousand of them.
pub struct EarlierTakes {
    folder: Option<PathBuf>,
    /// The takes that have been read, newest first.
    takes: Arc<Mutex<Vec<Listed>>>,
    reading: Task,
}

impl EarlierTakes {
    pub fn new(library: &Library) -> Self {
        let (folder, takes) = (library.journal.folder.clone(), Arc::<Mutex<Vec<_>>>::default());
        let current =
            library.journal.file.clone().filter(|(serial, _)| *serial == library.take.serial());
        let (searched, found) = (folder.clone(), takes.clone());
        let reading = Task::spawn(move |is_cancelled| {
            let paths = searched.iter().flat_map(|folder| folder::list(folder));
            let others = paths.filter(|path| current.as_ref().is_none_or(|(_, own)| own != path));
            for path in others.take_while(|_| !is_cancelled.load(Relaxed)) {
                if let Some(entry) = journal::read(&path) {
                    let (name, picture) = (name(&entry.clip), picture(&entry.clip));
                    found.lock().push(Listed {
                        path,
                        name,
                        description: describe(&entry),
                        picture,
                    });
                }
            }
        });
        Self { folder, takes, reading }
    }

    pub fn show(&self, context: &Context) -> Answer {
        let modal = Modal::new(Id::unique("earlier")).frame(theme::card()).show(context, |ui| {
            ui.set_width(520.0);
            ui.heading("Earlier takes");
            ui.label(widgets::quiet("Every take is also kept on disk as you play. Click one to open it in place of this take. Undo brings this one back."));
            let chosen = theme::list_box().show(ui, |ui| self.show_list(ui)).inner;
            if let Some(folder) = &self.folder {
                let (folder, megabytes) = (printable(folder.display()), folder::MOST_BYTES / 1_000_000);
                ui.label(widgets::quiet(format!("The newest {megabytes} MB are kept in {folder}")).small());
            }
            if ui.button("Close").clicked() {
                ui.close();
            }
            chosen
        });
        if modal.should_close() {
            Answer::Cancelled
        } else {
            modal.inner.map_or(Answer::Pending, Answer::Chosen)
        }
    }

    fn show_list(&self, ui: &mut Ui) -> Option<PathBuf> {
        let (takes, mut chosen) = (self.takes.lock(), None);
        ui.spacing_mut().item_spacing.y = 0.0;
        let area =
            ScrollArea::vertical().max_height(280.0).min_scrolled_height(280.0).auto_shrink(false);
        area.show_rows(ui, ROW_HEIGHT, takes.len(), |ui, rows| {
            if takes.is_empty() {
                let is_read = self.reading.is_finished();
                let text = if is_read { "There are no earlier takes" } else { "Looking…" };
                ui.centered_and_justified(|ui| ui.label(widgets::quiet(text)));
            }
            for Listed { path, name, description, picture } in &takes[rows] {
                let indent = PICTURE_COLUMNS as f32 + 18.0;
                let row =
                    widgets::list_row(ui, vec2(indent, ROW_HEIGHT), [name, description], false);
                paint_picture(ui, row.rect, picture);
                if row.clicked() {
                    chosen = Some(path.clone());
                }
            }
        });
        chosen
    }
}

/// Returns the take's name, or else those of its passages.
fn name(Clip { markers, .. }: &Clip) -> String {
    let labels = markers.labels.iter().map(|label| label.name.as_str());
    let passages: Vec<_> = labels.filter(|name| !name.is_empty()).collect();
    match (markers.name.as_str(), passages.is_empty()) {
        ("", true) => "Unnamed take".into(),
        ("", false) => passages.join(", "),
        (name, _) => name.into(),
    }
}

pub fn describe(Entry { clip, time }: &Entry) -> String {
    let (date, (start, end)) = (widgets::date(*time, "%a %-d %b %Y, %H:%M"), clip.span_seconds());
    format!("{date}  ·  {} long  ·  {}", clock(end - start, 0), widgets::notes(clip.notes.len()))
}

fn picture(clip: &Clip) -> [u32; PICTURE_COLUMNS] {
    let ((start, end), (lowest, highest)) = (clip.span_seconds(), rendition::rows(&clip.notes));
    let column = |seconds: f64| {
        (((seconds - start) / (end - start) * PICTURE_COLUMNS as f64) as usize)
            .min(PICTURE_COLUMNS - 1)
    };
    let mut picture = [0; PICTURE_COLUMNS];
    for note in &clip.notes {
        let row = u32::from(note.note - lowest) * (PICTURE_ROWS - 1) / u32::from(highest - lowest);
        (column(note.onset_seconds)..=column(note.end_seconds))
            .for_each(|at| picture[at] |= 1 << row);
    }
    picture
}

fn paint_picture(ui: &Ui, row: Rect, picture: &[u32]) {
    let corner = pos2(row.left() + 8.0, row.center().y + 0.5 * PICTURE_ROWS as f32).round();
    let mut mesh = egui::Mesh::default();
    for (x, column) in picture.iter().enumerate() {
        for y in (0..PICTURE_ROWS).filter(|y| column >> y & 1 == 1) {
            let at = corner + vec2(x as f32, -1.0 - y as f32);
            mesh.add_colored_rect(Rect::from_min_size(at, vec2(1.0, 1.0)), theme::SENT);
        }
    }
    ui.painter().add(mesh);
}
