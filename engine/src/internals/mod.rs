//! Exports what the trainer and the benchmarks need beyond the stable interface. No product uses
//! it, and it may change in any release.

pub mod bench;
mod examples;
pub mod training;
