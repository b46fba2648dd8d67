//! The buffers that the layers work in.

use super::rows::Pair;
use crate::KEYS;

/// The state that all keys share has one value a channel. It is repeated to fill a SIMD vector, so
/// that the same loops serve.
pub const SHARED: usize = 8;

/// The values that pass from layer to layer.
#[derive(Clone, Default)]
pub struct Signals {
    pub keys: Vec<[f32; KEYS]>,
    pub scratch: Scratch<KEYS>,
    /// The channels that all keys share, which the `Context` layer writes.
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
