//! The dialog that lists earlier takes from their journal files.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::JoinHandle;

use chrono::{DateTime, Local};
use egui::{Button, Context, Id, Modal, ScrollArea, Ui, vec2};
use overhear_support::printable;
use parking_lot::Mutex;

use crate::editor::browser::Answer;
use crate::editor::{theme, widgets};
use crate::take::Library;
use crate::take::journal::{self, Entry, folder};

const ROW_HEIGHT: f32 = 26.0;

#[derive(Default)]
struct Listing {
    /// The path and description of each take, newest first.
    takes: Mutex<Vec<(PathBuf, String)>>,
    cancelled: AtomicBool,
}

/// Reads the journals on a background thread, since there can be a thousand of them.
pub struct EarlierTakes {
    folder: Option<PathBuf>,
    listing: Arc<Listing>,
    thread: Option<JoinHandle<()>>,
}

impl EarlierTakes {
    pub fn new(library: &Library) -> Self {
        let (folder, listing) = (library.journal.folder.clone(), Arc::<Listing>::default());
        let current =
            library.journal.file.clone().filter(|(serial, _)| *serial == library.take.serial());
        let (searched, found) = (folder.clone(), listing.clone());
        let list = move || {
            let paths = searched.iter().flat_map(|folder| folder::list(folder));
            let others = paths.filter(|path| current.as_ref().is_none_or(|(_, own)| own != path));
            for path in others.take_while(|_| !found.cancelled.load(Relaxed)) {
                if let Some(entry) = journal::read(&path) {
                    found.takes.lock().push((path, describe(&entry)));
                }
            }
        };
        Self { folder, listing, thread: Some(std::thread::spawn(list)) }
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
        let is_reading = self.thread.as_ref().is_some_and(|thread| !thread.is_finished());
        let (takes, mut chosen) = (self.listing.takes.lock(), None);
        ui.spacing_mut().item_spacing.y = 0.0;
        let area =
            ScrollArea::vertical().max_height(250.0).min_scrolled_height(250.0).auto_shrink(false);
        area.show_rows(ui, ROW_HEIGHT, takes.len(), |ui, rows| {
            if takes.is_empty() {
                let text = if is_reading { "Looking…" } else { "There are no earlier takes" };
                ui.centered_and_justified(|ui| ui.label(widgets::quiet(text)));
            }
            for (path, description) in &takes[rows] {
                let size = vec2(ui.available_width(), ROW_HEIGHT);
                if ui.add(Button::selectable(false, description).min_size(size)).clicked() {
                    chosen = Some(path.clone());
                }
            }
        });
        chosen
    }
}

impl Drop for EarlierTakes {
    fn drop(&mut self) {
        self.listing.cancelled.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

pub fn describe(Entry { clip, time }: &Entry) -> String {
    // The time is clamped, since a date near the end of the calendar has no local time.
    let date = DateTime::from_timestamp((*time).clamp(0, 1 << 36), 0).unwrap_or_default();
    let (date, (start, end)) =
        (date.with_timezone(&Local).format("%a %-d %b %Y, %H:%M"), clip.span_seconds());
    format!(
        "{date}  ·  {} long  ·  {}",
        overhear_support::clock(end - start, 0),
        widgets::notes(clip.notes.len())
    )
}
