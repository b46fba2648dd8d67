//! The trained models, and the runtime that runs them.

pub mod convnet;
pub mod prior;
pub mod runtime;

#[cfg(test)]
mod tests;
