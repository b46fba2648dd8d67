//! Writes a clip's training examples for the prior and the note model.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{ExampleFinder, Sending};

use crate::clip::Clip;
use crate::note_examples::Labeller;
use crate::random::Random;

/// The transpositions of a player on headphones.
const TRANSPOSITIONS: [i8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 12, 12, -12, -12, 7, -5, 2];
/// A trained prior holds back some notes that the ConvNet is sure of, and then sees them again in the
/// next frames. So this share of the onsets, right or wrong, is held back by up to this many nats.
const HELD_BACK_SHARE: f32 = 0.25;
const HELD_BACK_NATS: f32 = 8.0;
/// A key's threshold is drawn again after this many frames.
const DRAW_FRAMES: u64 = 40;

/// Writes four tables: Aligned's candidates, Live's, and the `Labeller`'s velocities and endings.
/// `write_notes` and `write_playing` follow. A candidate's row holds its frame, key and onset,
/// whether it was sent (Live only), and its evidence.
pub fn write(
    clip: &Clip,
    seed: u64,
    finder: &mut ExampleFinder,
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
    let mut labeller = Labeller::new(clip, seed);
    let candidates = finder.find(&clip.audio, sending, extra_nats, &mut labeller)?;
    write_table(&candidates.aligned, out)?;
    write_table(&candidates.live, out)?;
    write_table(&labeller.velocities, out)?;
    write_table(&labeller.endings, out)?;
    clip.write_notes(out)?;
    clip.write_playing(out)
}

/// Writes two `u32` (columns, rows), and then the rows as `f32`, in little-endian.
fn write_table(rows: &[impl AsRef<[f32]>], out: &mut impl Write) -> Result<()> {
    for count in [rows.first().map_or(0, |row| row.as_ref().len()), rows.len()] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    let mut values = rows.iter().flat_map(AsRef::as_ref);
    Ok(values.try_for_each(|value| out.write_all(&value.to_le_bytes()))?)
}
