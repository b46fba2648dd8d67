//! The engine's candidates in a clip, right and wrong: what the prior learns from.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::{Candidate, EVIDENCE, HOP, Listener, aligned, live};
use overhear_engine::{Settings, Setup};

use crate::clip::Clip;
use crate::random::Random;

/// The shipped model, at the default settings.
pub fn source() -> Result<Listener> {
    Ok(Listener::new(&Settings::default(), &Setup::default())?)
}

/// Little-endian: three `u32` (columns, Aligned rows, Live rows), then the rows as `f32`: frame,
/// key, onset, whether it was sent (Live only), and the evidence. The clip's notes follow.
pub fn write(clip: &Clip, seed: u64, listener: &mut Listener, out: &mut impl Write) -> Result<()> {
    // The prior will move the moment at which Live sends a note, so it must see many.
    let live_threshold = live::THRESHOLD + Random::new(seed).between(-0.7, 1.3);
    let (mut aligned_onsets, mut live_onsets) =
        (aligned::Onsets::default(), live::Onsets::default());
    let (mut aligned_rows, mut live_rows) = (Vec::new(), Vec::new());
    let row = |frame: u64, candidate: &Candidate, sent: bool| {
        let place = [frame as f32, candidate.key as f32, candidate.onset as f32, sent.into()];
        place
            .into_iter()
            .chain(candidate.evidence())
            .flat_map(f32::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    listener.clear()?;
    for hop in clip.audio.as_chunks::<HOP>().0 {
        listener.push(hop)?;
        let now = listener.history.now();
        for candidate in aligned_onsets.candidates(&listener.history) {
            aligned_rows.push(row(now - aligned::CANDIDATE_DELAY as u64, &candidate, false));
        }
        for candidate in live_onsets.candidates(&listener.history) {
            let sent = candidate.margin(live_threshold) > 0.0;
            if sent {
                live_onsets.mark_sent(&candidate);
            }
            live_rows.push(row(now, &candidate, sent));
        }
    }
    for count in [4 + EVIDENCE, aligned_rows.len(), live_rows.len()] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    out.write_all(&aligned_rows.concat())?;
    out.write_all(&live_rows.concat())?;
    clip.write_notes(out)
}
