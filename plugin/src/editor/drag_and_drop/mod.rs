//! Files dropped on the window, and dragged out of it. In and out: paths. It uses nothing else of
//! the plugin.
//!
//! The window's framework discards drops and cannot begin a drag, so each system is spoken to here.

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

    /// There is none, so the editor offers no drag.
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
