//! The window's three tabs.

use crate::take::{Document, Library};

#[derive(Clone, Copy, PartialEq)]
pub enum Tab {
    Listen,
    Take,
    Recording,
}

impl Tab {
    pub fn document(self, library: &mut Library) -> &mut Document {
        if self == Self::Recording { &mut library.recording } else { &mut library.take }
    }
}
