//! Writes the engine's candidate notes for a clip, true and false. The prior is trained on them.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{CandidateFinder, CandidateRow, Sending};

use crate::clip::Clip;
use crate::random::Random;

/// The transpositions of a player on headphones.
const TRANSPOSITIONS: [i8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 12, 12, -12, -12, 7, -5, 2];
/// A trained prior holds back some notes that the ConvNet is sure of, and then sees them again in the
/// next frames. So this share of the onsets, right or wrong, is held back by up to this many nats.
const HELD_BACK_SHARE: f32 = 0.25;
const HELD_BACK_NATS: f32 = 8.0;
/// A key's threshold is drawn again after this many frames.
const DRAW_FRAMES: u64 = 40;

/// Writes Aligned's table and then Live's in little-endian, each as two `u32` (columns, rows) and
/// then its rows as `f32`. `write_notes` and `write_playing` follow. A row holds the frame, the key,
/// the onset, whether the note was sent (Live only), and the evidence.
pub fn write(
    clip: &Clip,
    seed: u64,
    finder: &mut CandidateFinder,
    out: &mut impl Write,
) -> Result<()> {
    let extra_nats = |frame: u64, key: usize| {
        let mut random =
            Random::new(seed.wrapping_mul(1 << 20) ^ (frame / DRAW_FRAMES) << 7 ^ key as u64);
        let most = if random.chance(HELD_BACK_SHARE) { HELD_BACK_NATS } else { 0.8 };
        random.between(-0.8, most)
    };
    let unheard = Sending::Unheard(*Random::new(!seed).pick(&TRANSPOSITIONS));
    let sending = clip.sent.as_deref().map_or(unheard, Sending::Played);
    for rows in finder.find(&clip.audio, sending, extra_nats)? {
        for count in [size_of::<CandidateRow>() / size_of::<f32>(), rows.len()] {
            out.write_all(&(count as u32).to_le_bytes())?;
        }
        rows.iter().flatten().try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
    }
    clip.write_notes(out)?;
    clip.write_playing(out)
}
