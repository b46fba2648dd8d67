//! The window's three tabs.

#[derive(Clone, Copy, PartialEq)]
pub enum Tab {
    Listen,
    Take,
    Recording,
}
