//! Writes the engine's candidate notes for a clip, true and false. The prior is trained on them.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{CandidateFinder, CandidateRow};

use crate::clip::Clip;
use crate::random::Random;

/// Writes, in little-endian: three `u32` (columns, Aligned rows, Live rows), then the rows as
/// `f32`, then the clip's notes. A row holds the frame, the key, the onset, whether the note was
/// sent (Live only), and the evidence.
pub fn write(
    clip: &Clip,
    seed: u64,
    finder: &mut CandidateFinder,
    out: &mut impl Write,
) -> Result<()> {
    // The threshold varies, because the trained prior will change when Live sends a note.
    let [aligned, live] = finder.find(&clip.audio, Random::new(seed).between(-0.7, 1.3))?;
    for count in [size_of::<CandidateRow>() / size_of::<f32>(), aligned.len(), live.len()] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    for value in aligned.iter().chain(&live).flatten() {
        out.write_all(&value.to_le_bytes())?;
    }
    clip.write_notes(out)
}
