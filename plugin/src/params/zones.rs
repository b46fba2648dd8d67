//! The parameters of the second zone and of the velocity curve.

use nice_plug::prelude::*;

use super::kinds::{count, key};
use crate::zones::Zone;

/// The parameters of either zone.
#[derive(Clone, Copy)]
pub struct ZoneParameters<'a> {
    pub lowest_note: &'a IntParam,
    pub highest_note: &'a IntParam,
    pub transpose: &'a IntParam,
    pub channel: &'a IntParam,
}

impl ZoneParameters<'_> {
    pub fn zone(self) -> Zone {
        let (lowest_note, highest_note) = ordered(self.lowest_note, self.highest_note);
        let (transpose, channel) = (self.transpose.value() as i8, self.channel.value() as u8);
        Zone { lowest_note, highest_note, transpose, channel }
    }
}

/// Returns the two ends of a range with the lower first, since automation can make them cross.
pub fn ordered(one_end: &IntParam, other_end: &IntParam) -> (u8, u8) {
    let (one, other) = (one_end.value() as u8, other_end.value() as u8);
    (one.min(other), one.max(other))
}

#[derive(Params)]
pub struct SecondZone {
    #[id = "zone_2"]
    pub is_on: BoolParam,
    #[id = "zone_2_lowest_note"]
    pub lowest_note: IntParam,
    #[id = "zone_2_highest_note"]
    pub highest_note: IntParam,
    #[id = "zone_2_transpose"]
    pub transpose: IntParam,
    #[id = "zone_2_channel"]
    pub channel: IntParam,
}

impl Default for SecondZone {
    fn default() -> Self {
        Self {
            is_on: BoolParam::new("Zone 2", false),
            lowest_note: key("Zone 2 lowest note", 21),
            highest_note: key("Zone 2 highest note", 59),
            transpose: count("Zone 2 transpose", 0, -48, 48).with_unit(" st"),
            channel: count("Zone 2 MIDI channel", 2, 1, 16),
        }
    }
}

impl SecondZone {
    pub fn parameters(&self) -> ZoneParameters<'_> {
        let Self { lowest_note, highest_note, transpose, channel, .. } = self;
        ZoneParameters { lowest_note, highest_note, transpose, channel }
    }
}

#[derive(Params)]
pub struct CurveParameters {
    #[id = "lowest_velocity"]
    pub lowest: IntParam,
    #[id = "highest_velocity"]
    pub highest: IntParam,
    #[id = "velocity_bend"]
    pub bend: IntParam,
    #[id = "softest_playing"]
    pub softest_playing: IntParam,
    #[id = "loudest_playing"]
    pub loudest_playing: IntParam,
}

impl Default for CurveParameters {
    fn default() -> Self {
        Self {
            lowest: count("Lowest velocity", 1, 1, 127),
            highest: count("Highest velocity", 127, 1, 127),
            bend: count("Velocity bend", 0, -100, 100).with_unit(" %"),
            softest_playing: count("Softest playing", 1, 1, 127),
            loudest_playing: count("Loudest playing", 127, 1, 127),
        }
    }
}
