//! Defines the time signature, and the beat that it implies.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A time signature, written as `3/4`.
///
/// The beat is the one that a musician counts. A compound metre, such as 6/8, has a dotted beat of
/// three units. In every other metre, 3/8 included, the beat is one unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Metre {
    count: u8,
    unit: u8,
}

impl Metre {
    /// The metres that are found in playing without being named.
    pub const COMMON: &[Self] = &[
        Self::of(2, 4),
        Self::of(3, 4),
        Self::of(4, 4),
        Self::of(2, 2),
        Self::of(3, 8),
        Self::of(6, 8),
        Self::of(9, 8),
        Self::of(12, 8),
    ];

    const fn of(count: u8, unit: u8) -> Self {
        Self { count, unit }
    }

    /// Creates a metre from its upper and lower numbers. The lower must be a power of two.
    pub fn new(count: u8, unit: u8) -> Result<Self, Error> {
        if count == 0 || !unit.is_power_of_two() {
            return Err(Error::Unsupported(format!("{count}/{unit} is not a time signature")));
        }
        Ok(Self { count, unit })
    }

    /// Returns the upper number.
    pub fn count(self) -> u8 {
        self.count
    }

    /// Returns the lower number.
    pub fn unit(self) -> u8 {
        self.unit
    }

    /// Returns whether a beat has three units, as in 6/8, 9/8 and 12/8.
    pub fn is_compound(self) -> bool {
        self.count > 3 && self.count.is_multiple_of(3)
    }

    /// Returns the number of beats in a bar, which is 2 for 6/8.
    pub fn beats(self) -> usize {
        usize::from(self.count / self.units_per_beat())
    }

    /// Returns the length of a beat in quarter notes, which is 1.5 for 6/8.
    pub fn beat_quarters(self) -> f64 {
        4.0 * f64::from(self.units_per_beat()) / f64::from(self.unit)
    }

    /// Returns the length of a bar in quarter notes.
    pub fn bar_quarters(self) -> f64 {
        bar_quarters(self.count, self.unit)
    }

    /// Returns the metre of a bar that has `beats` of this metre's beats.
    pub(super) fn with_beats(self, beats: usize) -> Option<Self> {
        let count = u8::try_from(beats * usize::from(self.units_per_beat())).ok()?;
        Self::new(count, self.unit).ok()
    }

    fn units_per_beat(self) -> u8 {
        if self.is_compound() { 3 } else { 1 }
    }
}

pub(super) fn bar_quarters(count: u8, unit: u8) -> f64 {
    4.0 * f64::from(count) / f64::from(unit)
}

impl Default for Metre {
    /// Returns 4/4.
    fn default() -> Self {
        Self::of(4, 4)
    }
}

impl fmt::Display for Metre {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.count, self.unit)
    }
}

impl FromStr for Metre {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers = text.split_once('/').and_then(|(count, unit)| {
            Some((count.trim().parse().ok()?, unit.trim().parse().ok()?))
        });
        let (count, unit) = numbers
            .ok_or_else(|| Error::Unsupported("write a time signature like 3/4 or 6/8".into()))?;
        Self::new(count, unit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_metre_reads_as_it_is_written() {
        for metre in Metre::COMMON {
            assert_eq!(metre.to_string().parse::<Metre>().unwrap(), *metre);
        }
        for text in ["", "3", "0/4", "3/5", "3/0", "300/4", "3/4/4"] {
            assert!(text.parse::<Metre>().is_err(), "{text}");
        }
    }

    #[test]
    fn the_beat_is_the_one_that_a_musician_counts() {
        for (text, beats, quarters) in
            [("2/2", 2, 2.0), ("3/8", 3, 0.5), ("6/8", 2, 1.5), ("12/8", 4, 1.5), ("5/4", 5, 1.0)]
        {
            let metre: Metre = text.parse().unwrap();
            assert_eq!((metre.beats(), metre.beat_quarters()), (beats, quarters));
        }
    }
}
