//! Defines the key of a piece.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// The letters in order of fifths.
const LETTERS: &str = "FCGDAEB";
const MOST_ACCIDENTALS: i8 = 7;

/// A major or minor key, written as `Eb` or `C#m`. The default is C major.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    fifths: i8,
    is_minor: bool,
}

impl Key {
    /// Creates a key from its signature: up to 7 sharps, or up to 7 flats as a negative number.
    pub fn new(fifths: i8, is_minor: bool) -> Result<Self, Error> {
        if !(-MOST_ACCIDENTALS..=MOST_ACCIDENTALS).contains(&fifths) {
            let (count, sign) =
                (fifths.unsigned_abs(), if fifths > 0 { "sharps" } else { "flats" });
            return Err(Error::Unsupported(format!(
                "that key would have {count} {sign}; use its enharmonic name"
            )));
        }
        Ok(Self { fifths, is_minor })
    }

    /// Returns the 15 major keys and then the 15 minor keys, each from 7 flats to 7 sharps.
    pub fn all() -> impl Iterator<Item = Self> {
        [false, true].into_iter().flat_map(|is_minor| {
            (-MOST_ACCIDENTALS..=MOST_ACCIDENTALS).map(move |fifths| Self { fifths, is_minor })
        })
    }

    /// Returns the number of sharps in the signature, or of flats as a negative number.
    pub fn fifths(self) -> i8 {
        self.fifths
    }

    /// Returns whether the key is minor.
    pub fn is_minor(self) -> bool {
        self.is_minor
    }

    /// Returns the tonic's pitch class, where C is 0.
    pub fn tonic(self) -> u8 {
        (7 * (self.tonic_fifths_above_f() - 1)).rem_euclid(12) as u8
    }

    fn tonic_fifths_above_f(self) -> i8 {
        self.fifths + if self.is_minor { 4 } else { 1 }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let place = self.tonic_fifths_above_f();
        let letter = &LETTERS[place.rem_euclid(7) as usize..][..1];
        let accidental = ["b", "", "#"][(place.div_euclid(7) + 1) as usize];
        write!(out, "{letter}{accidental}{}", if self.is_minor { "m" } else { "" })
    }
}

impl FromStr for Key {
    type Err = Error;

    /// The letter may be in either case. Also accepts `♭`, `♯`, and the words `major` and `minor`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let unknown = || Error::Unsupported("write a key like C, Eb, F#m or bbm".into());
        let mut rest = text.trim().chars();
        let letter = rest.next().and_then(|letter| LETTERS.find(letter.to_ascii_uppercase()));
        let rest = rest.as_str();
        let (shift, mode) = match (rest.strip_prefix(['b', '♭']), rest.strip_prefix(['#', '♯']))
        {
            (Some(mode), _) => (-7, mode),
            (_, Some(mode)) => (7, mode),
            _ => (0, rest),
        };
        let is_minor = match mode.trim_start() {
            "" | "M" | "maj" | "major" => false,
            "m" | "min" | "minor" => true,
            _ => return Err(unknown()),
        };
        let place = letter.ok_or_else(unknown)? as i8 + shift;
        Self::new(place - Self { fifths: 0, is_minor }.tonic_fifths_above_f(), is_minor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_reads_as_it_is_written() {
        assert!(Key::all().all(|key| key.to_string().parse::<Key>().unwrap() == key));
        for (text, fifths, is_minor, tonic) in [
            ("Eb", -3, false, 3),
            ("c#m", 4, true, 1),
            ("bbm", -5, true, 10),
            ("b", 5, false, 11),
            ("F♯ minor", 3, true, 6),
        ] {
            let key: Key = text.parse().unwrap();
            assert_eq!((key.fifths(), key.is_minor(), key.tonic()), (fifths, is_minor, tonic));
        }
        assert!(["", "H", "Ebb", "C dorian", "é"].iter().all(|text| text.parse::<Key>().is_err()));
        assert!("G#".parse::<Key>().unwrap_err().to_string().contains("8 sharps"));
    }
}
