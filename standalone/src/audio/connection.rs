//! What the supervisor needs of an open audio system.

use crate::choices::Choices;
use crate::session::{Lists, Report};

/// Dropping it ends the notes and closes the devices.
pub trait Connection {
    /// Called twice a second. Returns false if it has to be opened anew.
    fn follow(&mut self, choices: &Choices) -> bool;
    fn report(&self) -> Report;
    fn lists(&self) -> Lists;
    fn set_server_buffer(&self, _samples: u32) {}
}
