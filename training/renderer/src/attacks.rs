//! The attacks of a clip's notes as the engine describes them: what the velocity net learns from.

use std::io::Write;

use anyhow::Result;
use overhear_engine::internals::training::{ATTACK_INPUTS, Attack, find_attacks};

use crate::clip::Clip;
use crate::engine::FRAMES_PER_SECOND;
use crate::score::{LOWEST_PITCH, Note};

/// An attack is a note's if their onsets lie within this many frames.
const TOLERANCE_FRAMES: f32 = 3.5;

/// Little-endian: two `u32` (columns, rows), then the rows as `f32`: the note's index, the
/// ConvNet's velocity, and the inputs. The clip's notes and its playing follow.
pub fn write(clip: &Clip, out: &mut impl Write) -> Result<()> {
    let note_of = |frame: usize, attack: &Attack| {
        let onset = frame as f32 + 0.5 - attack.age as f32;
        clip.score.notes.iter().position(|note: &Note| {
            let is_near = (note.onset * FRAMES_PER_SECOND as f32 - onset).abs() <= TOLERANCE_FRAMES;
            is_near && note.onset >= 0.0 && (note.pitch - LOWEST_PITCH) as usize == attack.key
        })
    };
    let found = find_attacks(&clip.audio)?;
    let rows: Vec<_> = found
        .iter()
        .filter_map(|(frame, attack)| Some((note_of(*frame, attack)?, attack)))
        .collect();
    for count in [2 + ATTACK_INPUTS, rows.len()] {
        out.write_all(&(count as u32).to_le_bytes())?;
    }
    for (note, attack) in rows {
        for value in [note as f32, attack.velocity].iter().chain(&attack.inputs) {
            out.write_all(&value.to_le_bytes())?;
        }
    }
    clip.write_notes(out)?;
    clip.write_playing(out)
}
