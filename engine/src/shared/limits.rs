//! Range checks, and their error messages.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::Error;

pub const SAMPLE_RATES: RangeInclusive<u32> = 8_000..=768_000;
const CHANNELS: RangeInclusive<usize> = 1..=64;

pub fn check_format(sample_rate: u32, channels: usize) -> Result<(), Error> {
    within("the sample rate in Hz", sample_rate, SAMPLE_RATES)?;
    within("the number of channels", channels, CHANNELS)
}

pub fn within<T: PartialOrd + Display>(
    what: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<(), Error> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err(Error::Unsupported(format!("{what} is {value}, and must be from {low} to {high}")))
}
