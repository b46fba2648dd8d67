//! The instruments that have templates, and a list of them.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::Error;

/// An instrument that an [`Ensemble`] can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Instrument {
    Violin,
    Viola,
    Cello,
    Guitar,
    Flute,
    Oboe,
    Clarinet,
    Saxophone,
    Bassoon,
    Trumpet,
    Horn,
}

struct Facts {
    name: &'static str,
    program: u8,
    notes: RangeInclusive<u8>,
    usual_note: u8,
}

impl Instrument {
    /// Every instrument. Later releases may add more.
    pub const ALL: &[Self] = &[
        Self::Violin,
        Self::Viola,
        Self::Cello,
        Self::Guitar,
        Self::Flute,
        Self::Oboe,
        Self::Clarinet,
        Self::Saxophone,
        Self::Bassoon,
        Self::Trumpet,
        Self::Horn,
    ];

    fn facts(self) -> Facts {
        let (name, program, notes, usual_note) = match self {
            Self::Violin => ("violin", 40, 55..=100, 73),
            Self::Viola => ("viola", 41, 48..=86, 62),
            Self::Cello => ("cello", 42, 36..=79, 51),
            Self::Guitar => ("guitar", 24, 40..=83, 57),
            Self::Flute => ("flute", 73, 59..=96, 77),
            Self::Oboe => ("oboe", 68, 58..=91, 72),
            Self::Clarinet => ("clarinet", 71, 50..=91, 66),
            Self::Saxophone => ("saxophone", 66, 44..=82, 60),
            Self::Bassoon => ("bassoon", 70, 34..=74, 50),
            Self::Trumpet => ("trumpet", 56, 52..=84, 68),
            Self::Horn => ("horn", 60, 36..=77, 59),
        };
        Facts { name, program, notes, usual_note }
    }

    /// Returns the name in lower case, as the command line takes it.
    pub fn name(self) -> &'static str {
        self.facts().name
    }

    /// Returns the General MIDI program, counted from 0.
    pub fn program(self) -> u8 {
        self.facts().program
    }

    /// Returns the range in which the instrument is detected, as MIDI notes at sounding pitch.
    pub fn notes(self) -> RangeInclusive<u8> {
        self.facts().notes
    }

    /// Returns the middle of the instrument's usual register, as a MIDI note.
    #[doc(hidden)]
    pub fn usual_note(self) -> u8 {
        self.facts().usual_note
    }

    /// Returns how many notes the instrument usually plays at once.
    #[doc(hidden)]
    pub fn voices(self) -> usize {
        if self == Self::Guitar { 6 } else { 1 }
    }
}

impl FromStr for Instrument {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let name = name.trim();
        Self::ALL.iter().copied().find(|known| known.name().eq_ignore_ascii_case(name)).ok_or_else(
            || {
                let known: Vec<_> = Self::ALL.iter().map(|known| known.name()).collect();
                Error::Unsupported(format!(
                    "there is no instrument {name:?}; the known ones are {}",
                    known.join(", ")
                ))
            },
        )
    }
}

/// The largest ensemble: one part for each MIDI channel but the drums'.
pub const MOST_PARTS: usize = 15;

/// Instruments that play together, in order. One may be listed again, as in a string quartet.
///
/// ```
/// let quartet: overhear_engine::Ensemble = "violin,violin,viola,cello".parse()?;
/// assert_eq!(quartet.instruments()[3].name(), "cello");
/// # Ok::<(), overhear_engine::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ensemble {
    instruments: [Instrument; MOST_PARTS],
    count: usize,
}

impl Ensemble {
    /// Returns `None` unless there are 1 to 15 instruments. It does not allocate.
    pub fn new(members: impl IntoIterator<Item = Instrument>) -> Option<Self> {
        let (mut instruments, mut count) = ([Instrument::Violin; MOST_PARTS], 0);
        for member in members {
            *instruments.get_mut(count)? = member;
            count += 1;
        }
        (count > 0).then_some(Self { instruments, count })
    }

    /// Returns the instruments in the order of their channels.
    pub fn instruments(&self) -> &[Instrument] {
        &self.instruments[..self.count]
    }
}

impl FromStr for Ensemble {
    type Err = Error;

    /// Parses names separated by commas.
    fn from_str(names: &str) -> Result<Self, Error> {
        let members = names.split(',').map(str::parse).collect::<Result<Vec<Instrument>, _>>()?;
        Self::new(members)
            .ok_or(Error::Unsupported(format!("an ensemble has at most {MOST_PARTS} instruments")))
    }
}
