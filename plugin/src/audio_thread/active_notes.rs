//! Tracks the MIDI sent to the host, so that each note-on gets exactly one note-off and each pedal
//! press exactly one release.

use crate::bridge::Midi;

pub trait NoteSink {
    /// Returns whether the message was accepted. Offsets never decrease within a block.
    fn send(&mut self, offset: u32, midi: Midi) -> bool;
}

/// Adds `offset` to each message's offset, for a block that is processed in parts.
pub struct Shifted<'a, S> {
    pub sink: &'a mut S,
    pub offset: u32,
}

impl<S: NoteSink> NoteSink for Shifted<'_, S> {
    fn send(&mut self, offset: u32, midi: Midi) -> bool {
        self.sink.send(self.offset + offset, midi)
    }
}

#[derive(Clone, Copy, Default)]
struct Held {
    notes: [u128; 16],
    pedals: [bool; 16],
}

#[derive(Default)]
pub struct ActiveNotes {
    on: Held,
    /// The subset of `on` that the next `flush` releases.
    to_release: Held,
}

impl ActiveNotes {
    /// Makes the next `flush` end all notes and release the pedal.
    pub fn release_all(&mut self) {
        self.to_release = self.on;
    }

    /// Sends the pending releases. Call it at the start of each block.
    pub fn flush(&mut self, out: &mut impl NoteSink) {
        for (index, channel) in (1..=16).enumerate() {
            let mut notes = self.to_release.notes[index];
            while notes != 0 {
                let note = notes.trailing_zeros() as u8;
                self.send(0, Midi::Note { channel, note, velocity: 0 }, out);
                notes &= notes - 1;
            }
            if self.to_release.pedals[index] {
                self.send(0, Midi::Pedal { channel, is_down: false }, out);
            }
        }
    }

    /// Sends `midi` unless it would change nothing. A note that is already on is ended first.
    pub fn send(&mut self, offset: u32, midi: Midi, out: &mut impl NoteSink) {
        let index_of = |channel: u8| usize::from(channel.wrapping_sub(1) % 16);
        match midi {
            Midi::Note { channel, note, velocity } => {
                let (index, bit) = (index_of(channel), 1 << (note % 128));
                if self.on.notes[index] & bit != 0 {
                    if !out.send(offset, Midi::Note { channel, note, velocity: 0 }) {
                        self.to_release.notes[index] |= bit;
                        return;
                    }
                    self.on.notes[index] &= !bit;
                    self.to_release.notes[index] &= !bit;
                }
                if velocity > 0 && out.send(offset, midi) {
                    self.on.notes[index] |= bit;
                }
            }
            Midi::Pedal { channel, is_down } => {
                let index = index_of(channel);
                if self.on.pedals[index] != is_down && out.send(offset, midi) {
                    (self.on.pedals[index], self.to_release.pedals[index]) = (is_down, false);
                } else if self.on.pedals[index] && !is_down {
                    self.to_release.pedals[index] = true;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `Some` collects the messages, and `None` refuses them.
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
