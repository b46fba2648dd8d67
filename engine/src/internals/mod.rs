//! Exports what the trainer and the benchmarks need beyond the stable interface. No product uses
//! it, and it may change in any release.

pub mod bench;
pub mod training;
