//! Defines what a score holds: measures, parts, staves, voices and their symbols.

use super::timeline::Ticks;
use crate::Instrument;
use crate::notation::key::Key;
use crate::notation::metre::Metre;

/// What all the parts share in one bar.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    /// The written length, which is less than the metre's in an upbeat bar.
    pub length: Ticks,
    pub is_upbeat: bool,
    pub metre: Metre,
    pub key: Key,
    /// The tempo mark, if the bar opens a passage.
    pub tempo: Option<TempoMark>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TempoMark {
    pub beat: Value,
    pub beats_per_minute: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// The instrument, or `None` for the piano.
    pub instrument: Option<Instrument>,
    /// The MIDI channel, from 1 to 16.
    pub channel: u8,
    /// The part's contents in each measure.
    pub bars: Vec<PartBar>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PartBar {
    /// The staves, from the top.
    pub staves: Vec<StaffBar>,
    /// The marks in order, each with its distance from the bar's start.
    pub marks: Vec<(Ticks, Mark)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StaffBar {
    pub clef: Clef,
    /// One voice, or an upper and a lower one. Each fills the bar.
    pub voices: Vec<Vec<Symbol>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clef {
    Treble,
    /// The guitar's clef, which sounds an octave below the treble clef.
    LowTreble,
    Alto,
    Tenor,
    Bass,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// A dynamic's letters, such as `mf`.
    Dynamic(&'static str),
    PedalDown,
    PedalUp,
    /// The start of a line under which the top staff is drawn an octave lower than it sounds.
    OctaveLineStart,
    OctaveLineEnd,
}

impl Mark {
    /// Returns whether the mark ends a line.
    pub fn is_end(self) -> bool {
        matches!(self, Self::PedalUp | Self::OctaveLineEnd)
    }
}

/// A chord, or a rest if it has no noteheads.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Symbol {
    /// The position in the passage.
    pub start: Ticks,
    pub length: Ticks,
    /// The value, or `None` for a rest of a whole bar.
    pub value: Option<Value>,
    pub triplet: Option<Triplet>,
    /// The noteheads, from the lowest.
    pub heads: Vec<Head>,
    /// The grace notes before the chord, in the order of playing.
    pub graces: Vec<Head>,
    /// The beams, from the eighth note's inwards.
    pub beams: Vec<Beam>,
    pub is_tied_to_last: bool,
    pub is_tied_to_next: bool,
    pub is_rolled: bool,
    /// Whether this is a rest that only fills the time in which a second voice is absent.
    pub is_hidden: bool,
}

/// A note value as it is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value {
    /// How often a quarter note is halved to give this value: 1 for an eighth, -1 for a half.
    pub halvings: i8,
    pub is_dotted: bool,
}

/// A symbol's place in a triplet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Triplet {
    /// The value of which three fill the triplet.
    pub unit: Value,
    pub is_first: bool,
    pub is_last: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beam {
    Begin,
    Continue,
    End,
    ForwardHook,
    BackwardHook,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    pub pitch: Pitch,
    pub shows_accidental: bool,
    pub has_trill: bool,
}

/// A spelt pitch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pitch {
    /// The letter, from 0 for C to 6 for B.
    pub letter: i32,
    /// The number of sharps, or of flats as a negative number.
    pub alter: i32,
    /// The octave, which is 4 from middle C upwards.
    pub octave: i32,
}

impl Pitch {
    /// Spells a MIDI note as a place on the line of fifths, where C is 0 and G is 1.
    pub fn new(note: u8, fifths: i32) -> Self {
        let alter = (fifths + 1).div_euclid(7);
        let octave = (i32::from(note) - alter).div_euclid(12) - 1;
        Self { letter: (4 * fifths).rem_euclid(7), alter, octave }
    }

    /// Returns the number of lines and spaces above middle C.
    pub fn staff_step(self) -> i32 {
        7 * (self.octave - 4) + self.letter
    }
}
