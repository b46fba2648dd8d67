//! The window's zoom. It depends on the screen and not on the project, so it is stored in a
//! per-user file, which `docs/formats.md` describes.

use std::path::{Path, PathBuf};

use egui::Ui;
use overhear_support::write_whole;
use serde::{Deserialize, Serialize};

use super::widgets;

const VERSION: u32 = 1;
const PERCENTAGES: [u16; 7] = [75, 90, 100, 110, 125, 150, 200];

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u32,
    zoom_percent: u16,
}

fn path() -> Option<PathBuf> {
    Some(dirs::data_local_dir()?.join("overhear/window.json"))
}

/// Returns the zoom that was last chosen in any window, or 1.
pub fn remembered() -> f32 {
    path().and_then(|path| read(&path)).unwrap_or(1.0)
}

/// Saves the zoom. A failure is not reported, since the zoom still applies to this window.
pub fn remember(zoom: f32) {
    path().map(|path| write(&path, zoom));
}

fn read(path: &Path) -> Option<f32> {
    let Stored { zoom_percent, .. } = serde_json::from_slice(&std::fs::read(path).ok()?).ok()?;
    PERCENTAGES.contains(&zoom_percent).then(|| f32::from(zoom_percent) / 100.0)
}

fn write(path: &Path, zoom: f32) -> Option<()> {
    let stored = Stored { version: VERSION, zoom_percent: (100.0 * zoom).round() as u16 };
    std::fs::create_dir_all(path.parent()?).ok()?;
    write_whole(path, |out| Ok(serde_json::to_writer(out, &stored)?)).ok()
}

pub fn show_menu(ui: &mut Ui) {
    let current = (100.0 * ui.ctx().zoom_factor()).round() as u16;
    let button = ui.add(egui::Button::selectable(false, widgets::quiet("Zoom")));
    egui::Popup::menu(&button).show(|ui| {
        for percent in PERCENTAGES {
            if ui.selectable_label(percent == current, format!("{percent} %")).clicked() {
                ui.ctx().set_zoom_factor(f32::from(percent) / 100.0);
            }
        }
    });
    button.on_hover_text("The size of the window and of everything in it");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_zoom_is_read_back_and_so_is_the_first_versions_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/window.json");
        assert_eq!(read(&path), None);
        write(&path, 0.9).unwrap();
        assert_eq!(read(&path), Some(0.9));
        std::fs::write(&path, r#"{"version":1,"zoom_percent":0}"#).unwrap();
        assert_eq!(read(&path), None);
        let fixture = overhear_host::repository().join("tests/fixtures/window-1.json");
        assert_eq!(read(&fixture), Some(1.25));
    }
}
