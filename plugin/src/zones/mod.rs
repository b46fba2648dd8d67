//! Maps the notes that were played to the notes that are sent: range, transposition, channel and
//! velocity.
//!
//! In: a played key and its velocity. Out: up to two MIDI notes. The worker applies this to the notes
//! that it sends, and the take to those that it draws, plays and saves. It uses only the engine.

mod velocity;

use overhear_engine::Settings;
pub use velocity::VelocityCurve;

/// General MIDI reserves this channel for drums, so an ensemble's instruments skip it.
const DRUM_CHANNEL: u8 = 10;

/// A MIDI note on a channel from 1 to 16. A played piano key is on channel 1, and an ensemble's
/// instruments count up from there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub channel: u8,
    pub note: u8,
}

/// The MIDI notes that one played key gives, in each zone.
pub type Targets = [Option<Key>; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zone {
    /// The range is of played keys, before the transposition.
    pub lowest_note: u8,
    pub highest_note: u8,
    pub transpose: i8,
    pub channel: u8,
}

impl Zone {
    /// Returns `None` if the key is outside the range, or is transposed out of MIDI's.
    fn note(&self, played: u8) -> Option<u8> {
        let is_in_range = (self.lowest_note..=self.highest_note).contains(&played);
        played.checked_add_signed(self.transpose).filter(|note| is_in_range && *note <= 127)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Zones {
    pub first: Zone,
    pub second: Option<Zone>,
    pub velocity: VelocityCurve,
    pub is_ensemble: bool,
}

/// The default zones send every note as it was played.
impl Default for Zones {
    fn default() -> Self {
        let first = Zone { lowest_note: 0, highest_note: 127, transpose: 0, channel: 1 };
        Self { first, second: None, velocity: VelocityCurve::default(), is_ensemble: false }
    }
}

impl Zones {
    /// Returns the notes that a played key sends. Two zones that would send the same note send one.
    pub fn targets(&self, played: Key) -> Targets {
        let target = |zone: Zone| {
            let note = zone.note(played.note)?;
            Some(Key { channel: self.channel(zone, played.channel), note })
        };
        let first = target(self.first);
        [first, self.second.and_then(target).filter(|second| Some(*second) != first)]
    }

    /// Returns the channels on which the pedal is sent.
    pub fn pedal_channels(&self) -> impl Iterator<Item = u8> + use<> {
        let first = self.first.channel;
        let second = self.second.map(|zone| zone.channel).filter(move |second| *second != first);
        [first].into_iter().chain(second)
    }

    /// Returns the row in which a played key is drawn: that of the first note that it sends. A key
    /// outside the zones is transposed as the first zone is.
    pub fn row(&self, played: u8) -> u8 {
        let sent = self.first.note(played).or_else(|| self.second?.note(played));
        sent.unwrap_or(played.saturating_add_signed(self.first.transpose).min(127))
    }

    /// Returns a key that is drawn in `row`, if there is one, and otherwise the nearest.
    pub fn played_in(&self, row: u8) -> u8 {
        let distance = |played: &u8| {
            let is_unsent = self.targets(Key { channel: 1, note: *played }) == [None; 2];
            (self.row(*played).abs_diff(row), is_unsent)
        };
        (0..=127).min_by_key(distance).unwrap_or(row)
    }

    /// Returns the engine's settings with the first zone's channel, which names an ensemble's tracks.
    pub fn with_channel(&self, mut settings: Settings) -> Settings {
        settings.channel = self.first.channel;
        settings
    }

    fn channel(&self, zone: Zone, played_channel: u8) -> u8 {
        let part = played_channel - 1 - u8::from(played_channel > DRUM_CHANNEL);
        if part == 0 && !self.is_ensemble {
            return zone.channel;
        }
        let channels = (zone.channel..=16).chain(1..zone.channel);
        channels.filter(|channel| *channel != DRUM_CHANNEL).nth(part.into()).unwrap_or(zone.channel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split() -> Zones {
        let first = Zone { lowest_note: 55, highest_note: 100, transpose: 12, channel: 3 };
        let second = Zone { lowest_note: 30, highest_note: 59, transpose: -12, channel: 4 };
        Zones { first, second: Some(second), ..Zones::default() }
    }

    #[test]
    fn a_key_is_sent_by_each_zone_that_holds_it() {
        let sent = |note| {
            let targets = split().targets(Key { channel: 1, note });
            targets.iter().flatten().map(|key| (key.channel, key.note)).collect::<Vec<_>>()
        };
        let wanted = [vec![], vec![(4, 28)], vec![(3, 69), (4, 45)], vec![(3, 82)]];
        assert_eq!([25, 40, 57, 70].map(sent), wanted);
    }

    #[test]
    fn a_note_that_is_added_in_a_row_is_drawn_there_and_is_sent_if_it_can_be() {
        assert_eq!([82, 35, 120].map(|row| split().played_in(row)), [70, 47, 108]);
    }

    #[test]
    fn an_ensembles_channels_are_the_engines_from_any_first_channel() {
        let mut played = Settings::default();
        played.ensemble =
            Some("violin,viola,cello,flute,oboe,horn,horn,horn,horn,horn,horn".parse().unwrap());
        for channel in 1..=16 {
            let first = Zone { channel, ..Zones::default().first };
            let zones = Zones { first, is_ensemble: true, ..Zones::default() };
            for part in 0..played.ensemble.unwrap().instruments().len() {
                let [sent, _] = zones.targets(Key { channel: played.channel_of(part), note: 60 });
                assert_eq!(sent.unwrap().channel, zones.with_channel(played).channel_of(part));
            }
        }
    }
}
