//! The sustain pedal, and how long it makes the notes sound.

use overhear_engine::files::Performance;

use super::note::{Note, Press};

/// Copies the notes and presses into a `Performance`, in the same order and without their IDs.
pub fn performance(notes: &[Note], pedal: &[Press]) -> Performance {
    let mut performance = Performance::new(notes.iter().map(|note| note.value).collect());
    performance.pedal = Some(pedal.iter().map(|press| press.value).collect());
    performance
}

/// Returns when each note stops sounding. A key that is released under the pedal sounds until the
/// pedal is lifted or the key is struck again.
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
