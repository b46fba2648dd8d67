//! The buffers that the layers work in.

use super::rows::Pair;
use crate::KEYS;

/// What all keys share has one value a channel. It fills a vector, so that the same loops serve.
pub const SHARED: usize = 8;

/// What passes from layer to layer.
#[derive(Clone, Default)]
pub struct Signals {
    pub keys: Vec<[f32; KEYS]>,
    pub scratch: Scratch<KEYS>,
    /// From `Context`.
    pub shared: Vec<[f32; SHARED]>,
    pub shared_scratch: Scratch<SHARED>,
}

/// Every layer works in the same memory, which therefore stays in the cache.
#[derive(Clone, Default)]
pub struct Scratch<const N: usize> {
    pub input: Vec<Pair<N>>,
    pub hidden: Vec<Pair<N>>,
    pub rows: Vec<[f32; N]>,
    pub more_rows: Vec<[f32; N]>,
}
