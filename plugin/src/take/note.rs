//! The engine's note and pedal press, with the ID by which edits and selections find them.

use std::borrow::{Borrow, BorrowMut};
use std::ops::{Deref, DerefMut};

use overhear_engine::files::{self, PedalPress};

/// A note that ends when its key comes up. The pedal can make it sound for longer: see
/// `pedal::sounding_ends`.
pub type Note = WithId<files::Note>;
pub type Press = WithId<PedalPress>;

/// Dereferences to its value, so that `note.velocity` works.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WithId<T> {
    /// Unique among a document's notes and pedal presses while the plugin is loaded.
    pub id: u64,
    pub value: T,
}

impl<T> WithId<T> {
    /// Wraps `value` without an ID. The `Document` that receives the clip assigns one.
    pub fn unnumbered(value: T) -> Self {
        Self { id: 0, value }
    }
}

impl<T> Deref for WithId<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for WithId<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<T> Borrow<T> for WithId<T> {
    fn borrow(&self) -> &T {
        &self.value
    }
}

impl<T> BorrowMut<T> for WithId<T> {
    fn borrow_mut(&mut self) -> &mut T {
        &mut self.value
    }
}
