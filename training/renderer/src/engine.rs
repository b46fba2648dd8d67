//! Re-exports the engine's front end, so that training uses the same features as the product.

pub use overhear_engine::internals::training::{
    BINS, FRAMES_PER_SECOND, FrontEnd, HOP, PLANES, RATE, SentNote, bare_setup, make_templates,
};
