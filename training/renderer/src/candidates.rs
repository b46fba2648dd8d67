//! The engine's candidates in a clip, right and wrong: what the prior learns from.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{CandidateFinder, CandidateRow};

use crate::clip::Clip;
use crate::random::Random;

/// The shipped model, at the default settings.
pub fn source() -> Result<CandidateFinder> {
    Ok(CandidateFinder::new()?)
}

/// Little-endian: three `u32` (columns, Aligned rows, Live rows), then the rows as `f32`: frame,
/// key, onset, whether it was sent (Live only), and the evidence. The clip's notes follow.
pub fn write(
    clip: &Clip,
    seed: u64,
    finder: &mut CandidateFinder,
    out: &mut impl Write,
) -> Result<()> {
    // The prior will move the moment at which Live sends a note, so it must see many.
    let [aligned, live] = finder.find(&clip.audio, Random::new(seed).between(-0.7, 1.3))?;
    for count in [size_of::<CandidateRow>() / size_of::<f32>(), aligned.len(), live.len()] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    for value in aligned.iter().chain(&live).flatten() {
        out.write_all(&value.to_le_bytes())?;
    }
    clip.write_notes(out)
}
