//! The supervisor's interface to an open audio system.

use crate::choices::Choices;
use crate::session::{Lists, Report};

/// An open audio system. Dropping it ends the notes and closes the devices.
pub trait Connection {
    /// Returns false if the connection must be reopened. It is called twice a second.
    fn follow(&mut self, choices: &Choices) -> bool;
    fn report(&self) -> Report;
    fn lists(&self) -> Lists;
    fn set_server_buffer(&self, _samples: u32) {}
}
