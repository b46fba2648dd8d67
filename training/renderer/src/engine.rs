//! What the clips take from the engine, so that training sees the features that the product does.

pub use overhear_engine::internals::training::{
    BINS, FRAMES_PER_SECOND, FrontEnd, HOP, PLANES, RATE, make_templates,
};
