//! Knows what the host has been sent, so that each note-on gets exactly one note-off, and a pedal
//! that went down comes up once.

use crate::bridge::Midi;

pub trait NoteSink {
    /// Returns whether the message was accepted. Offsets never go back within a block.
    fn send(&mut self, offset: u32, midi: Midi) -> bool;
}

/// Takes the notes of a part of a block, which begins at `offset`.
pub struct Shifted<'a, S> {
    pub sink: &'a mut S,
    pub offset: u32,
}

impl<S: NoteSink> NoteSink for Shifted<'_, S> {
    fn send(&mut self, offset: u32, midi: Midi) -> bool {
        self.sink.send(self.offset + offset, midi)
    }
}

/// Per channel, a bit for each note and a flag for the pedal.
#[derive(Clone, Copy, Default)]
struct Held {
    notes: [u128; 16],
    pedals: [bool; 16],
}

#[derive(Default)]
pub struct ActiveNotes {
    on: Held,
    /// On, and to be released at the start of the next block.
    owed: Held,
}

impl ActiveNotes {
    /// Ends the notes and lifts the pedal, at the next `flush`.
    pub fn release_all(&mut self) {
        self.owed = self.on;
    }

    /// Call at the start of a block.
    pub fn flush(&mut self, out: &mut impl NoteSink) {
        for (index, channel) in (1..=16).enumerate() {
            let mut notes = self.owed.notes[index];
            while notes != 0 {
                let note = notes.trailing_zeros() as u8;
                self.send(0, Midi::Note { channel, note, velocity: 0 }, out);
                notes &= notes - 1;
            }
            if self.owed.pedals[index] {
                self.send(0, Midi::Pedal { channel, is_down: false }, out);
            }
        }
    }

    /// Leaves out a message that would change nothing.
    pub fn send(&mut self, offset: u32, midi: Midi, out: &mut impl NoteSink) {
        let index_of = |channel: u8| usize::from(channel.wrapping_sub(1) % 16);
        match midi {
            Midi::Note { channel, note, velocity } => {
                let (index, bit) = (index_of(channel), 1 << (note % 128));
                if self.on.notes[index] & bit != 0 {
                    if !out.send(offset, Midi::Note { channel, note, velocity: 0 }) {
                        self.owed.notes[index] |= bit;
                        return;
                    }
                    self.on.notes[index] &= !bit;
                    self.owed.notes[index] &= !bit;
                }
                if velocity > 0 && out.send(offset, midi) {
                    self.on.notes[index] |= bit;
                }
            }
            Midi::Pedal { channel, is_down } => {
                let index = index_of(channel);
                if self.on.pedals[index] != is_down && out.send(offset, midi) {
                    (self.on.pedals[index], self.owed.pedals[index]) = (is_down, false);
                } else if self.on.pedals[index] && !is_down {
                    self.owed.pedals[index] = true;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What has been accepted, or `None` to refuse everything.
    impl NoteSink for Option<Vec<Midi>> {
        fn send(&mut self, _: u32, midi: Midi) -> bool {
            self.as_mut().map(|accepted| accepted.push(midi)).is_some()
        }
    }

    #[test]
    fn the_pedal_goes_down_once_and_a_refused_lift_is_sent_again() {
        let [down, up] = [true, false].map(|is_down| Midi::Pedal { channel: 16, is_down });
        let (mut active, mut host) = (ActiveNotes::default(), Some(Vec::new()));
        [up, down, down].into_iter().for_each(|midi| active.send(0, midi, &mut host));
        active.send(0, up, &mut None);
        active.flush(&mut host);
        active.flush(&mut host);
        assert_eq!(host.unwrap(), [down, up]);
    }
}
