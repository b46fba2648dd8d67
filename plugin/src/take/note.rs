//! The engine's note and pedal press, with the ID by which edits and selections find them.

use std::borrow::{Borrow, BorrowMut};
use std::ops::{Deref, DerefMut};

use overhear_engine::files::{self, Hand, PedalPress};

use crate::zones::Key;

/// A note that ends when its key comes up. The pedal can make it sound for longer: see
/// `pedal::sounding_ends`. It dereferences to its value, so that `note.velocity` works.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Note {
    /// The ID is unique among a document's notes and pedal presses while the plugin is loaded. It is 0
    /// until a `Document` receives the clip.
    pub id: u64,
    pub value: files::Note,
    /// This is `None` for a finished MIDI note, which the zones leave alone: one from a MIDI file, or
    /// from a take of version 1 or 2, which stored notes as they were sent.
    pub played: Option<Played>,
    /// The hand that the user gave the note to. In a `Rendition`, the others have the one that was found.
    pub hand: Option<Hand>,
}

/// What the engine found out about a note, beyond its MIDI values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Played {
    /// The velocity without any gain, before rounding. A quiet piano's velocities differ by fractions.
    pub velocity: f32,
    pub is_doubtful: bool,
}

impl Note {
    pub fn finished(id: u64, value: files::Note) -> Self {
        Self { id, value, played: None, hand: None }
    }

    /// Returns the note with `played`, and with the MIDI velocity that goes with it.
    pub fn as_played(mut self, played: Played) -> Self {
        self.velocity = (played.velocity.round() as u8).clamp(1, 127);
        Self { played: Some(played), ..self }
    }

    /// Returns the note without its mark of doubt.
    pub fn checked(self) -> Self {
        Self { played: self.played.map(|played| Played { is_doubtful: false, ..played }), ..self }
    }

    pub fn is_doubtful(&self) -> bool {
        self.played.is_some_and(|played| played.is_doubtful)
    }

    pub fn key(&self) -> Key {
        Key { channel: self.channel, note: self.note }
    }
}

/// A pedal press. Its ID is numbered as a note's is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Press {
    pub id: u64,
    pub value: PedalPress,
}

macro_rules! dereference_to_value {
    ($wrapper:ty, $value:ty) => {
        impl Deref for $wrapper {
            type Target = $value;

            fn deref(&self) -> &$value {
                &self.value
            }
        }

        impl DerefMut for $wrapper {
            fn deref_mut(&mut self) -> &mut $value {
                &mut self.value
            }
        }
    };
}

dereference_to_value!(Note, files::Note);
dereference_to_value!(Press, PedalPress);

impl Borrow<PedalPress> for Press {
    fn borrow(&self) -> &PedalPress {
        &self.value
    }
}

impl BorrowMut<PedalPress> for Press {
    fn borrow_mut(&mut self) -> &mut PedalPress {
        &mut self.value
    }
}
