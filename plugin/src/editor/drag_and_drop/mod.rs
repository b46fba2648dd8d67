//! Receives the paths of files dropped on the window, and drags files out of it. It uses only
//! `guard` from the rest of the plugin.
//!
//! The GUI framework discards drops and cannot start a drag, so this calls each system directly.

#[cfg(windows)]
mod ole;
#[cfg(target_os = "linux")]
mod x11;

#[cfg(windows)]
pub use ole::DragAndDrop;
#[cfg(not(any(windows, target_os = "linux")))]
pub use unsupported::DragAndDrop;
#[cfg(target_os = "linux")]
pub use x11::DragAndDrop;

#[cfg(not(any(windows, target_os = "linux")))]
mod unsupported {
    use std::path::PathBuf;

    /// This type has no values, so the editor offers no drag and drop on other systems.
    pub enum DragAndDrop {}

    impl DragAndDrop {
        pub fn new(_: &impl raw_window_handle::HasWindowHandle) -> Option<Self> {
            None
        }

        pub fn dropped_file(&self) -> Option<PathBuf> {
            match *self {}
        }

        pub fn drag_out(&mut self, _: PathBuf) {
            match *self {}
        }
    }
}
