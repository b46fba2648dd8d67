//! The trained models, and the runtime that runs them.

mod contract;
pub mod convnet;
pub mod frame_prior;
pub mod lstm;
pub mod prior;
pub mod runtime;

#[cfg(test)]
mod tests;
