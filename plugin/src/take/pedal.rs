//! The sustain pedal, and how long it makes the notes sound.

use overhear_engine::files::{self, PedalPress, Performance};

use super::Note;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Press {
    /// Unique among its document's notes and presses while the plugin is loaded.
    pub id: u64,
    pub down_seconds: f64,
    pub up_seconds: f64,
    pub channel: u8,
}

/// Joins the presses that overlap on a channel. The result is ordered by channel, then by time.
pub fn merged(mut presses: Vec<Press>) -> Vec<Press> {
    presses
        .sort_by(|a, b| a.channel.cmp(&b.channel).then(a.down_seconds.total_cmp(&b.down_seconds)));
    presses.dedup_by(|later, earlier| {
        let overlaps = later.channel == earlier.channel && later.down_seconds < earlier.up_seconds;
        if overlaps {
            earlier.up_seconds = earlier.up_seconds.max(later.up_seconds);
        }
        overlaps
    });
    presses
}

/// The notes, ending with their keys, and the pedal, in their order and without their IDs.
pub fn performance(notes: &[Note], pedal: &[Press]) -> Performance {
    let note = |&Note { onset_seconds, end_seconds, note, velocity, channel, .. }: &Note| {
        files::Note { onset_seconds, end_seconds, note, velocity, channel }
    };
    let press =
        |press: &Press| PedalPress::new(press.down_seconds, press.up_seconds, press.channel);
    let mut performance = Performance::new(notes.iter().map(note).collect());
    performance.pedal = Some(pedal.iter().map(press).collect());
    performance
}

/// When each note stops sounding. A key that comes up under the pedal rings on until the pedal is
/// lifted or the key is struck again.
pub fn sounding_ends(notes: &[Note], pedal: &[Press]) -> Vec<f64> {
    let releases = notes.iter().map(|note| note.end_seconds);
    if pedal.is_empty() {
        return releases.collect();
    }
    releases
        .zip(performance(notes, pedal).sounding_ends())
        .map(|(release, end)| end.max(release))
        .collect()
}
