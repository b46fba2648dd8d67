//! Knows which notes the host has been sent, so that each note-on gets exactly one note-off.

use crate::bridge::Midi;

pub trait NoteSink {
    /// Returns whether the note was accepted. Offsets never go back within a block.
    fn send(&mut self, offset: u32, midi: Midi) -> bool;
}

/// Per channel, a bit for each note.
#[derive(Default)]
pub struct ActiveNotes {
    on: [u128; 16],
    /// On, and owed a note-off at the start of the next block.
    owed: [u128; 16],
}

impl ActiveNotes {
    pub fn release_all(&mut self) {
        self.owed = self.on;
    }

    /// Call at the start of a block.
    pub fn flush(&mut self, out: &mut impl NoteSink) {
        for (channel, mut notes) in (1..).zip(self.owed) {
            while notes != 0 {
                self.send(
                    0,
                    Midi { channel, note: notes.trailing_zeros() as u8, velocity: 0 },
                    out,
                );
                notes &= notes - 1;
            }
        }
    }

    pub fn send(&mut self, offset: u32, midi: Midi, out: &mut impl NoteSink) {
        let (channel, bit) =
            (usize::from(midi.channel.wrapping_sub(1) % 16), 1 << (midi.note % 128));
        if self.on[channel] & bit != 0 {
            if !out.send(offset, Midi { velocity: 0, ..midi }) {
                self.owed[channel] |= bit;
                return;
            }
            self.on[channel] &= !bit;
            self.owed[channel] &= !bit;
        }
        if midi.velocity > 0 && out.send(offset, midi) {
            self.on[channel] |= bit;
        }
    }
}
